"""Stage 1: the inputs that an index uses, as the market has them today."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from indexsmith.core.lookup import cells
from indexsmith.core.series import History, Reading
from indexsmith.core.settings import Day
from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import REMOVALS
from indexsmith.market.market import Market, sources
from indexsmith.parts.cash import CASH
from indexsmith.records import raw_prices as tables
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.cash_account import fixing_days, rates_read
from indexsmith.stages.definition import Definition
from indexsmith.stages.frozen_actions import freeze_actions
from indexsmith.stages.frozen_reference import freeze_dated
from indexsmith.stages.frozen_securities import freeze_renames, freeze_securities
from indexsmith.stages.needs import needs_met, priced_components, with_relatives
from indexsmith.stages.rounding import exchange_rates, rounded


def freeze(definition: Definition, market: Market, last_day: Day) -> RawPrices:
    """The inputs through `last_day`. No day's rows depend on how many days follow it."""
    needs = needs_met(definition, market, last_day)
    days = definition.business_days.between(needs.first_day, last_day)
    holdable = with_relatives(priced_components(definition, needs), market)
    joins = holdable | dict.fromkeys(needs.signal_series, needs.first_day)
    proxies = market.proxies

    # The day before the first gives the first day's actions their previous close.
    with_eve = days.insert(0, definition.business_days.shift(days[0], -1))
    seen = _read(market.closes, with_eve, joins, proxies)
    seen = _rounded(seen, definition)
    first_rows = days.searchsorted(pd.DatetimeIndex(list(joins.values()))).tolist()
    spans = {name: slice(row, None) for name, row in zip(joins, first_rows, strict=True)}
    closes, price_proxies = _in_use(seen, days, spans, proxies)

    securities = freeze_securities(definition, market, closes, price_proxies, holdable)
    actions = freeze_actions(definition, market, seen, closes.values, securities)
    closes = _until_removed(closes, actions)
    fx = _freeze_fx(definition, market, days, securities)
    rates, rate_proxies = _freeze_rates(definition, market, days, needs.components.get(CASH))
    volume = closes.values.iloc[:, :0]
    if ("prices", "volume") in needs.columns:
        volume = market.prices.volumes.on(days, closes.values.columns)

    return RawPrices(
        close=closes.values,
        volume=volume,
        rate=fx.values,
        percent=rates.values,
        carried=tables.CARRIED.join(_carried(prices=closes, fx=fx, rates=rates)),
        actions=actions,
        securities=securities,
        renames=freeze_renames(market, securities),
        proxies=tables.PROXIES.join([price_proxies, rate_proxies]).drop_duplicates("id"),
        **freeze_dated(needs, market, days, seen.dated.iloc[0]),
    )


def _read(
    history: History,
    days: pd.DatetimeIndex,
    names: Mapping[str, object],
    proxies: Mapping[str, str],
) -> Reading:
    return history.as_of(days, sorted({each for name in names for each in sources(name, proxies)}))


def _rounded(reading: Reading, definition: Definition) -> Reading:
    values = rounded(definition, "price_decimals", reading.values.index, reading.values.to_numpy())
    return Reading(pd.DataFrame(values, *reading.values.axes, copy=False), reading.dated)


def _in_use(
    seen: Reading,
    days: pd.DatetimeIndex,
    spans: Mapping[str, slice],
    proxies: Mapping[str, str],
) -> tuple[Reading, pd.DataFrame]:
    """`seen`, with no value where the index does not read it, and the proxies that it reads."""
    values, dated = (panel.iloc[-len(days) :] for panel in seen)
    exists = ~np.isnan(values.to_numpy(dtype=float))
    column = {name: position for position, name in enumerate(values.columns.tolist())}
    first, stop = np.zeros((2, len(column)), dtype=np.int32)
    for name, span in spans.items():
        first[column[name]], stop[column[name]], _ = span.indices(len(days))
    row = np.arange(len(days), dtype=np.int32)[:, None]
    is_partial = first.any() or (stop < len(days)).any()
    read = (first <= row) & (row < stop) if is_partial else np.ones(exists.shape, dtype=bool)
    stand_ins = []

    def use(name: str, span: range) -> int | None:
        """Mark a series as read over `span`, and give the first row on which it has a value."""
        rows = slice(span.start, span.stop)
        read[rows, column[name]] = True
        own = exists[rows, column[name]]
        if span and own[0]:
            return span.start
        begins = span[own.argmax()] if own.any() else None
        if name not in proxies or not span:
            return begins
        # The day of its first close is the last on which a series has no return of its own.
        borrowed = use(proxies[name], span if begins is None else range(span.start, begins + 1))
        if borrowed is None:
            return begins
        stand_ins.append({"date": days[borrowed], "id": name, "proxy": proxies[name]})
        return borrowed

    for name in (name for name in spans if name in proxies):
        use(name, range(len(days))[spans[name]])
    kept = read & exists
    if not kept.all():
        # Unlike pandas' `where`, this keeps each day's values together in memory.
        grid, used = np.where(kept, values.to_numpy(), np.nan), kept.any(axis=0)
        if not used.all():
            grid, dated = grid.compress(used, axis=1), dated.loc[:, used]
        values = pd.DataFrame(grid, *dated.axes, copy=False)
    return Reading(values, dated), tables.PROXIES.join([pd.DataFrame(stand_ins)])


