"""Telling someone of what went wrong in one of our runs, and in nobody else's."""

from collections.abc import Collection, Iterator

import dagster as dg

from assets.levels import UNWARNED
from indexsmith.desk.outbox import Outbox
from indexsmith.store.home import HomeFolder
from pipelines.alerts import Alert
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
    """A run that only repeats the fault of its job's run before is the same event."""
    if not (fault := _fault(instance, run)):
        return
    before = instance.get_runs(dg.RunsFilter(job_name=run.job_name), cursor=run.run_id, limit=1)
    if not before or _fault(instance, before[0]) != fault:
        yield Alert(
            id=run.run_id,
            event="check_failed" if run.is_success else "run_failed",
            index=run.tags.get(INDEX_TAG) or _sole_index(run),
            text=f"{run.job_name}: {fault}",
            run_id=run.run_id,
        )


def _sole_index(run: dg.DagsterRun) -> str | None:
    names = {key.path[0] for key in run.asset_selection or () if key.path[-1] == "levels"}
    return names.pop() if len(names) == 1 else None


def _fault(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str | None:
    def logged(kind: dg.DagsterEventType) -> list[dg.DagsterEvent]:
        return [entry.get_dagster_event() for entry in instance.all_logs(run.run_id, kind)]

    if run.is_success:
        checks = [e.asset_check_evaluation_data for e in logged(Kind.ASSET_CHECK_EVALUATION)]
        failed = [c for c in checks if not c.passed and c.severity is dg.AssetCheckSeverity.ERROR]
        return "\n".join(check.description or check.check_name for check in failed)
    reasons = [
        (failure.user_failure_data and failure.user_failure_data.description)
        or failure.error_display_string.strip()
        for failure in (event.step_failure_data for event in logged(Kind.STEP_FAILURE))
    ]
    return "\n".join(reasons) or next((event.message for event in logged(Kind.RUN_FAILURE)), None)
