"""The five stages, run in memory."""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from indexsmith import quality
from indexsmith.core.settings import Date, Day, day
from indexsmith.definitions.catalogue import Source, load_definition, versions_of
from indexsmith.errors import DataError, IndexsmithError, nearest
from indexsmith.market.market import Market
from indexsmith.quality.checked_inputs import checked_inputs
from indexsmith.readers.market_data import MarketData
from indexsmith.records.raw_prices import FIELDS
from indexsmith.reports.explanation import explain
from indexsmith.reports.notices import notices
from indexsmith.stages.chain import Chain, as_exported, table_named
from indexsmith.stages.definition import Definition
from indexsmith.stages.nesting import Held, with_indices
from indexsmith.stages.readiness import Readiness, readiness

log = logging.getLogger("indexsmith")

OF_THE_LEVEL = {
    "name", "identifiers", "base", "live", "variant", "withholding", "overlays", "level_decimals"
}  # fmt: skip
"""Members of a family that differ in no other key have the same prices and returns."""


@dataclass(frozen=True, eq=False)
class Result:
    """An index's tables, with the columns that `indexsmith export` prints."""

    _chain: Chain
    findings: pd.DataFrame
    """What the quality checks found: warnings, and the blocking findings that were accepted."""
    _relative: Callable[[Definition], Result] | None = None
    """Calculates a version of it from the same data."""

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
        return [
            *notices(self._chain.definition, self._chain.rows, self._chain.revisions),
            *quality.summary(self.findings),
        ]

    @cached_property
    def statistics(self) -> pd.Series:
        """Return, risk and turnover since the start, as `indexsmith backtest` prints them."""
        from indexsmith.reports.factsheet.variants import statistics

        return statistics(self._chain)

    def table(self, name: str) -> pd.DataFrame:
        """Any table of any stage, such as `adjustments` or `optimisations`."""
        if name == quality.FINDINGS.name:
            return self.findings
        table = table_named(name)
        chain = self._chain
        return as_exported(table, chain.rows(table), chain.definition, chain.raw_prices.renames)

    def version(self, id: str) -> Result:
        """Calculate one of the definition's `versions`, which makes no review again."""
        definition = self._chain.definition
        if id not in (versions := versions_of(definition)):
            raise IndexsmithError(f"{definition.id} has no version {id}.{nearest(id, versions)}")
        if self._relative is None:
            raise IndexsmithError(f"What {id} has published is home.result({id!r}).")
        return self._relative(versions[id])

    def explain(self, date: dt.date | str) -> str:
        """How a day's level came about, in the words of `indexsmith explain`."""
        return explain(self._chain, day_given(date, "explain"), findings=self.findings)

    def _repr_html_(self) -> str:
        from indexsmith.reports.factsheet.variants import figure

        return figure(self._chain)

    def __repr__(self) -> str:
        last = self.levels.iloc[-1]
        return f"<Result {self._chain.definition.id}: {last['level']} on {last['date']:%Y-%m-%d}>"


def calculate(
    index: Source | Definition,
    data: MarketData,
    *,
    through: dt.date | str | None = None,
    accept: Iterable[tuple[str, dt.date | str]] = (),
) -> Result:
    """Calculate an index from its start to the last day that has data, or to `through`.

    `index` is the id of a built-in index, the path of a YAML definition, or a dict of its keys.
    `accept` lists, by id and date, the values to use although a quality check blocks them.
    """
    if not isinstance(data, MarketData):
        raise DataError("calculate needs a MarketData, such as MarketData.read('my_data').")
    definition = load_definition(index)
    last_day = None if through is None else day_given(through, "through")
    result, ready = calculated(definition, data, last_day, _accepted(accept))
    for notice in [*result.notices, *([f"{ready.reason}."] if ready.held_up else [])]:
        log.warning("%s: %s", definition.id, notice)
    return result


def calculated(
    definition: Definition, data: MarketData, through: Day | None, accepted: set[tuple[str, Day]]
) -> tuple[Result, Readiness]:
    """The indices that it holds are calculated first, and their findings count as its own."""
    if definition.head:
        head, ready = calculated(definition.head, data, through, accepted)
        assert head._relative is not None
        return head._relative(definition), ready
    held, findings = {}, []
    for component, inner in definition.indices.items():
        result, _ = calculated(inner, data, through and max(through, inner.start_day), accepted)
        held[component] = Held.of(inner, result._chain.rows)
        findings.append(result.findings)
    market = Market.of(with_indices(data, held))
    ready = readiness(definition, market, through)
    own = _result(definition, market, ready.days[-1], accepted, findings)
    family = _Family(own, market, ready.days[-1], accepted, findings)

    def version(other: Definition) -> Result:
        return (
            family.version(other) if other.head else calculated(other, data, through, accepted)[0]
        )

    return replace(own, _relative=version), ready


