"""The five stages, run in memory."""

from __future__ import annotations

import datetime as dt
import logging
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from indexsmith.catalogue import Source, load_definition
from indexsmith.definition import Definition
from indexsmith.errors import DataError
from indexsmith.market import Market, MarketData
from indexsmith.nesting import Held, with_indices
from indexsmith.notices import notices
from indexsmith.settings import Day, day
from indexsmith.stages.chain import Chain, as_exported, table_named
from indexsmith.stages.freezing import freeze
from indexsmith.stages.readiness import Readiness, readiness

log = logging.getLogger("indexsmith")


@dataclass(frozen=True, eq=False)
class Result:
    """An index's tables, with the columns that `indexsmith export` prints."""

    _chain: Chain

    @cached_property
    def levels(self) -> pd.DataFrame:
        return self.table("levels")

    @cached_property
    def weights(self) -> pd.DataFrame:
        return self.table("weights")

    @cached_property
    def signals(self) -> pd.DataFrame:
        return self.table("signals")

    @cached_property
    def notices(self) -> list[str]:
        """What a reader of the levels should know: simulated data, proxies, carried closes."""
        return notices(self._chain.definition, self._chain.rows)

    def table(self, name: str) -> pd.DataFrame:
        """Any table of any stage, such as `adjustments` or `optimisations`."""
        table = table_named(name)
        return as_exported(table, self._chain.rows(table), self._chain.definition)

    def __repr__(self) -> str:
        last = self.levels.iloc[-1]
        return f"<Result {self._chain.definition.id}: {last['level']} on {last['date']:%Y-%m-%d}>"


def calculate(
    index: Source | Definition, data: MarketData, *, through: dt.date | str | None = None
) -> Result:
    """Calculate an index from its start to the last day that has data, or to `through`.

    `index` is the id of a built-in index, the path of a YAML definition, or a dict of its keys.
    """
    if not isinstance(data, MarketData):
        raise DataError("calculate needs a MarketData, such as MarketData.read('my_data').")
    definition = load_definition(index)
    chain, ready = _calculated(definition, data, day(through) if through else None)
    result = Result(chain)
    for notice in [*result.notices, *([f"{ready.reason}."] if ready.held_up else [])]:
        log.warning("%s: %s", definition.id, notice)
    return result


def _calculated(
    definition: Definition, data: MarketData, through: Day | None
) -> tuple[Chain, Readiness]:
    """The indices that it holds are calculated first."""
    held = {}
    for component, inner in definition.indices.items():
        chain, _ = _calculated(inner, data, through and max(through, inner.start_day))
        held[component] = Held.of(inner, chain.rows)
    market = Market.of(with_indices(data, held))
    ready = readiness(definition, market, through)
    return Chain.from_raw(definition, freeze(definition, market, ready.days[-1])), ready
