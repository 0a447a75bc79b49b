"""The component CASH, which runs on unbroken when its terms are amended."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.market.market import Market, sources
from indexsmith.parts.cash import LONGEST_LAG, Cash
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition


def rates_read(
    definition: Definition, days: pd.DatetimeIndex, held_from: Day | None = None
) -> dict[str, pd.DatetimeIndex]:
    """Which rate is read on which of `days`. `held_from` is when the method first reads CASH."""
    read: dict[str, pd.DatetimeIndex] = {}
    for cash, span, _ in _terms(definition, days, held_from):
        for rate, on in cash.rates_read(span).items() if cash else ():
            read[rate] = on.union(read[rate]) if rate in read else on
    return read


def fixing_days(definition: Definition, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The day as of which each of `days` reads the rate for the night ahead."""
    calendar = definition.business_days.all
    lag = np.ones(len(days), dtype=int)
    for first, _, rules in definition.periods("cash", last_day=days[-1]):
        lag[max(days.searchsorted(first) - 1, 0) :] = max(rules.cash.lag, 1) if rules.cash else 1
    return calendar[np.maximum(calendar.searchsorted(days) - lag + 1, 0)]


def last_day_accrued(definition: Definition, market: Market) -> Day:
    """The last day whose interest the loaded rates settle. A later rate shows a gap to be real."""
    ends = market.rates.spans["last"]
    if ends.empty:
        return definition.start_day
    calendar = definition.business_days.all
    days = calendar[calendar.searchsorted(definition.inception) :]
    days = days[: days.searchsorted(ends.max()) + LONGEST_LAG + 2]
    fixing = fixing_days(definition, days).to_series(index=days)
    lacking = [days[-1]]
    for rate, span in rates_read(definition, days).items():
        last = ends.reindex(sources(rate, market.proxies)).dropna()
        lacking += list(span[fixing[span] > last.iloc[0]] if len(last) else span)[:1]
    # The first day that lacks its rate has earned that of its eve, unless it earns its own.
    cash, first = definition.on(min(lacking)).cash, min(lacking)
    last_day = first if not cash or cash.lag else definition.business_days.shift(first, -1)
    return max(last_day, definition.start_day)


def cash_account(definition: Definition, raw: RawPrices) -> pd.Series | None:
    """Blank before the index has one, and flat while it has no rate."""
    account = None
    for cash, days, eve in _terms(definition, raw.days, raw.percent.first_valid_index()):
        level = pd.Series(1.0, days)
        if cash:
            level = cash.index(days, partial(_percent, raw, days))
        if account is None:
            account = level.reindex(raw.days)
        else:
            later = level[level.index > eve]
            account[later.index] = np.asarray(later * (account[eve] / level[eve]))
    return account


def _percent(raw: RawPrices, days: pd.DatetimeIndex, rate: str) -> pd.Series:
    return raw.value_or_proxy(raw.percent, rate)[days]


def _terms(
    definition: Definition, days: pd.DatetimeIndex, opened: Day | None
) -> Iterator[tuple[Cash | None, pd.DatetimeIndex, Day]]:
    """Each set of terms from the first account on, the days that it reads, and its eve."""
    is_open = False
    for first, last, rules in definition.periods("cash", "holds_rest_in_cash", last_day=days[-1]):
        since = eve = days[max(days.searchsorted(first) - 1, 0)]
        if rules.cash and not is_open:
            since = min(rules.business_days.shift(eve, -rules.warm_up), opened or eve)
        if is_open := is_open or rules.cash is not None or rules.holds_rest_in_cash:
            yield rules.cash, days[(days >= since) & (days <= last)], eve
