"""Dagster's Celery run launcher, able to tell that a worker has died."""

from dagster import DagsterRun
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

from resources.run_locks import KILLED, RunLocks


class WatchfulCeleryLauncher(CeleryRunLauncher):  # type: ignore[misc]
    def check_run_worker_health(self, run: DagsterRun) -> CheckRunHealthResult:
        # Celery calls a killed worker's task started for ever, and knows nothing of the runs of
        # the command line. The run's lock is right about both.
        if RunLocks(self._instance).abandoned(run.run_id):
            return CheckRunHealthResult(WorkerStatus.NOT_FOUND, KILLED)
        return CheckRunHealthResult(WorkerStatus.RUNNING)

    def terminate(self, run_id: str) -> bool:
        run = self._instance.get_run_by_id(run_id)
        if run is None or run.is_finished or DAGSTER_CELERY_TASK_ID_TAG not in run.tags:
            return False
        # Otherwise the run would pass for one that lost its worker, and be tried again.
        self._instance.report_run_canceling(run)
        return super().terminate(run_id)
