"""Tells a run whose process was killed from one that is still at work.

The process holds a file lock while it runs, and the system frees that lock if it dies. Without
this, a killed run would stay in progress and keep its index's pool for ever.
"""

from pathlib import Path

from dagster import DagsterInstance, DagsterRun, DagsterRunStatus, DefaultRunLauncher, RunsFilter
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from filelock import BaseFileLock, FileLock, Timeout

KILLED = "The process of this run ended without finishing it."


class RunLocks:
    """A run is marked from its start to its end, and locked while its process lives."""

    def __init__(self, instance: DagsterInstance) -> None:
        self._folder = Path(instance.root_directory, "running")
        self._held: dict[str, BaseFileLock] = {}

    def hold(self, run_id: str) -> None:
        self._folder.mkdir(exist_ok=True)
        lock = self._held.setdefault(run_id, self._lock(run_id))
        lock.acquire()
        (self._folder / run_id).touch()

    def release(self, run_id: str) -> None:
        (self._folder / run_id).unlink(missing_ok=True)
        if lock := self._held.pop(run_id, None):
            lock.release(force=True)
        (self._folder / f"{run_id}.lock").unlink(missing_ok=True)

    def abandoned(self, run_id: str) -> bool:
        mark = self._folder / run_id
        if not mark.exists():
            return False
        try:
            with self._lock(run_id).acquire(blocking=False):
                # The run may have ended properly since the first look.
                return mark.exists()
        except Timeout:
            return False

    def _lock(self, run_id: str) -> BaseFileLock:
        return FileLock(self._folder / f"{run_id}.lock", thread_local=False)


class WatchfulLauncher(DefaultRunLauncher):
    """The stock launcher, able to tell the daemon's run monitor that a run's process is gone."""

    @property
    def supports_check_run_worker_health(self) -> bool:
        return True

    def check_run_worker_health(self, run: DagsterRun) -> CheckRunHealthResult:
        if RunLocks(self._instance).abandoned(run.run_id):
            return CheckRunHealthResult(WorkerStatus.NOT_FOUND, KILLED)
        return CheckRunHealthResult(WorkerStatus.RUNNING)


def fail_abandoned_runs(instance: DagsterInstance) -> None:
    """Do what the run monitor does, for homes where no daemon is running."""
    locks = RunLocks(instance)
    unfinished = RunsFilter(statuses=[DagsterRunStatus.STARTED, DagsterRunStatus.CANCELING])
    for run in instance.get_runs(unfinished):
        if locks.abandoned(run.run_id):
            instance.report_run_failed(run, KILLED)
