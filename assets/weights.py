"""Stage 4."""

from collections.abc import Iterator

import dagster as dg
import pandas as pd

from assets.raw_prices import check_results
from assets.stage import Check, Stage
from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.weights import weights


def _calculate(agent: Agent, through: Day) -> Weights:
    raw, returns = agent.output(RawPrices, through), agent.output(TotalReturns, through)
    return weights(agent.definition, raw, returns, agent.output(Signals, through))


def _facts(output: Weights, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    held = output.weight.reindex(days)
    return {"holdings": held.count(axis=1), "largest weight": held.max(axis=1)}


def _review(agent: Agent, through: Day) -> Iterator[dg.AssetCheckResult]:
    raw, held = agent.output(RawPrices, through), agent.output(Weights, through)
    found = quality.inspect_holdings(agent.definition, raw, held)
    return check_results(agent, quality.HOLDING_CHECKS, found[found["date"] > agent.published])


STAGE = Stage(
    Weights,
    "Weights, index shares and the divisor, with a log of every adjustment.",
    _calculate,
    _facts,
    checks=[Check(c.name, f"Fails if: {c.description}") for c in quality.HOLDING_CHECKS],
    review=_review,
)
