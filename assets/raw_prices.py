"""Stage 1, with the checks on the quality of its inputs."""

from collections.abc import Iterable, Iterator

import dagster as dg
import pandas as pd

from assets.market import market_key
from assets.metadata import as_table
from assets.stage import Check, Stage, asset_key, rows_a_day
from indexsmith import quality
from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.desk.pending import late_warning
from indexsmith.records.levels import Levels
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition

UNREVISED = Check("published_inputs_unrevised", "No late fact moves a published level.")
ALWAYS_READ = ("prices", "actions", "securities", "fx", "proxies", "compositions")
SHOWN = 25
WARN, ERROR = dg.AssetCheckSeverity.WARN, dg.AssetCheckSeverity.ERROR


def _inputs(definition: Definition) -> list[dg.AssetKey]:
    tables = [*ALWAYS_READ, *["rates"] * definition.ever("cash"), *definition.REFERENCE_TABLES]
    held = (asset_key(index, Levels) for index in definition.indices.values())
    return list(dict.fromkeys([*map(market_key, tables), *held]))


def _freeze(agent: Agent, through: Day) -> RawPrices:
    return agent.inputs(through)[0]


def _facts(output: RawPrices, days: pd.DatetimeIndex) -> dict[str, pd.Series]:
    return {
        "closes": output.close.reindex(days).count(axis=1),
        "carried": rows_a_day(output.carried, days),
        "actions": rows_a_day(output.actions, days),
    }


def _inspect(agent: Agent, through: Day) -> Iterator[dg.AssetCheckResult]:
    warning = late_warning(agent)
    yield dg.AssetCheckResult(
        check_name=UNREVISED.name, passed=not warning, severity=WARN, description=warning
    )
    findings = agent.inputs(through)[1]
    yield from check_results(agent, quality.CHECKS, findings)


def check_results(
    agent: Agent, checks: Iterable[quality.Check], findings: pd.DataFrame
) -> Iterator[dg.AssetCheckResult]:
    blocking = agent.blocking(findings) if len(findings) else findings
    with_findings = set(findings["check"])
    for check in checks:
        severity = ERROR if check.blocking else WARN
        if check.name not in with_findings:
            yield dg.AssetCheckResult(
                check_name=check.name, passed=True, severity=severity, metadata={"found": 0}
            )
            continue
        found = findings[findings["check"] == check.name]
        standing = blocking[blocking["check"] == check.name] if check.blocking else found
        description = None
        if len(standing) and check.blocking:
            description = str(quality.refusal(agent.definition, standing))
        elif len(standing):
            description = f"{check.name}: {len(found):,}, the latest: {found['message'].iloc[-1]}"
        shown = as_table(found[["date", "id", "message"]].tail(SHOWN))
        yield dg.AssetCheckResult(
            check_name=check.name,
            passed=standing.empty,
            severity=severity,
            description=description,
            metadata={"found": len(found), "findings": shown},
        )


STAGE = Stage(
    RawPrices,
    "The closes, actions, rates and reference data as used, frozen day by day.",
    _freeze,
    _facts,
    _inputs,
    [UNREVISED, *(Check(c.name, f"Fails if: {c.description}", c.blocking) for c in quality.CHECKS)],
    _inspect,
)
