"""Stage 5. What it writes is published."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from assets import reconciliation, staleness
from assets.stage import Check, Stage
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.levels import Levels
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.levels import levels

UNWARNED = Check("holdings_without_warning", "No new day has a warning on what the index holds.")
TOLD = 10


def _calculate(agent: Agent, through: Day) -> Levels:
    return levels(
        agent.definition,
        agent.output(RawPrices, through),
        agent.output(TotalReturns, through),
        agent.output(Signals, through),
        agent.output(Weights, through),
    )


def _facts(output: Levels, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    rows = output.levels.set_index("date")
    return {"level": rows["level"], "return": rows["level"].pct_change(), "status": rows["status"]}


def _review(agent: Agent, through: Day) -> Iterator[dg.AssetCheckResult]:
    yield staleness.result(agent)
    yield from reconciliation.result(agent)
    warnings = agent.warnings["message"]
    lines = [f"Warnings on what {agent.definition.id} holds: {len(warnings):,}.", *warnings[-TOLD:]]
    yield dg.AssetCheckResult(
        check_name=UNWARNED.name,
        passed=warnings.empty,
        severity=dg.AssetCheckSeverity.WARN,
        description="\n".join(lines) if len(warnings) else None,
    )


def _describe(agent: Agent, output: Levels, last: Day) -> dict[str, Any]:
    latest = output.levels[output.levels["date"] <= last].iloc[-1]
    return {
        "index": agent.definition.name or agent.definition.id,
        "last level": float(latest["level"]),
        "last date": f"{latest['date']:%Y-%m-%d}",
        "notices": " ".join(agent.notices()) or "none",
    }


STAGE = Stage(
    Levels,
    "The published levels. They change only through a restatement.",
    _calculate,
    _facts,
    checks=[staleness.UP_TO_DATE, reconciliation.MATCHES, UNWARNED],
    review=_review,
    describe=_describe,
)
