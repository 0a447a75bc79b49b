"""The stages in their order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.errors import IndexsmithError, nearest
from indexsmith.market.renames import Renames
from indexsmith.records.levels import Levels
from indexsmith.records.outputs import Output
from indexsmith.records.raw_prices import RATES, RENAMES, RawPrices
from indexsmith.records.revisions import Revisions
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import WEIGHTS, Weights
from indexsmith.stages.definition import Definition
from indexsmith.stages.levels import levels
from indexsmith.stages.signals import decide, signals
from indexsmith.stages.total_returns import total_returns
from indexsmith.stages.weights import follow, weights

STAGES: tuple[type[Output], ...] = (RawPrices, TotalReturns, Signals, Weights, Levels)
TABLES = {table.name: (stage, table) for stage in STAGES for table in stage.TABLES}


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise IndexsmithError(
            f"An index has no table {name}.{nearest(name, TABLES)} It has {', '.join(TABLES)}."
        )
    return TABLES[name][1]


def as_exported(
    table: Table, rows: pd.DataFrame, definition: Definition, renames: pd.DataFrame | None = None
) -> pd.DataFrame:
    """With each security under its id of the day. Weights begin at the start of the index."""
    if table is WEIGHTS:
        rows = rows[rows["date"] >= definition.start_day].reset_index(drop=True)
    named = [column for column in ("id", "other_id", "cause", "proxy") if column in rows]
    if not named or table in (RATES, RENAMES) or renames is None or renames.empty:
        return rows
    renamed = Renames(renames)
    return table.join([rows.assign(**{c: renamed.ids_of(rows[c], rows["date"]) for c in named})])


@dataclass(frozen=True, eq=False)
class Chain:
    """The output of every stage."""

    definition: Definition
    raw_prices: RawPrices
    total_returns: TotalReturns
    signals: Signals
    weights: Weights
    levels: Levels
    revisions: Revisions = field(default_factory=Revisions)
    """Of a stored chain, whose days then follow from several versions of the inputs."""

    @classmethod
    def from_raw(
        cls, definition: Definition, raw: RawPrices, known: Signals | None = None
    ) -> Chain:
        return cls.from_returns(definition, raw, total_returns(definition, raw), known)

    @classmethod
    def from_returns(
        cls,
        definition: Definition,
        raw: RawPrices,
        returns: TotalReturns,
        known: Signals | None = None,
        held: Weights | None = None,
    ) -> Chain:
        """`held` are its weights, if another index is known to have the same."""
        decided = decide(definition, raw, returns, known)
        held = held or follow(definition, raw, returns, decided)
        published = levels(definition, raw, returns, decided, held)
        return cls(definition, raw, returns, decided, held, published)

    def in_force(self, day: Day) -> Chain:
        """The history that a day's level continues from, until the next correction if any."""
        if not self.revisions:
            return self
        following = self.revisions.next_material(day)
        if following is None:
            return self.under(self.revisions, self.raw_prices.last_day, self.signals)
        earlier = self.revisions.before(following["revision"])
        return self.under(earlier, following["after"], self.signals)

    def under(self, revisions: Revisions, last: Day, known: Signals) -> Chain:
        """Calculated again through a day, from the stored inputs with these revisions."""
        raw = revisions.applied_to(self.raw_prices.through(last))
        return Chain.from_raw(self.definition, raw, known.on(raw.days))

    def rows(self, table: Table) -> pd.DataFrame:
        output: Output = getattr(self, TABLES[table.name][0].STAGE)
        return output.rows(table)


def next_output(definition: Definition, earlier: Sequence[Any], known: Signals | None) -> Output:
    """The output of the stage that follows the `earlier` ones, of which raw prices is the first."""
    stage = (total_returns, partial(signals, known=known), weights, levels)[len(earlier) - 1]
    return stage(definition, *earlier)
