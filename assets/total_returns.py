"""Stage 2."""

import dagster as dg

from assets.stage import stage_asset
from indexsmith.definition import Definition
from indexsmith.settings import Day
from indexsmith.stages.raw_prices import RawPrices
from indexsmith.stages.total_returns import TotalReturns, total_returns
from resources.agent import Agent


def total_returns_asset(definition: Definition) -> dg.AssetsDefinition:
    description = "Each component's return with its corporate actions, or its proxy's."
    return stage_asset(definition, TotalReturns, _calculate, description)


def _calculate(agent: Agent, through: Day) -> TotalReturns:
    return total_returns(agent.definition, agent.output(RawPrices, through))
