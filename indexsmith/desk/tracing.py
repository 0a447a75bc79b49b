"""From a change in an index's frozen inputs back to the rows of the market that caused it.

One late row changes many frozen ones: a composition brings in a new member's closes, and a close
moves an action that waited for it. So the facts are peeled off a table at a time, causes before
their consequences, until the market without them freezes as it did before.
"""

from collections.abc import Collection, Iterator
from functools import partial

import pandas as pd

from indexsmith.core.arithmetic import round_half_up
from indexsmith.core.lookup import among
from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.market import inputs
from indexsmith.market.fx import MINOR_UNITS
from indexsmith.market.market import Market
from indexsmith.market.renames import as_actions
from indexsmith.records import raw_prices as frozen
from indexsmith.records.differences import unmatched
from indexsmith.records.facts import Facts, subjects_in
from indexsmith.records.outputs import Panel
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.revisions import Patch
from indexsmith.stages.definition import Definition
from indexsmith.stages.raw_prices import freeze

EXACT = 1e-12
"""An exchange rate that is worked out in another way may differ in its last bits."""

FROZEN_IN = {
    inputs.PRICES: (frozen.CLOSES.name, frozen.CARRIED.name),
    inputs.RATES: (frozen.RATES.name, frozen.CARRIED.name),
    inputs.FX: (frozen.FX.name, frozen.ACTIONS.name),
}
"""Where an input table's rows end up. The others' are in a table of their own name."""

CAUSES = (inputs.COMPOSITIONS, inputs.PROXIES, inputs.PRICES, inputs.ACTIONS)
"""The tables whose new rows can bring those of others into use, in the order in which they do."""


def trace(
    definition: Definition, market: Market, used: RawPrices, today: RawPrices | None
) -> Facts:
    """The rows of `market` that account for its freezing as `today`, or not at all."""
    gap, facts = _Gap(definition, market, used, today), _renames(market, used, today)
    if facts:
        # A rename decides whose the other rows are, so it comes off first.
        gap = gap.without(facts)
    for table in inputs.INPUTS.values():
        facts = facts.plus(table, *gap.changed(table))
    if facts:
        gap = gap.without(facts)
    for table, of_known_ids in _peeling_order():
        while len(rows := gap.added(table, facts, of_known_ids)):
            facts = facts.plus(table, table.empty(), rows)
            gap = gap.without(facts)
    return facts


