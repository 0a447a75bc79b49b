"""The check of an index's levels against the official ones, where those are loaded."""

from collections.abc import Iterator

import dagster as dg

from assets.stage import Check
from indexsmith.desk.agent import Agent
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import LEVELS
from indexsmith.reports.reconciliation import compare, official_id
from indexsmith.store.market_store import MarketStore

MATCHES = Check(
    "matches_official_levels",
    f"Compares daily returns with the prices of {official_id('INDEX')}. Skipped without them.",
)


def result(agent: Agent) -> Iterator[dg.AssetCheckResult]:
    """None without official levels, where a pass would be a false comfort."""
    definition = agent.definition
    prices = MarketStore(agent.home.market).read("prices", [official_id(definition.id)])
    if prices.empty:
        return
    try:
        official = prices.set_index("date")["close"]
        comparison = compare(agent.store.rows(LEVELS), official, definition.level_decimals)
    except IndexsmithError as refusal:
        yield _result(passed=False, description=str(refusal))
        return
    advice = f" Run `indexsmith reconcile {definition.id}`." * (not comparison.agrees)
    yield _result(
        passed=comparison.agrees,
        description=comparison.verdict + advice,
        returns_compared=len(comparison.steps),
        compared_through=f"{comparison.steps.index[-1]:%F}",
        breaks=len(comparison.breaks),
    )


def _result(passed: bool, description: str, **metadata: int | str) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=MATCHES.name,
        passed=passed,
        severity=dg.AssetCheckSeverity.WARN,
        description=description,
        metadata=metadata,
    )
