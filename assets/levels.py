"""Stage 5. What it writes is published."""

from typing import Any

import dagster as dg

from assets.stage import stage_asset
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.records.levels import Levels
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.records.weights import Weights
from indexsmith.stages.definition import Definition
from indexsmith.stages.levels import levels


def levels_asset(definition: Definition) -> dg.AssetsDefinition:
    description = "The published levels. They change only through a restatement."
    return stage_asset(definition, Levels, _calculate, description, describe=_describe)


def _calculate(agent: Agent, through: Day) -> Levels:
    return levels(
        agent.definition,
        agent.output(RawPrices, through),
        agent.output(TotalReturns, through),
        agent.output(Signals, through),
        agent.output(Weights, through),
    )


def _describe(agent: Agent, output: Levels, last: Day) -> dict[str, Any]:
    latest = output.levels[output.levels["date"] <= last].iloc[-1]
    return {
        "index": agent.definition.name or agent.definition.id,
        "last level": float(latest["level"]),
        "last date": f"{latest['date']:%Y-%m-%d}",
        "status": latest["status"],
        "notices": " ".join(agent.store.notices()) or "none",
    }
