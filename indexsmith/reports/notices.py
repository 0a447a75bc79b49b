"""What must be said wherever an index's numbers are shown."""

from collections.abc import Callable, Iterator

import pandas as pd

from indexsmith.core.tables import Table
from indexsmith.errors import listing
from indexsmith.market.inputs import SIMULATED
from indexsmith.quality import STALE
from indexsmith.records import raw_prices
from indexsmith.records.levels import LEVELS
from indexsmith.records.revisions import Revisions
from indexsmith.records.signals import OPTIMISATIONS
from indexsmith.records.total_returns import PROXIED
from indexsmith.reports.idle_keys import idle_keys
from indexsmith.stages.definition import Definition
from indexsmith.stages.nesting import held_on_proxies


def notices(
    definition: Definition,
    rows: Callable[[Table], pd.DataFrame],
    revisions: Revisions | None = None,
) -> list[str]:
    """`rows` gives one of the index's tables, from memory or from its store."""
    securities = rows(raw_prices.SECURITIES)
    late_actions = revisions is not None and raw_prices.ACTIONS in revisions.rows
    return [
        *_simulated(securities),
        *_proxies(rows(PROXIED)),
        *_proxies_within(securities),
        *_carried(rows(raw_prices.CARRIED)),
        *(() if late_actions else _no_dividends(definition, securities, rows)),
        *_flagged(rows(OPTIMISATIONS)),
        *_floored(definition, rows),
        *idle_keys(definition, rows),
    ]


def _simulated(securities: pd.DataFrame) -> Iterator[str]:
    if (securities["source"] == SIMULATED).any():
        yield "SIMULATED DATA: these numbers come from a made-up market."


def _proxies(proxied: pd.DataFrame) -> Iterator[str]:
    if len(proxied):
        last_days = proxied.groupby(["id", "proxy"])["date"].max()
        uses = (f"{proxy} for {name} through {day:%F}" for (name, proxy), day in last_days.items())
        yield f"Proxies were used: {listing(uses)}."


def _proxies_within(securities: pd.DataFrame) -> Iterator[str]:
    if len(held := held_on_proxies(securities)):
        yield f"Proxies were used in the indices that it holds: {listing(held)}."


def _carried(carried: pd.DataFrame) -> Iterator[str]:
    if carried.empty:
        return
    for table, what in {"prices": "Closes", "fx": "Exchange rates"}.items():
        if len(rows := carried[carried["table"] == table]):
            yield (
                f"{what} carried from an earlier day: {len(rows):,}, the latest on "
                f"{rows['date'].max():%F}, for {listing(rows['id'].value_counts().index, 3)}."
            )
    age = carried["date"] - carried["dated"]
    stale = carried[(carried["table"] != "prices") & (age > STALE)]
    for _, row in (
        stale.sort_values("date").drop_duplicates(["table", "id"], keep="last").iterrows()
    ):
        what = "exchange rate for" if row["table"] == "fx" else "rate"
        yield f"The {what} {row['id']} is stale: {row['date']:%F} used that of {row['dated']:%F}."


def _no_dividends(
    definition: Definition, securities: pd.DataFrame, rows: Callable[[Table], pd.DataFrame]
) -> Iterator[str]:
    only_indices = securities["id"].isin(list(definition.indices)).all()
    if definition.variant != "price" and rows(raw_prices.ACTIONS).empty and not only_indices:
        yield (
            "No dividends or other actions were found. "
            "Unless the closes are total-return levels, load the actions table."
        )


def _flagged(optimisations: pd.DataFrame) -> Iterator[str]:
    days = optimisations.loc[optimisations["flagged"], "date"].drop_duplicates()
    if len(days):
        yield (
            f"No volatility limit could be met on {listing(days.dt.strftime('%F'))}, "
            "so the lowest-volatility weights were taken."
        )


def _floored(definition: Definition, rows: Callable[[Table], pd.DataFrame]) -> Iterator[str]:
    if definition.ever("floor_at_zero"):
        levels = rows(LEVELS)
        for date in levels.loc[levels["unrounded"] == 0, "date"]:
            yield f"The index fell to zero on {date:%F}, which ended it."
