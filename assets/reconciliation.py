"""The check of an index's levels against the official ones, where those are loaded."""

from collections.abc import Iterator

import dagster as dg

from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import LEVELS
from indexsmith.reports.reconciliation import compare, official_id
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore

NAME = "matches_official_levels"


def reconciliation_check(definition: Definition) -> dg.AssetChecksDefinition:
    series = official_id(definition.id)
    spec = dg.AssetCheckSpec(
        NAME,
        asset=dg.AssetKey([definition.id, "levels"]),
        description=f"Compares daily returns with the prices of {series}. Skipped without them.",
    )

    # Being able to subset is what lets it give no result, where a pass would be a false comfort.
    @dg.multi_asset_check(name=f"{definition.id}__{NAME}", specs=[spec], can_subset=True)
    def check() -> Iterator[dg.AssetCheckResult]:
        home = HomeFolder.current()
        official = MarketStore(home.market).read("prices", [series]).set_index("date")["close"]
        if official.empty:
            return
        try:
            levels = IndexStore(home.index(definition.id)).rows(LEVELS)
            comparison = compare(levels, official, definition.level_decimals)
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

    return check


def _result(passed: bool, description: str, **metadata: int | str) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        passed=passed,
        severity=dg.AssetCheckSeverity.WARN,
        description=description,
        metadata=metadata,
    )
