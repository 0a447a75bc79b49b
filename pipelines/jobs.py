"""An index's jobs, and how the command line runs one in its own process."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
from pydantic import Field

from assets.chain import index_assets
from assets.daily_files import daily_files_key
from assets.stage import as_failure, asset_key
from indexsmith.core.settings import Day
from indexsmith.desk import restatement
from indexsmith.desk.agent import Agents
from indexsmith.errors import IndexsmithError
from indexsmith.stages.chain import STAGES
from indexsmith.stages.definition import Definition
from pipelines.asset_jobs import NarrowAssetJob
from pipelines.tags import INDEX_TAG
from resources.run_locks import RunLocks

log = logging.getLogger("indexsmith")

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
IN_PROCESS = dg.in_process_executor
"""For each of our jobs, which are a single step: a process of its own would only add seconds."""

# Pools are in beta, which is no news to a user.
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def calculation_job(definition: Definition) -> NarrowAssetJob:
    keys = [*(asset_key(definition, each) for each in STAGES), daily_files_key(definition)]
    return NarrowAssetJob(
        f"calculate_{definition.id}",
        dg.AssetSelection.assets(*keys),
        description="Calculates a range of days, in order, in one run.",
        tags={INDEX_TAG: definition.id},
        executor_def=IN_PROCESS,
    )


def range_tags(first: Day, last: Day) -> dict[str, str]:
    return {
        "dagster/asset_partition_range_start": f"{first:%Y-%m-%d}",
        "dagster/asset_partition_range_end": f"{last:%Y-%m-%d}",
    }


class RestatementConfig(dg.Config):
    reason: str
    """Why published days are to change. It is kept for ever."""
    ids: list[str] = Field(default=[])
    """Apply only the late facts about these."""


def restatement_job(definition: Definition) -> dg.JobDefinition:
    @dg.op(name=f"restate_{definition.id}_history", pool=definition.id)
    def restate(
        context: dg.OpExecutionContext, config: RestatementConfig, agents: dg.ResourceParam[Agents]
    ) -> str:
        with as_failure():
            agent = agents.of(definition)
            outcome = restatement.restate(agent, config.reason, context.run_id, config.ids)
        context.log.info(outcome)
        return outcome

    @dg.job(
        name=f"restate_{definition.id}",
        description="Applies revised inputs, or a changed definition, to published days.",
        tags={INDEX_TAG: definition.id},
        executor_def=IN_PROCESS,
    )
    def job() -> None:
        restate()

    return job


def materialise(
    definition: Definition, agents: Agents, instance: dg.DagsterInstance, first: Day, last: Day
) -> Sequence[dg.AssetCheckEvaluation]:
    """Run the five assets on a range of days, and then write the daily files."""
    job = calculation_job(definition)
    definitions = dg.Definitions(
        [index_assets(definition)], jobs=[job], resources={"agents": agents}
    )
    result = execute(definitions.resolve_job_def(job.name), instance, tags=range_tags(first, last))
    return result.get_asset_check_evaluations()


def execute(
    job: dg.JobDefinition,
    instance: dg.DagsterInstance,
    config: Mapping[str, Any] | None = None,
    **options: Any,
) -> dg.ExecuteInProcessResult:
    """Run a job without Dagster's log. A refusal in it is raised again here."""
    config = QUIET | {**(config or {})}
    with RunLocks(instance).new_run() as run_id:
        try:
            return job.execute_in_process(config, instance=instance, run_id=run_id, **options)
        except dg.Failure as failure:
            raise IndexsmithError(failure.description) from None
        except Exception as error:
            for event in instance.all_logs(run_id, of_type=dg.DagsterEventType.STEP_FAILURE):
                error.add_note(f"It came in the step {event.step_key} of run {run_id}.")
            raise
