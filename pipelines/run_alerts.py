"""Telling someone of what went wrong in one of our runs, and in nobody else's."""

from collections.abc import Collection, Iterator
from typing import cast

import dagster as dg

from assets.chain import STEP_SUFFIX
from assets.levels import UNWARNED
from indexsmith.desk.outbox import Outbox
from indexsmith.store.home import HomeFolder
from pipelines.alerts import Alert
from pipelines.book import REFUSED
from pipelines.tags import INDEX_TAG, PREFIX
from resources.instance import is_own_instance

Kind = dg.DagsterEventType


def run_alert_sensors(home: HomeFolder, ours: Collection[dg.AssetKey]) -> list[dg.SensorDefinition]:
    def tell(context: dg.RunStatusSensorContext) -> None:
        run = context.dagster_run
        tagged = any(tag.startswith(PREFIX) for tag in run.tags)
        if tagged or any(key in ours for key in run.asset_selection or ()):
            for alert in [*_warnings(context.instance, run), *_alerts(context.instance, run)]:
                context.log.info(alert.text)
                Outbox(home).put(alert.model_dump(mode="json"))

    return [
        dg.run_status_sensor(
            status,
            name=name,
            description=f"Hands `alerts` {what}.",
            minimum_interval_seconds=10,
            # A run of the command line belongs to no code location.
            monitor_all_code_locations=is_own_instance(home),
            default_status=dg.DefaultSensorStatus.RUNNING,
        )(tell)
        for name, status, what in [
            ("failed_runs", dg.DagsterRunStatus.FAILURE, "the reason why a run failed"),
            ("failed_checks", dg.DagsterRunStatus.SUCCESS, "what failed in a run that succeeded"),
        ]
    ]


def _warnings(instance: dg.DagsterInstance, run: dg.DagsterRun) -> Iterator[Alert]:
    """One for each index. A run may publish days with warnings, and then fail on a later one."""
    for entry in instance.all_logs(run.run_id, Kind.ASSET_CHECK_EVALUATION):
        check = entry.get_dagster_event().asset_check_evaluation_data
        if check.check_name == UNWARNED.name and not check.passed:
            index = check.asset_key.path[0]
            yield Alert(
                id=f"{run.run_id}/{index}/warnings",
                event="quality_warning",
                index=index,
                text=check.description or "",
                run_id=run.run_id,
            )


def _alerts(instance: dg.DagsterInstance, run: dg.DagsterRun) -> Iterator[Alert]:
    """One for each index. A fault that only repeats that of the job's run before is no news."""
    if not (faults := _faults(instance, run)):
        return
    before = instance.get_runs(dg.RunsFilter(job_name=run.job_name), cursor=run.run_id, limit=1)
    told = _faults(instance, before[0]) if before else {}
    for index in (index for index in faults if faults[index] != told.get(index)):
        yield Alert(
            id=run.run_id if len(faults) == 1 else f"{run.run_id}/{index}",
            event="check_failed" if run.is_success else "run_failed",
            index=index,
            text=f"{run.job_name}: {faults[index]}",
            run_id=run.run_id,
        )


def _faults(instance: dg.DagsterInstance, run: dg.DagsterRun) -> dict[str | None, str]:
    """What went wrong, by the index that it is about, if any."""

    def logged(kind: dg.DagsterEventType) -> list[dg.DagsterEvent]:
        return [entry.get_dagster_event() for entry in instance.all_logs(run.run_id, kind)]

    own, faults = run.tags.get(INDEX_TAG), dict[str | None, str]()
    if not run.is_failure:
        for check in (e.asset_check_evaluation_data for e in logged(Kind.ASSET_CHECK_EVALUATION)):
            if not check.passed and check.severity is dg.AssetCheckSeverity.ERROR:
                faults[own or check.asset_key.path[0]] = check.description or check.check_name
        return faults
    for event in logged(Kind.STEP_FAILURE):
        failure, step = event.step_failure_data, event.step_key or ""
        stated = failure.user_failure_data
        if stated and REFUSED in stated.metadata:
            faults |= cast("dict[str | None, str]", stated.metadata[REFUSED].value)
            continue
        index = step.removesuffix(STEP_SUFFIX) if step.endswith(STEP_SUFFIX) else own
        faults[index] = (stated and stated.description) or failure.error_display_string.strip()
    return faults or {own: " ".join(event.message or "" for event in logged(Kind.RUN_FAILURE))}
