"""Stage 2."""

import dagster as dg

from assets.stage import stage_asset
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition
from indexsmith.stages.total_returns import total_returns


def total_returns_asset(definition: Definition) -> dg.AssetsDefinition:
    description = "Each component's return with its corporate actions, or its proxy's."
    return stage_asset(definition, TotalReturns, _calculate, description)


def _calculate(agent: Agent, through: Day) -> TotalReturns:
    return total_returns(agent.definition, agent.output(RawPrices, through))
