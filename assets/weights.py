"""Stage 4."""

import pandas as pd

from assets.stage import Stage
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


STAGE = Stage(
    Weights,
    "Weights, index shares and the divisor, with a log of every adjustment.",
    _calculate,
    _facts,
)
