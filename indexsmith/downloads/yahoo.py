"""Closes, distributions and splits from Yahoo, as traded."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd
import pytz

from indexsmith.core.settings import Day
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.gaps import check_gaps
from indexsmith.downloads.series import Download, Request
from indexsmith.downloads.traded import check_adjusted, distribution, turned_back
from indexsmith.downloads.yahoo_client import NAME, Chart, chart

SETTLING = pd.Timedelta(minutes=30)
"""Quotes come up to 20 minutes late, and a closing auction ends after the session."""
LATE_START = pd.Timedelta(days=31)

UNITS = {"GBp": ("GBX", 1), "ZAc": ("ZAR", 100), "ILA": ("ILS", 100), "KWF": ("KWD", 1000)}
"""Yahoo's minor units: the currency to store, and how many of them make one."""


def download(request: Request) -> Download:
    found = chart(request)
    try:
        return _as_traded(found, request)
    except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        raise FetchError(f"The reply of {NAME} is incomplete ({error!r:.80}).") from error


def _as_traded(found: Chart, request: Request) -> Download:
    meta = found.meta
    if meta["symbol"].upper() != request.symbol.upper():
        raise FetchError(f"{NAME} answered for {meta['symbol']}.")
    if not meta["currency"]:
        raise FetchError(f"{NAME} names no currency for it.")
    currency, per_unit = _unit(meta["currency"])
    country = _country(meta["exchangeTimezoneName"])

    bars = found.bars.set_axis(found.bars.index.tz_localize(None).normalize().as_unit("us"))
    bars = bars.loc[request.since : _last_finished(meta, request.now)].rename_axis("date")
    close = bars["Close"].where(bars["Close"] > 0)
    check_gaps(NAME, close, country, request)
    _check_start(close.index[0], meta, request)
    close = close.dropna()

    splits = pd.Series(
        {day: each["numerator"] / each["denominator"] for day, each in _events(found, "splits")},
        dtype=float,
    )
    check_adjusted(close, splits)
    prices = turned_back(close / per_unit, splits, "close")
    if bars["Volume"].any():  # Funds and indices have none, which yfinance writes as 0.
        prices["volume"] = (bars["Volume"] / prices["factor"]).round()

    actions = pd.concat(
        [
            _distributions(found, close, splits),
            pd.DataFrame({"type": "split", "ratio": splits[splits != 1]}),
        ]
    )
    # An action is stored together with the first close that reflects it.
    actions = actions.loc[[close.index[0] <= day <= close.index[-1] for day in actions.index]]
    return Download(
        prices.reset_index().assign(id=request.required.id),
        actions.set_axis(pd.DatetimeIndex(actions.index, name="ex_date").as_unit("us"))
        .reset_index()
        .assign(id=request.required.id),
        {"currency": currency, "country": country, "name": meta.get("longName")},
    )


def _last_finished(meta: Mapping[str, Any], now: datetime) -> Day:
    """Today, once its session has settled. A fund's price of the day comes at no set hour."""
    today = _day(now.timestamp(), meta)
    end = meta.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    settled = end and _day(end, meta) == today and now.timestamp() >= end + SETTLING.total_seconds()
    if settled and meta["instrumentType"] != "MUTUALFUND":
        return today
    return today - pd.Timedelta(days=1)


def _check_start(first: Day, meta: Mapping[str, Any], request: Request) -> None:
    if meta.get("firstTradeDate") is None:
        return
    expected = max(_day(meta["firstTradeDate"], meta), request.since) + LATE_START
    if first > max(expected, request.required.first):
        raise FetchError(f"The reply of {NAME} lacks the closes before {first:%Y-%m-%d}.")


def _distributions(found: Chart, close: pd.Series, splits: pd.Series) -> pd.DataFrame:
    """Each ex-date's dividend and capital gain, as one dividend."""
    quoted_in = found.meta["currency"]
    dividends, gains = dict(_events(found, "dividends")), dict(_events(found, "capitalGains"))
    amounts, currencies, remarks = {}, {}, {}
    for day in sorted(dividends.keys() | gains.keys()):
        dividend, gain = (
            float(each.get(day, {"amount": 0})["amount"]) for each in (dividends, gains)
        )
        paid_in, per_unit = _unit(dividends.get(day, {}).get("currency") or quoted_in)
        if paid_in != _unit(quoted_in)[0]:
            if gain:
                raise FetchError(f"{NAME} lists payouts in two currencies on {day:%Y-%m-%d}.")
            currencies[day] = paid_in
        amount, remarks[day] = distribution(dividend, gain, close.loc[:day].tail(2))
        if amount:
            amounts[day] = amount / per_unit
    return turned_back(pd.Series(amounts, dtype=float), splits, "amount").assign(
        type="dividend", currency=lambda rows: rows.index.map(currencies.get), remark=remarks
    )


def _events(found: Chart, kind: str) -> list[tuple[Day, Any]]:
    events = [
        (_day(each["date"], found.meta), each) for each in found.events.get(kind, {}).values()
    ]
    days = pd.Index([day for day, _ in events])
    for day in days[days.duplicated()][:1]:
        raise FetchError(f"{NAME} lists two {kind} on {day:%Y-%m-%d}, which may be one.")
    return events


def _day(seconds: float, meta: Mapping[str, Any]) -> Day:
    local = pd.Timestamp(int(seconds), unit="s", tz=meta["exchangeTimezoneName"])
    return local.tz_localize(None).normalize().as_unit("us")


def _unit(code: str) -> tuple[str, int]:
    return UNITS.get(code, (code, 1))


def _country(zone: str) -> str | None:
    """The country of listing, which is the one whose time the exchange keeps."""
    return next((code for code, zones in pytz.country_timezones.items() if zone in zones), None)
