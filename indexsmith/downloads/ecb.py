"""The ECB's euro reference rates, from its data service."""

from urllib.parse import quote

from indexsmith.downloads.observations import observations, published
from indexsmith.downloads.series import Download, Request
from indexsmith.downloads.transport import get_text

NAME = "ECB"
ADDRESS = "https://data-api.ecb.europa.eu"
BASE = "EUR"


def download(request: Request) -> Download:
    path = f"/service/data/EXR/D.{quote(request.symbol, safe='')}.{BASE}.SP00.A"
    # In this format other columns follow the value, so a line that is cut short shows.
    query = {"format": "csvdata", "startPeriod": f"{request.since:%Y-%m-%d}"}
    values = observations(NAME, get_text(NAME, ADDRESS, path, query), ["TIME_PERIOD"], "OBS_VALUE")
    rate = published(NAME, values, request).rename("rate")
    return Download(rate.reset_index().assign(base=BASE, quote=request.required.id))
