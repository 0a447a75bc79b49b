"""Stage 3."""

import dagster as dg

from assets.stage import stage_asset
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition
from indexsmith.stages.signals import signals


def signals_asset(definition: Definition) -> dg.AssetsDefinition:
    description = "The evidence and the optimisations behind each decision."
    return stage_asset(definition, Signals, _calculate, description)


def _calculate(agent: Agent, through: Day) -> Signals:
    raw, returns = agent.output(RawPrices, through), agent.output(TotalReturns, through)
    return signals(agent.definition, raw, returns, known=agent.output(Signals, agent.published))
