"""What happened in an index on a day, in words."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import listing
from indexsmith.formulas.moves import tax_rates
from indexsmith.market.inputs import DISTRIBUTIONS, REMOVALS, TAXED
from indexsmith.records.effects import HANDOVER
from indexsmith.reports.explanation.phrases import number, rate, words
from indexsmith.stages.cash_account import rates_read
from indexsmith.stages.chain import Chain


class Event(NamedTuple):
    date: Day
    text: str
    ids: tuple[str, ...] = ()


def events(chain: Chain, days: pd.DatetimeIndex) -> dict[Day, list[Event]]:
    """Only what touched the holdings or the signals: a universe has far more."""
    held = _holdings(chain, days)
    by_day: dict[Day, list[Event]] = defaultdict(list)
    for find in (_changes, _actions, _replacements, _carried, _proxied, _trades):
        for event in find(chain, days, held):
            by_day[event.date].append(event)
    return by_day


def _holdings(chain: Chain, days: pd.DatetimeIndex) -> pd.MultiIndex:
    """The days and ids of all that was held at the open or at the close, or read as a signal."""
    weight, raw = chain.weights.weight, chain.raw_prices
    held = weight.loc[days].notna() | weight.shift().loc[days].notna()
    signals = raw.close.columns.difference(raw.reference.index)
    cells = held.assign(**dict.fromkeys(signals, True)).stack()
    return cells.index[cells]


def _among(rows: pd.DataFrame, held: pd.MultiIndex) -> pd.DataFrame:
    rows = rows[rows["date"].isin(held.get_level_values(0))]
    return rows[pd.MultiIndex.from_frame(rows[["date", "id"]]).isin(held)]


def _changes(chain: Chain, days: pd.DatetimeIndex, held: pd.MultiIndex) -> Iterator[Event]:
    """Of a security's id, currency, country, sector or name."""
    raw = chain.raw_prices
    renames = raw.renames[raw.renames["ex_date"].between(raw.days[0], raw.last_day)]
    renames = renames.assign(date=raw.days[raw.days.searchsorted(renames["ex_date"])])
    for each in _among(renames, held).itertuples():
        yield Event(each.date, f"{each.old_id}: renamed {each.new_id}", (each.id,))
    before = raw.securities.groupby("id").shift()
    for each in _among(raw.securities[before["date"].notna()], held).itertuples():
        for column in ("currency", "country", "sector", "name"):
            old, new = before.at[each.Index, column], getattr(each, column)
            if pd.notna(old) and old != new:
                text = f"{each.id}: its {column} changes from {old} to {new}"
                yield Event(each.date, text, (each.id,))


def _actions(chain: Chain, days: pd.DatetimeIndex, held: pd.MultiIndex) -> Iterator[Event]:
    for effect in _among(chain.total_returns.effects, held).itertuples():
        yield Event(effect.date, f"{effect.id}: {describe(chain, effect)}", (effect.id,))


def describe(chain: Chain, effect: Any) -> str:
    """A row of the effects table."""
    definition, kind = chain.definition.on(effect.date), words(effect.type)
    raw = chain.raw_prices
    security = raw.reference_on(effect.date).loc[effect.id]

    def money(amount: float) -> str:
        return f"{number(amount)} {security['currency']}"

    if effect.type in DISTRIBUTIONS:
        paid = f"{kind} of {money(effect.cash)}"
        if definition.variant == "price" and effect.type == "dividend":
            return f"{paid}, which a price index leaves out"
        [tax] = tax_rates(definition.conventions, raw, pd.Series([effect.id]), effect.date)
        is_taxed = definition.variant == "net" and effect.type in TAXED and tax > 0
        return f"{paid}, less {rate(tax)} tax" if is_taxed else paid
    if effect.type in REMOVALS:
        if definition.removals == "at_rebalance":
            return f"{kind}; held at {money(effect.price_before)} until the next rebalance"
        into = f" into {effect.other_id}" if pd.notna(effect.other_id) else ""
        terms = f"{money(effect.ex_price)}, after a close of {money(effect.price_before)}"
        return f"{kind}{into}; leaves at {terms}"
    if effect.type == "spin_off":
        unpriced = ", worth 0 until its first close" * bool(pd.isna(effect.other_price))
        return f"spin-off of {number(effect.other_ratio)} {effect.other_id} per share{unpriced}"
    if effect.type == "insolvency":
        return "insolvent; worth 0 on each day with no close"
    if effect.type == HANDOVER:
        return "its first close, which takes over from its proxy"
    if effect.share_ratio == 1:
        return f"{kind}, let lapse because it would lose money"
    cash = f", for {money(abs(effect.cash))} per old share" if effect.cash else ""
    return f"{kind}; each share becomes {number(effect.share_ratio)}{cash}"


def _replacements(chain: Chain, days: pd.DatetimeIndex, held: pd.MultiIndex) -> Iterator[Event]:
    log = chain.weights.adjustments
    joined = log[(log["type"] == "replacement") & (log["shares_before"] == 0)]
    for row in joined[joined["date"].isin(days)].itertuples():
        yield Event(row.date, f"{row.id}: joins from the reserve", (row.id,))


def _carried(chain: Chain, days: pd.DatetimeIndex, held: pd.MultiIndex) -> Iterator[Event]:
    carried = chain.raw_prices.carried
    dates, names = (held.get_level_values(level) for level in (0, 1))
    currencies = chain.raw_prices.described("currency", pd.Series(names), dates)
    in_use = pd.MultiIndex.from_arrays([dates, currencies])
    closes, fx, rates = (carried[carried["table"] == each] for each in ("prices", "fx", "rates"))
    rows = pd.concat([_among(closes, held), _among(fx, in_use), rates])
    what = {"prices": "Close", "fx": "Exchange rate", "rates": "Rate"}
    groups = rows[rows["date"].isin(days)].groupby(["date", "table", "dated"])["id"]
    for (date, table, dated), ids in groups:
        yield Event(date, f"{what[table]} carried from {dated:%F}: {listing(ids)}", tuple(ids))


def _proxied(chain: Chain, days: pd.DatetimeIndex, held: pd.MultiIndex) -> Iterator[Event]:
    proxied = chain.total_returns.proxied
    is_rate = proxied["id"].isin(_rates(chain))
    rows = pd.concat([_among(proxied[~is_rate], held), proxied[is_rate]])
    for row in rows[rows["date"].isin(days)].itertuples():
        yield Event(row.date, f"{row.id}: its proxy {row.proxy} stands in", (row.id,))


def _rates(chain: Chain) -> list[str]:
    return list(rates_read(chain.definition, chain.raw_prices.days))


def _trades(chain: Chain, days: pd.DatetimeIndex, held: pd.MultiIndex) -> Iterator[Event]:
    reviews = chain.weights.targets[["date", "rebalance_date"]].drop_duplicates()
    calendar = chain.raw_prices.days
    for selected, traded in reviews.iloc[1:].itertuples(index=False):
        schedule = chain.definition.on(selected).schedule if traded <= days[-1] else None
        steps = schedule.phase_in if schedule else 1
        if selected != traded and selected in days:
            yield Event(selected, f"New weights selected, for the close of {traded:%F}")
        first = calendar.searchsorted(traded)
        for step, date in enumerate(calendar[first : first + steps], start=1):
            if date in days:
                phase = f", step {step} of {steps}" if steps > 1 else ""
                yield Event(date, f"Rebalanced at the close{phase}")
        for date in calendar[first + steps :][:1].intersection(days):
            yield Event(date, f"First day on the weights selected on {selected:%F}")
