"""Stage 4."""

import dagster as dg

from assets.stage import stage_asset
from indexsmith.definition import Definition
from indexsmith.settings import Day
from indexsmith.stages.raw_prices import RawPrices
from indexsmith.stages.signals import Signals
from indexsmith.stages.total_returns import TotalReturns
from indexsmith.stages.weights import Weights, weights
from resources.agent import Agent


def weights_asset(definition: Definition) -> dg.AssetsDefinition:
    description = "Weights, index shares and the divisor, with a log of every adjustment."
    return stage_asset(definition, Weights, _calculate, description, describe=_describe)


def _calculate(agent: Agent, through: Day) -> Weights:
    raw, returns = agent.output(RawPrices, through), agent.output(TotalReturns, through)
    return weights(agent.definition, raw, returns, agent.output(Signals, through))


def _describe(agent: Agent, output: Weights, last: Day) -> dict[str, int]:
    return {"holdings": int(output.weight.loc[last].count())}
