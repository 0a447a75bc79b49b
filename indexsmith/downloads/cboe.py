"""Closes of Cboe's volatility indices. Each comes only as one file of its whole history."""

import re
from urllib.parse import quote

import pandas as pd

from indexsmith.downloads.errors import UnreachableError
from indexsmith.downloads.gaps import first_awaited
from indexsmith.downloads.observations import observations, published
from indexsmith.downloads.series import Download, Request
from indexsmith.downloads.transport import get_text

NAME = "Cboe"
ADDRESS = "https://cdn.cboe.com"
ZONE = "America/New_York"
SETTLED = pd.Timedelta(hours=16, minutes=30)
"""A quarter of an hour after the day's last value."""


def download(request: Request) -> Download:
    path = f"/api/global/us_indices/daily_prices/{quote(request.symbol, safe='')}_History.csv"
    text = get_text(NAME, ADDRESS, path)
    if not re.search(r"(\n|\.\d{6})\Z", text):
        raise UnreachableError(f"The reply of {NAME} stops within a line.")
    close = published(NAME, observations(NAME, text, ["DATE"], "CLOSE", "%m/%d/%Y"), request)
    local = pd.Timestamp(request.now).tz_convert(ZONE).tz_localize(None)
    close = close[close.index + SETTLED <= local].rename("close")
    awaited = first_awaited(NAME, close, "US", request)
    return Download(
        close.loc[:awaited].reset_index().assign(id=request.required.id),
        security={"currency": "USD", "country": "US"},
        awaited=awaited,
    )
