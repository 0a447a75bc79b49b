"""Stage 1, with the checks on the quality of its inputs."""

from collections.abc import Iterator

import dagster as dg

from assets.market import market_key
from assets.metadata import as_table
from assets.stage import asset_key, stage_asset
from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.desk.restatement import revised_inputs
from indexsmith.errors import DataError
from indexsmith.records.differences import described
from indexsmith.records.levels import Levels
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition

UNREVISED = "published_inputs_unrevised"
ALWAYS_READ = ("prices", "actions", "securities", "fx", "proxies", "compositions")
SHOWN = 25
WARN, ERROR = dg.AssetCheckSeverity.WARN, dg.AssetCheckSeverity.ERROR


def raw_prices_asset(definition: Definition) -> dg.AssetsDefinition:
    key = asset_key(definition, RawPrices)
    tables = [*ALWAYS_READ, *["rates"] * bool(definition.cash), *definition.REFERENCE_TABLES]
    unrevised = "No input of a published day has since been revised or come late."
    return stage_asset(
        definition,
        RawPrices,
        _freeze,
        "The closes, actions, rates and reference data as used, frozen day by day.",
        inputs=[
            *map(market_key, tables),
            *(asset_key(held, Levels) for held in definition.indices.values()),
        ],
        checks=[
            dg.AssetCheckSpec(UNREVISED, asset=key, description=unrevised),
            *(
                dg.AssetCheckSpec(name, asset=key, blocking=blocking, description=f"Fails if: {it}")
                for name, blocking, it in quality.CHECKS
            ),
        ],
        inspect=_inspect,
    )


def pending_revisions(agent: Agent) -> str | None:
    """A warning, if the market no longer holds what the published days used."""
    name = agent.definition.id
    try:
        found = revised_inputs(agent)
    except DataError as error:
        return f"The inputs of published days are no longer all there. {error}"
    if found.empty:
        return None
    return (
        f"Inputs of published days have been revised ({'; '.join(described(found, 2))}). The "
        f"levels stand as published: see `indexsmith status {name}`, and `indexsmith restate`."
    )


def _freeze(agent: Agent, through: Day) -> RawPrices:
    if through > agent.published and (ready := agent.readiness(through)).held_up:
        raise DataError(
            f"{agent.definition.id}: {ready.reason}. Load it, or ask only for days through "
            f"{ready.days[-1]:%Y-%m-%d}."
        )
    return agent.inputs(through)[0]


def _inspect(agent: Agent, through: Day) -> Iterator[dg.AssetCheckResult]:
    warning = pending_revisions(agent)
    yield dg.AssetCheckResult(
        check_name=UNREVISED, passed=not warning, severity=WARN, description=warning
    )
    findings = agent.inputs(through)[1]
    blocking = agent.blocking(findings)
    for check in quality.CHECKS:
        found = findings[findings["check"] == check.name]
        standing = blocking[blocking["check"] == check.name] if check.blocking else found
        description = None
        if len(standing) and check.blocking:
            description = str(quality.refusal(agent.definition, standing))
        elif len(standing):
            description = f"{check.name}: {len(found):,}, the latest: {found['message'].iloc[-1]}"
        table = {"findings": as_table(found[["date", "id", "message"]].tail(SHOWN))}
        yield dg.AssetCheckResult(
            check_name=check.name,
            passed=standing.empty,
            severity=ERROR if check.blocking else WARN,
            description=description,
            metadata={"found": len(found), **(table if len(found) else {})},
        )
