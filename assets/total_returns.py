"""Stage 2."""

import pandas as pd

from assets.stage import Stage, rows_a_day
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.total_returns import total_returns


def _calculate(agent: Agent, through: Day) -> TotalReturns:
    return total_returns(agent.definition, agent.output(RawPrices, through))


def _facts(output: TotalReturns, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    return {
        "components": output.price.reindex(days).count(axis=1),
        "on a proxy": rows_a_day(output.proxied, days),
    }


STAGE = Stage(
    TotalReturns,
    "Each component's return with its corporate actions, or its proxy's.",
    _calculate,
    _facts,
)
