"""Stage 3."""

import pandas as pd

from assets.stage import Stage, rows_a_day
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.signals import signals


def _calculate(agent: Agent, through: Day) -> Signals:
    raw, returns = agent.output(RawPrices, through), agent.output(TotalReturns, through)
    return signals(agent.definition, raw, returns, known=agent.decisions())


def _facts(output: Signals, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    return {"signals": rows_a_day(output.signals, days)}


STAGE = Stage(
    Signals, "The evidence and the optimisations behind each decision.", _calculate, _facts
)
