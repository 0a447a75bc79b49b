"""Interest rates from FRED, by the download behind its charts, which needs no key."""

from indexsmith.downloads.errors import UnreachableError
from indexsmith.downloads.observations import observations, published
from indexsmith.downloads.series import Download, Request
from indexsmith.downloads.transport import get_text

NAME = "FRED"
ADDRESS = "https://fred.stlouisfed.org"


def download(request: Request) -> Download:
    query = {"id": request.symbol, "cosd": f"{request.since:%Y-%m-%d}"}
    text = get_text(NAME, ADDRESS, "/graph/fredgraph.csv", query)
    if not text.endswith("\n"):
        raise UnreachableError(f"The reply of {NAME} stops within a line.")
    values = observations(NAME, text, ("observation_date", "DATE"), request.symbol.upper())
    percent = published(NAME, values, request).rename("percent")
    return Download(percent.reset_index().assign(id=request.required.id))
