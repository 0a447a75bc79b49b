"""yfinance, pointed at a mirror if there is one, with its failures told apart."""

import logging
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import yfinance
from curl_cffi import requests
from yfinance.data import YfData

from indexsmith.downloads import transport
from indexsmith.downloads.errors import FetchError, UnknownSeriesError, UnreachableError
from indexsmith.downloads.series import Request

NAME = "Yahoo"
CHART_PATH = "/v8/finance/chart/"

# yfinance puts a symbol into its URL as it is, and takes an ISIN to mean any one of its listings.
_SYMBOL = re.compile(r"(?![A-Z]{2}[A-Z0-9]{9}\d\Z)\^?[A-Z0-9][A-Z0-9.&=_-]*", re.IGNORECASE)
_TURN = threading.Lock()

logging.getLogger("yfinance").addHandler(logging.NullHandler())


@dataclass(frozen=True, eq=False)
class Chart:
    bars: pd.DataFrame
    meta: Mapping[str, Any]
    events: Mapping[str, Any]
    """As Yahoo sent them. In its own table yfinance drops a dividend's currency, and moves an
    event on a day without a bar to the day before."""
    ticker: yfinance.Ticker

    def with_splits_applied(self) -> pd.DataFrame | None:
        """The bars after yfinance's repair of splits, which makes no request.

        Its public `repair=True` would also rebuild closes from hourly bars and guess at dividends.
        """
        bars = self.bars[self.bars["Close"] > 0].copy()
        try:
            history = self.ticker._lazy_load_price_history()
            with np.errstate(all="ignore"):
                return history._fix_bad_stock_splits(bars, "1d", self.meta["exchangeTimezoneName"])
        except Exception:  # Unrepaired, the closes are refused for what is wrong with them.
            return None


class _Session(requests.Session[requests.Response]):
    """Carries all of yfinance's requests, those for its cookie and crumb too."""

    chart: requests.Response | None = None

    def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
        parts = urlsplit(url)
        if mirror := transport.mirror(NAME):
            url = mirror + parts._replace(scheme="", netloc="").geturl()
        if not parts.path.startswith(CHART_PATH):
            return super().request(method, url, *args, **options)
        self.chart = None
        self.chart = super().request(method, url, *args, **options)
        return self.chart


def chart(request: Request) -> Chart:
    """Daily bars up to the present: without the latest splits, no close can be turned back."""
    if not request.symbol.isascii() or not _SYMBOL.fullmatch(request.symbol):
        raise UnknownSeriesError(f"That is not a symbol of {NAME}.")
    transport.mirror(NAME)
    with _client(request.cache) as session:
        try:
            ticker = yfinance.Ticker(request.symbol, session=session)
            bars = ticker.history(
                start=request.since.date(),
                auto_adjust=False,
                keepna=True,
                timeout=transport.TIMEOUT,
            )
            assert session.chart is not None
            [result] = session.chart.json()["chart"]["result"]
        except Exception as error:  # A bad reply can fail anywhere in yfinance's parsing.
            raise _explained(error, session.chart) from error
    return Chart(bars, result["meta"], result.get("events") or {}, ticker)


@contextmanager
def _client(folder: Path) -> Iterator[_Session]:
    """yfinance keeps its session and its settings for the whole process."""
    with _TURN:
        yfinance.set_tz_cache_location(str(folder))
        YfData.cache_get.cache_clear()  # It would answer a retry with the failed reply.
        session, debug = _session(), yfinance.config.debug
        session.chart = None
        hidden, debug.hide_exceptions = debug.hide_exceptions, False
        try:
            yield session
        finally:
            debug.hide_exceptions = hidden


@cache
def _session() -> _Session:
    return _Session(impersonate="chrome")


def _explained(error: Exception, reply: requests.Response | None) -> FetchError:
    if reply is None:
        if isinstance(error, requests.exceptions.Timeout):
            return UnreachableError(f"{NAME} did not answer within {transport.TIMEOUT:g} s.")
        return transport.broken_connection(NAME, error)
    if reply.status_code == 404 and reply.text.startswith("{"):
        return UnknownSeriesError(f"{NAME} has no such symbol.")
    transport.check_reply(NAME, reply.status_code, reply.text, reply.headers)
    return UnreachableError(f"The reply of {NAME} is incomplete.")