class _Gap:
    """What is left to explain."""

    def __init__(
        self,
        definition: Definition,
        market: Market,
        used: RawPrices,
        today: RawPrices | None,
        loaded: Market | None = None,
    ) -> None:
        self.definition, self.market, self.used, self.today = definition, market, used, today
        self.loaded = loaded or market
        self.patch = Patch.between(used, today) if today else None

    def without(self, facts: Facts) -> "_Gap":
        definition, market = self.definition, _without_renames(self.loaded, facts)
        try:
            today = freeze(definition, ignoring(definition, self.loaded, facts), self.used.last_day)
        except DataError:
            today = None
        return _Gap(definition, market, self.used, today, self.loaded)

    def changed(self, table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows that were used and are revised or withdrawn, and the market's versions."""
        rows = self._read(table, self.used)
        if self.today and len(rows):
            rows = rows[unmatched(table, rows, self._read(table, self.today))]
        loaded = _as_loaded(table, self.definition, self.market, rows)
        rows = rows[_differ(table, self.definition, rows, loaded, self.used.volume.count().any())]
        return rows, loaded[~unmatched(table, loaded, rows, columns=())]

    def added(self, table: Table, known: Facts, of_known_ids: bool) -> pd.DataFrame:
        rows = self._read(table, self.today) if self.today else self._suspects(table)
        if rows.empty:
            return rows
        for old in (self._read(table, self.used), known.rows.get(table, table.empty())):
            rows = rows[unmatched(table, rows, old, columns=())]
        if of_known_ids:
            used = self.used
            ids = {*used.close.columns, *used.securities["id"], *used.actions["other_id"].dropna()}
            rows = rows[among(rows["id"], ids)]
        return _as_loaded(table, self.definition, self.market, rows)

    def _read(self, table: Table, raw: RawPrices) -> pd.DataFrame:
        if self.patch is None:
            return _as_read(table, self.definition, raw, None)
        if {each.name for each in self.patch.rows}.isdisjoint(FROZEN_IN.get(table, [table.name])):
            return table.empty()
        return _as_read(table, self.definition, raw, self.patch.ids)

    def _suspects(self, table: Table) -> pd.DataFrame:
        """If the market cannot be frozen: the rows that can ask for data that is missing."""
        rows, span = self.market.table(table.name), self.used.days[[0, -1]]
        if table is inputs.COMPOSITIONS:
            return rows[(rows["index"] == self.definition.family_id) & rows["date"].between(*span)]
        if table is inputs.ACTIONS:
            return rows[among(rows["id"], self.used.close.columns) & rows["ex_date"].between(*span)]
        return table.empty()


def ignoring(definition: Definition, market: Market, facts: Facts) -> Market:
    """The market without these facts. A row that has been revised again since is a new fact."""
    if not facts:
        return market
    return _without_renames(market, facts).edited(partial(_tables_without, definition, facts))


def _renames(market: Market, used: RawPrices, today: RawPrices | None) -> Facts:
    read = {*used.securities["id"], *(() if today is None else today.securities["id"])}
    now = market.renames.about(
        {market.renames.security(name, used.last_day) for name in read} | read
    )
    old, new = (inputs.ACTIONS.conform(as_actions(each)) for each in (used.renames, now))
    differing = (a[unmatched(inputs.ACTIONS, a, b)] for a, b in ((old, new), (new, old)))
    return Facts().plus(inputs.ACTIONS, *differing)


def _without_renames(market: Market, facts: Facts) -> Market:
    table, rows = inputs.ACTIONS, facts.rows.get(inputs.ACTIONS)
    if rows is None or (rows := rows[rows["type"] == inputs.RENAME]).empty:
        return market
    loaded = market.loaded.actions
    kept = loaded[unmatched(table, loaded, rows[~rows["used"]])]
    used = table.conform(rows[rows["used"]])
    restored = used[unmatched(table, used, kept, columns=())]
    return market.with_loaded_actions(table.join([kept, restored]))


def _tables_without(
    definition: Definition, facts: Facts, market: Market
) -> dict[str, pd.DataFrame]:
    tables = {}
    for table, every in facts.rows.items():
        rows = every[every["type"] != inputs.RENAME] if table is inputs.ACTIONS else every
        loaded, then = _as_loaded(table, definition, market, rows), rows[~rows["used"]]
        newer = pd.concat(
            [
                loaded[_differ(table, definition, loaded, then)],
                then[unmatched(table, then, loaded, columns=())],
            ]
        )
        rows = rows[unmatched(table, rows, newer, columns=())]
        whole = market.table(table.name)
        stays = ~among(subjects_in(table, whole), subjects_in(table, rows).unique())
        stays[~stays] = unmatched(table, whole[~stays], rows, columns=())
        tables[table.name] = table.join([whole[stays], table.conform(rows[rows["used"]])])
    return tables


def _peeling_order() -> Iterator[tuple[Table, bool]]:
    """Closes come twice: those of a spun-off company are only facts if its spin-off is not."""
    yield from ((table, table is inputs.PRICES) for table in CAUSES)
    # Every day has an exchange rate for each currency in use, so a late one shows as a revision.
    yield from ((table, False) for table in inputs.INPUTS.values() if table is not inputs.FX)


def _differ(
    table: Table,
    definition: Definition,
    rows: pd.DataFrame,
    loaded: pd.DataFrame,
    with_volume: bool = False,
) -> pd.Series:
    columns = [name for name in table.columns if with_volume or name != "volume"]
    if table is inputs.PRICES and definition.price_decimals is not None:
        rows, loaded = (
            each.assign(close=round_half_up(each["close"].to_numpy(), definition.price_decimals))
            for each in (rows, loaded)
        )
    return pd.Series(unmatched(table, rows, loaded, columns, EXACT), rows.index)


def _as_loaded(
    table: Table, definition: Definition, market: Market, keys: pd.DataFrame
) -> pd.DataFrame:
    """The market's rows with these keys. An exchange rate is the one that it gives for the day."""
    if keys.empty:
        return table.empty()
    if table is not inputs.FX:
        subjects = subjects_in(table, keys).unique()
        rows = market.prices.of(subjects) if table is inputs.PRICES else market.table(table.name)
        rows = rows[among(subjects_in(table, rows), subjects)]
        return rows[~unmatched(table, rows, keys, columns=())]
    found = []
    for base, dates in keys.groupby("base")["date"]:
        days = pd.DatetimeIndex(dates.unique()).sort_values()
        rates = market.fx.as_of(days, base, definition.currency, definition.fx_decimals)
        found.append(rates.assign(date=days, base=base, quote=definition.currency))
    return table.join(each.dropna(subset="rate") for each in found)


def _as_read(
    table: Table, definition: Definition, raw: RawPrices, ids: Collection[str] | None
) -> pd.DataFrame:
    """The rows of an input table that went into `raw`. `ids` narrows the closes only."""
    if table is inputs.PRICES:
        wanted = raw.close.columns if ids is None else raw.close.columns.intersection(list(ids))
        rows = frozen.CLOSES.to_rows([raw.close[wanted], raw.volume])
        return _under_own_dates(table, rows, raw)
    if table is inputs.RATES:
        return _under_own_dates(table, raw.rows(frozen.RATES), raw)
    if table is inputs.FX:
        return _exchange_rates(definition, raw)
    [held] = (
        each for each in raw.TABLES if each.name == table.name and not isinstance(each, Panel)
    )
    rows = raw.rows(held).drop(columns="date").rename(columns={"dated": "date"})
    return table.conform(rows).drop_duplicates(list(table.key))


def _under_own_dates(table: Table, rows: pd.DataFrame, raw: RawPrices) -> pd.DataFrame:
    carried = raw.carried[raw.carried["table"] == table.name]
    dated = rows.merge(carried, "left", ["date", "id"])["dated"]
    return table.conform(rows.assign(date=dated.fillna(rows["date"]))).drop_duplicates(
        list(table.key)
    )


def _exchange_rates(definition: Definition, raw: RawPrices) -> pd.DataFrame:
    """As direct quotes for each day, with those that converted a payment on its eve."""
    rates = raw.rows(frozen.FX)
    paid = raw.actions[raw.actions["currency"].notna() & (raw.actions["conversion"] != 1)]
    paid = paid[paid["date"] > raw.days[0]]
    if len(paid):
        eves = raw.days.searchsorted(paid["date"]) - 1
        payers = pd.Index(paid["id"].unique())
        own = raw.opening_rates(payers)[eves + 1, payers.get_indexer(paid["id"])]
        rates = pd.concat([rates, paid.assign(date=raw.days[eves], rate=paid["conversion"] * own)])
    major = rates["currency"].replace({minor: it for minor, (it, _) in MINOR_UNITS.items()})
    per_major = rates["currency"].map({minor: it for minor, (_, it) in MINOR_UNITS.items()})
    quotes = rates.assign(
        base=major,
        quote=definition.currency,
        rate=rates["rate"] * per_major.astype(float).fillna(1.0),
    )
    quotes = quotes[(quotes["base"] != definition.currency) & quotes["rate"].notna()]
    return inputs.FX.conform(quotes).drop_duplicates(list(inputs.FX.key))