def _until_removed(closes: Reading, actions: pd.DataFrame) -> Reading:
    """Nothing reads a security after the day of its removal, so its last close is not carried."""
    is_removal = actions["type"].isin(REMOVALS)
    if not is_removal.any():
        return closes
    removed = actions[is_removal].groupby("id")["date"].min()
    days, ids = closes.values.axes
    gone = days.to_numpy()[:, None] > removed.reindex(ids).to_numpy()
    return Reading(closes.values.mask(gone), closes.dated)


def _freeze_fx(
    definition: Definition, market: Market, days: pd.DatetimeIndex, securities: pd.DataFrame
) -> Reading:
    securities = securities.assign(until=securities.groupby("id")["date"].shift(-1))
    foreign = securities[securities["currency"] != definition.currency]
    values, dated = {}, {}
    for currency, users in foreign.groupby("currency"):
        # A currency that its last security has left is no longer read.
        since, until = (days.searchsorted(users[each].dropna()) for each in ("date", "until"))
        readers = np.bincount(since, minlength=len(days)) - np.bincount(until, minlength=len(days))
        needed = days[readers.cumsum() > 0]
        rates = exchange_rates(definition, market, needed, currency)
        if pd.isna(rates["rate"].iloc[0]):
            raise DataError(
                f"{definition.id} needs the rate from {currency} to {definition.currency} by "
                f"{needed[0]:%Y-%m-%d}, for {listing(users['id'], 3)}. Load it into the fx table."
            )
        values[currency], dated[currency] = rates["rate"], rates["dated"]
    return Reading(pd.DataFrame(values, days), pd.DataFrame(dated, days))


def _freeze_rates(
    definition: Definition,
    market: Market,
    days: pd.DatetimeIndex,
    held_from: Day | None,
) -> tuple[Reading, pd.DataFrame]:
    read_on, proxies = rates_read(definition, days, held_from), market.proxies
    if not read_on:
        return Reading(pd.DataFrame(index=days), pd.DataFrame(index=days)), tables.PROXIES.empty()
    fixing = fixing_days(definition, days).to_series(index=days)
    values, dated = (
        panel.set_axis(days)
        for panel in _read(market.rates, pd.DatetimeIndex(fixing), read_on, proxies)
    )
    # A rate that is only as old as its lag asks is not a carried one.
    seen = Reading(values, dated.mask(dated.eq(fixing, axis=0), days.to_series(), axis=0))
    for rate, span in read_on.items():
        if seen.values.loc[span[0], sources(rate, proxies)].isna().all():
            raise DataError(
                f"{definition.id} needs the rate {rate} by {fixing[span[0]]:%F}. Load it into the "
                "rates table, or name a stand-in in the proxies table."
            )
    spans = {rate: days.slice_indexer(span[0], span[-1]) for rate, span in read_on.items()}
    return _in_use(seen, days, spans, proxies)


def _carried(**readings: Reading) -> Iterator[pd.DataFrame]:
    for table, (values, dated) in readings.items():
        dates = dated.to_numpy("datetime64[us]")
        if not (is_old := dates < dated.index.to_numpy()[:, None]).any():
            continue
        rows, columns = cells(is_old & values.notna().to_numpy())
        yield pd.DataFrame(
            {
                "date": dated.index[rows],
                "table": table,
                "id": dated.columns[columns],
                "dated": dates[rows, columns],
            }
        )