@dataclass(eq=False)
class _Family:
    """Versions that follow their head's decisions, each built on what another has in common."""

    head: Result
    market: Market
    last_day: Day
    accepted: set[tuple[str, Day]]
    inherited: list[pd.DataFrame]

    def version(self, definition: Definition) -> Result:
        if (days := definition.partitions(self.last_day)).empty:
            raise DataError(
                f"{definition.id} starts on {definition.start}, after {self.last_day:%F}."
            )
        keys = self._input_keys(definition)
        alike = [each for each in self._members if self._input_keys(each._chain.definition) == keys]
        if not alike:
            result = _result(definition, self._decided, days[-1], self.accepted, self.inherited)
            if not result.findings["blocking"].any():  # Their advice names this version.
                self._members.append(result)
            return result

        chains = [each._chain for each in alike]
        held = next((c.weights for c in chains if _same_portfolio(c.definition, definition)), None)
        raw, returns = chains[0].raw_prices, chains[0].total_returns
        result = Result(Chain.from_returns(definition, raw, returns, held=held), alike[0].findings)
        if held is None:
            self._members.append(result)
        return result

    def _input_keys(self, member: Definition) -> dict[str, object]:
        own = self.head._chain.definition.versions.get(member.id, {})
        return {key: value for key, value in own.items() if key not in OF_THE_LEVEL}

    @cached_property
    def _members(self) -> list[Result]:
        """One for each portfolio so far, from the head with its decisions among its inputs."""
        chain = self.head._chain
        fields = self._decided.data.fields.assign(dated=lambda rows: rows["date"])
        raw = replace(chain.raw_prices, fields=FIELDS.conform(fields))
        return [Result(replace(chain, raw_prices=raw), self.head.findings)]

    @cached_property
    def _decided(self) -> Market:
        chain = self.head._chain
        chain.total_returns.lighten()  # Its reviews are over, and versions need the room.
        return self.market.with_fields(chain.definition.decisions_for_versions(chain.rows))


def _same_portfolio(one: Definition, other: Definition) -> bool:
    """Given the same inputs and decisions."""
    return (one.conventions, one.base) == (other.conventions, other.base)


def _result(
    definition: Definition,
    market: Market,
    last_day: Day,
    accepted: set[tuple[str, Day]],
    inherited: list[pd.DataFrame],
) -> Result:
    raw, found = checked_inputs(definition, market, last_day)
    _refuse_unaccepted(definition, found, accepted)
    chain = Chain.from_raw(definition, raw)
    findings = [*inherited, found, quality.inspect_holdings(definition, raw, chain.weights)]
    return Result(chain, quality.FINDINGS.join(findings))


def _refuse_unaccepted(
    definition: Definition, findings: pd.DataFrame, accepted: set[tuple[str, Day]]
) -> None:
    blocking = quality.unaccepted(findings, accepted)
    if len(blocking):
        lines = [str(quality.refusal(definition, blocking))]
        for each in blocking[blocking["message"].map(quality.can_be_accepted)][:1].itertuples():
            case = f"({each.id!r}, '{each.date:%F}')"
            lines.append(f"In Python, accept a value with calculate(..., accept=[{case}]).")
        raise DataError("\n".join(lines))


def day_given(date: object, keyword: str) -> Day:
    if isinstance(date, dt.datetime) and date is not pd.NaT:
        date = date.date()
    try:
        return day(TypeAdapter(Date).validate_python(str(date)))
    except ValidationError:
        raise IndexsmithError(f"{keyword} needs a date as YYYY-MM-DD, not {date}.") from None


def _accepted(accept: Iterable[tuple[str, dt.date | str]]) -> set[tuple[str, Day]]:
    try:
        return {(str(name), day_given(date, "accept")) for name, date in accept or ()}
    except (TypeError, ValueError):
        raise IndexsmithError(
            "accept needs a list of ids and dates, such as [('AAL', '2013-12-09')]."
        ) from None
