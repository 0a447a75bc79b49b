"""Closes, distributions and splits from Yahoo, as traded."""

import logging
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import pandas as pd
import pytz

from indexsmith.core.settings import Day
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.gaps import first_awaited, home_calendar
from indexsmith.downloads.series import SETTLING, Download, Request
from indexsmith.downloads.traded import (
    check_adjusted,
    distribution,
    is_repair,
    turned_back,
    unapplied,
)
from indexsmith.downloads.yahoo_client import NAME, Chart, chart

LATE_START = pd.Timedelta(days=31)

UNITS = {"GBp": ("GBX", 1), "ZAc": ("ZAR", 100), "ILA": ("ILS", 100), "KWF": ("KWD", 1000)}
"""Yahoo's minor units: the currency to store, and how many of them make one."""
ON_EXCHANGE = ("EQUITY", "ETF", "INDEX")
"""Futures and currencies keep other hours than their country's stock exchange."""
EVENING_MARKETS = re.compile(r".*\.(F|SG|MU|BE|DU|HM|HA)", re.IGNORECASE)
"""Germany's regional exchanges trade for hours after Xetra has closed."""

log = logging.getLogger("indexsmith")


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

    bars = _by_day(found.bars).loc[request.since : _last_finished(meta, country, request.now)]
    close = bars["Close"].where(bars["Close"] > 0)
    awaited = first_awaited(NAME, close, country, request)
    _check_start(close.index[0], meta, request)
    close = close.dropna()

    splits = pd.Series(
        {day: each["numerator"] / each["denominator"] for day, each in _events(found, "splits")},
        dtype=float,
    )
    scale = _repair(found, close, splits, request)
    close, volume = close * scale, bars["Volume"] / scale
    check_adjusted(close, splits)
    prices = turned_back(close / per_unit, splits, "close")
    if volume.any():  # Funds and indices have none, which yfinance writes as 0.
        prices["volume"] = (volume / prices["factor"]).round()
    prices = prices.loc[:awaited]

    actions = pd.concat(
        [
            _distributions(found, close, splits, scale),
            pd.DataFrame({"type": "split", "ratio": splits[splits != 1]}),
        ]
    )
    # An action is stored together with the first close that reflects it.
    actions = actions.loc[[close.index[0] <= day <= prices.index[-1] for day in actions.index]]
    return Download(
        prices.reset_index().assign(id=request.required.id),
        actions.set_axis(pd.DatetimeIndex(actions.index, name="ex_date").as_unit("us"))
        .reset_index()
        .assign(id=request.required.id),
        {"currency": currency, "country": country, "name": meta.get("longName")},
        awaited,
        bars.index[-1],
    )


def _by_day(bars: pd.DataFrame) -> pd.DataFrame:
    return bars.set_axis(bars.index.tz_localize(None).normalize().as_unit("us").rename("date"))


def _repair(found: Chart, close: pd.Series, splits: pd.Series, request: Request) -> pd.Series:
    """What to multiply each close by, where Yahoo has not applied a split to all before it."""
    days = unapplied(close, splits)
    if days and (repaired := found.with_splits_applied()) is not None:
        scale = _by_day(repaired)["Close"].reindex(close.index) / close
        if is_repair(scale, days) and not unapplied(close * scale, splits):
            log.warning(
                "%s: Yahoo's closes before %s lacked a split. yfinance repaired them.",
                request.required.id,
                max(days).date(),
            )
            return scale
    return pd.Series(1.0, close.index)


def _last_finished(meta: Mapping[str, Any], country: str | None, now: datetime) -> Day:
    """Today, once its session has settled."""
    today = _day(now.timestamp(), meta)
    end = _session_end(meta, country, today)
    return today if end is not None and now >= end + SETTLING else today - pd.Timedelta(days=1)


def _session_end(meta: Mapping[str, Any], country: str | None, today: Day) -> datetime | None:
    """By the exchange's calendar, because Yahoo's own hours can be wrong or of another day."""
    if meta["instrumentType"] == "MUTUALFUND" or EVENING_MARKETS.fullmatch(meta["symbol"]):
        return None  # A fund's price of the day comes at no set hour.
    if meta["instrumentType"] in ON_EXCHANGE and (calendar := home_calendar(country)):
        return calendar.closing_time(today)
    end = meta.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    return datetime.fromtimestamp(end, UTC) if end and _day(end, meta) == today else None


def _check_start(first: Day, meta: Mapping[str, Any], request: Request) -> None:
    if meta.get("firstTradeDate") is None:
        return
    expected = max(_day(meta["firstTradeDate"], meta), request.since) + LATE_START
    if first > max(expected, request.required.first):
        raise FetchError(f"The reply of {NAME} lacks the closes before {first:%Y-%m-%d}.")


def _distributions(
    found: Chart, close: pd.Series, splits: pd.Series, scale: pd.Series
) -> pd.DataFrame:
    """Each ex-date's dividend and capital gain, as one dividend."""
    quoted_in = found.meta["currency"]
    dividends, gains = dict(_events(found, "dividends")), dict(_events(found, "capitalGains"))
    amounts, currencies, remarks = {}, {}, {}
    for day in sorted(dividends.keys() | gains.keys()):
        repair = scale.iloc[min(scale.index.searchsorted(day), len(scale) - 1)]
        dividend, gain = (
            float(each.get(day, {"amount": 0})["amount"]) * repair for each in (dividends, gains)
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
