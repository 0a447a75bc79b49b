"""Indices as the components of another index."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import day
from indexsmith.core.tables import Table
from indexsmith.errors import DataError
from indexsmith.market import inputs
from indexsmith.market.market import InputTables
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.records.levels import LEVELS
from indexsmith.records.raw_prices import SECURITIES
from indexsmith.records.total_returns import PROXIED
from indexsmith.records.weights import LOOK_THROUGH, WEIGHTS
from indexsmith.stages.definition import Definition

ON_PROXIES = " (calculated with proxies)"
"""Ends the name of a held index, so that the remark goes wherever the component is shown."""

Rows = Callable[[Table], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Held:
    """What an index has published, as far as one that holds it needs to know."""

    definition: Definition
    levels: pd.DataFrame
    """`date` and `level`. The holder trades at the published level, not the unrounded one."""
    weights: pd.DataFrame
    """`date`, `id` and `weight`, for every day."""
    simulated: bool = False
    proxied: bool = False
    decisions: pd.DataFrame | None = None
    """For a version of it, in place of the fields table."""

    @classmethod
    def by(cls, holder: Definition, held: Definition, rows: Rows) -> Held:
        if held is not holder.head:
            return cls.of(held, rows)
        return cls(held, rows(LEVELS), WEIGHTS.empty(), decisions=held.decisions_for_versions(rows))

    @classmethod
    def of(cls, definition: Definition, rows: Rows) -> Held:
        """`rows` gives one of the index's tables, from memory or from its store."""
        securities = rows(SECURITIES)
        stocks = rows(LOOK_THROUGH) if definition.indices else LOOK_THROUGH.empty()
        return cls(
            definition,
            rows(LEVELS),
            stocks if len(stocks) else rows(WEIGHTS),
            simulated=bool((securities["source"] == inputs.SIMULATED).any()),
            proxied=len(rows(PROXIED)) > 0 or len(held_on_proxies(securities)) > 0,
        )


def with_indices(data: InputTables, held: Mapping[str, Held]) -> InputTables:
    """`data` with each held index as a security whose closes are its levels.

    `held` is keyed as `Definition.indices` is, by component id. Whatever `data` says of those ids
    gives way, except for their proxies, which stand in before an index's start.
    """
    if not held:
        return data
    for name, index in held.items():
        if index.levels.empty or not (_closes(name, index)["close"] > 0).all():
            raise DataError(
                f"{name} is the index {index.definition.id}, which has no level to be held at. "
                "Calculate it first, with enough decimals for its levels to be above 0."
            )

    def replaced(table: Table, column: str, rows: Iterable[pd.DataFrame]) -> pd.DataFrame:
        given = getattr(data, table.name)
        return table.join([given[~given[column].isin(list(held))], *map(table.conform, rows)])

    each = held.items()
    return from_clean_tables(
        {name: getattr(data, name) for name in inputs.INPUTS}
        | {"fields": next((h.decisions for _, h in each if h.decisions is not None), data.fields)}
        | {
            "prices": replaced(inputs.PRICES, "id", (_closes(*pair) for pair in each)),
            "securities": replaced(inputs.SECURITIES, "id", (_security(*pair) for pair in each)),
            "compositions": replaced(inputs.COMPOSITIONS, "index", (_stocks(*p) for p in each)),
            "actions": replaced(inputs.ACTIONS, "id", (_end(*pair) for pair in each)),
        }
    )


def held_on_proxies(securities: pd.DataFrame) -> pd.Series:
    """The ids of those securities that are indices calculated with proxies."""
    return securities.loc[securities["name"].str.endswith(ON_PROXIES), "id"]


def _closes(name: str, index: Held) -> pd.DataFrame:
    levels = index.levels.iloc[:-1] if _is_floored(index) else index.levels
    return levels.assign(id=name, close=levels["level"])


def _is_floored(index: Held) -> bool:
    return bool(index.levels["unrounded"].iloc[-1] == 0)


def _end(name: str, index: Held) -> pd.DataFrame:
    """An index that ends is delisted at its last level, and one that falls to its floor at 0."""
    if _is_floored(index):
        terms = {"ex_date": index.levels["date"].iloc[-1], "price": 0.0}
    elif index.definition.end:
        terms = {"ex_date": day(index.definition.end) + pd.Timedelta(days=1)}
    else:
        return inputs.ACTIONS.empty()
    return pd.DataFrame([{"id": name, "type": "delisting", **terms}])


def _security(name: str, index: Held) -> pd.DataFrame:
    # It has no country: no exchange's holidays excuse it, and no region's universe takes it in.
    title = (index.definition.name or index.definition.id) + ON_PROXIES * index.proxied
    source = inputs.SIMULATED if index.simulated else None
    row = {"id": name, "currency": index.definition.currency, "name": title, "source": source}
    return pd.DataFrame([row])


def _stocks(name: str, index: Held) -> pd.DataFrame:
    return index.weights[index.weights["date"] >= index.definition.start_day].assign(index=name)
