"""Yahoo, FRED, the ECB and Cboe, played by one server on loopback."""

import json
import socket
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd
import pytest
from curl_cffi import Curl, CurlOpt

from indexsmith.downloads import transport
from indexsmith.store.home import HomeFolder

EVENING = pd.Timestamp("2024-03-28 22:00Z")
NOT_FOUND = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}


def series(first, last, start=100.0, step=0.37):
    """Weekday values in whole cents."""
    days = pd.bdate_range(first, last)
    return pd.Series(np.round(start + step * np.arange(len(days)), 2), days)


@dataclass
class Listing:
    """What really traded and was paid. The reply adjusts it as Yahoo does."""

    closes: pd.Series
    dividends: dict = field(default_factory=dict)
    gains: dict = field(default_factory=dict)
    splits: dict = field(default_factory=dict)
    currency: str = "USD"
    paid_in: str = ""
    zone: str = "America/New_York"
    kind: str = "ETF"
    volume: int = 1001

    def chart(self, symbol, since, now):
        today = now.tz_convert(self.zone).tz_localize(None).normalize()
        splits = {pd.Timestamp(d): r for d, r in self.splits.items() if pd.Timestamp(d) <= today}

        def at(day, hours=9.5):
            return int(
                (pd.Timestamp(day) + pd.Timedelta(hours=hours)).tz_localize(self.zone).timestamp()
            )

        def factor(day):
            return float(np.prod([r for ex, r in splits.items() if ex > pd.Timestamp(day)]))

        def events(given, terms):
            listed = [day for day in given if since <= at(day) <= at(today)]
            return {str(at(day)): {"date": at(day), **terms(day, given[day])} for day in listed}

        def cash(day, amount):
            return {"amount": round(amount / factor(day), 6)}

        closes = self.closes[:today]
        stamps = (closes.index + pd.Timedelta(hours=9.5)).tz_localize(self.zone).as_unit("s").asi8
        closes, stamps = closes[stamps >= since], stamps[stamps >= since]
        factors = np.ones(len(closes))
        for ex_date, ratio in splits.items():
            factors[closes.index < ex_date] *= ratio
        adjusted = (closes / factors).round(6).astype("float32").tolist()
        adjusted = [None if np.isnan(value) else value for value in adjusted]
        session = {"start": at(today), "end": at(today, 16), "timezone": "X", "gmtoffset": 0}
        paid_in = {"currency": self.paid_in} if self.paid_in else {}
        result = {
            "meta": {
                "symbol": symbol,
                "longName": f"{symbol} Fund",
                "currency": self.currency,
                "instrumentType": self.kind,
                "exchangeTimezoneName": self.zone,
                "firstTradeDate": at(self.closes.index[0]),
                "currentTradingPeriod": {"regular": session},
                "validRanges": ["1d", "max"],
            },
            "timestamp": stamps.tolist(),
            "events": {
                "dividends": events(self.dividends, lambda d, a: cash(d, a) | paid_in),
                "capitalGains": events(self.gains, cash),
                "splits": events(splits, lambda _, r: {"numerator": r, "denominator": 1}),
            },
            "indicators": {
                "quote": [
                    dict.fromkeys(["open", "high", "low", "close"], adjusted)
                    | {"volume": (self.volume * factors).round(-2 if splits else 0).tolist()}
                ]
            },
        }
        return json.dumps({"chart": {"result": [result], "error": None}})


@dataclass
class Vendors:
    now: pd.Timestamp = EVENING
    yahoo: dict = field(default_factory=dict)
    fred: dict = field(default_factory=dict)
    ecb: dict = field(default_factory=dict)
    cboe: dict = field(default_factory=dict)
    faults: dict = field(default_factory=dict)
    """By symbol, a function from the right reply to a status, a text and any headers."""
    asked: list = field(default_factory=list)
    """The symbol and query of each request for data."""
    released: threading.Event = field(default_factory=threading.Event)

    def answer(self, path, query):
        vendor, name = (unquote(path.split("/")[at]) for at in (1, -1))
        if vendor == "yahoo" and "/chart/" not in path:
            return (200, "crumb") if name == "getcrumb" else (404, "<html></html>")
        symbol = {
            "fred": query.get("id"),
            "ecb": name[2:5],
            "cboe": name.removesuffix("_History.csv"),
        }.get(vendor, name)
        self.asked.append((symbol, query))
        known = getattr(self, vendor)
        if symbol not in known:
            return 404, json.dumps(NOT_FOUND) if vendor == "yahoo" else "<html>Not found</html>"
        text = getattr(self, f"_{vendor}")(symbol, known[symbol], query)
        return self.faults.get(symbol, lambda text: (200, text))(text)

    def symbols(self):
        return {symbol for symbol, _ in self.asked}

    def _yahoo(self, symbol, listing, query):
        return listing.chart(
            symbol, int(query.get("period1", self.now.timestamp() - 9e5)), self.now
        )

    def _fred(self, symbol, values, query):
        lines = [f"{day:%Y-%m-%d},{value}\n" for day, value in self._known(values, query["cosd"])]
        return f"observation_date,{symbol}\n" + "".join(lines)

    def _ecb(self, symbol, values, query):
        lines = [
            f'EXR.D.{symbol}.EUR.SP00.A,{day:%Y-%m-%d},{value},A,"{symbol}/Euro, 2.15 pm"\r\n'
            for day, value in self._known(values, query["startPeriod"])
        ]
        return "KEY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE\r\n" + "".join(lines)

    def _cboe(self, symbol, values, query):
        lines = [f"{day:%m/%d/%Y},1,1,1,{value:.6f}\n" for day, value in self._known(values, None)]
        return "DATE,OPEN,HIGH,LOW,CLOSE\n" + "".join(lines)

    def _known(self, values, since):
        known = values[since : str(self.now.date())]
        return known.astype(object).where(known.notna(), "").items()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        status, text, *headers = self.server.vendors.answer(url.path, dict(parse_qsl(url.query)))
        self.send_response(status)
        self.send_header("Content-Length", str(len(text.encode())))
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def confine(monkeypatch, port):
    """Fail the test before a request leaves for anywhere but this server.

    curl opens its own sockets, so it is stopped when it is given the address.
    """
    setopt, resolve = Curl.setopt, socket.getaddrinfo

    def checked_setopt(curl, option, value):
        if option == CurlOpt.URL and not value.startswith(f"http://127.0.0.1:{port}/".encode()):
            pytest.fail(f"curl was about to request {value}")
        return setopt(curl, option, value)

    def checked_resolve(host, service, *args, **options):
        if (host, service) != ("127.0.0.1", port):
            pytest.fail(f"a socket was about to connect to {host}")
        return resolve(host, service, *args, **options)

    monkeypatch.setattr(Curl, "setopt", checked_setopt)
    monkeypatch.setattr(socket, "getaddrinfo", checked_resolve)
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(variable, "*")


@pytest.fixture
def vendors(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.vendors = Vendors()
    server.handle_error = lambda *_: None  # A client that times out hangs up.
    confine(monkeypatch, server.server_port)
    for name in ("yahoo", "fred", "ecb", "cboe"):
        address = f"http://127.0.0.1:{server.server_port}/{name}"
        monkeypatch.setenv(f"INDEXSMITH_{name.upper()}_URL", address)
    monkeypatch.setattr(transport, "RETRY", transport.RETRY.new(backoff_factor=0, backoff_jitter=0))
    threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
    yield server.vendors
    server.vendors.released.set()
    server.shutdown()
    server.server_close()


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("INDEXSMITH_HOME", str(tmp_path / "home"))
    return HomeFolder.current()
