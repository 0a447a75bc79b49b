"""Stage 4."""

import dagster as dg

from assets.stage import stage_asset
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.definition import Definition
from indexsmith.stages.weights import weights


def weights_asset(definition: Definition) -> dg.AssetsDefinition:
    description = "Weights, index shares and the divisor, with a log of every adjustment."
    return stage_asset(definition, Weights, _calculate, description, describe=_describe)


def _calculate(agent: Agent, through: Day) -> Weights:
    raw, returns = agent.output(RawPrices, through), agent.output(TotalReturns, through)
    return weights(agent.definition, raw, returns, agent.output(Signals, through))


def _describe(agent: Agent, output: Weights, last: Day) -> dict[str, int]:
    return {"holdings": int(output.weight.loc[last].count())}
