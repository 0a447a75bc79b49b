"""Tells a run whose process was killed from one that is still at work.

The process holds a file lock while it runs, and the system frees that lock if it dies. Without
this, a killed run would stay in progress and keep its index's pool for ever.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dagster import DagsterInstance, DagsterRun, DefaultRunLauncher
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from filelock import BaseFileLock, FileLock, Timeout

KILLED = "The process of this run ended without finishing it."

_held: dict[Path, BaseFileLock] = {}
"""This process's locks, by their marks."""


class RunLocks:
    """A run is locked while its process works on it, and marked until it is known to have ended.

    The mark outlasts the run's last event, because Dagster records the status only after that.
    """

    def __init__(self, instance: DagsterInstance) -> None:
        self._instance = instance
        self._folder = Path(instance.root_directory, "running")

    @contextmanager
    def new_run(self) -> Iterator[str]:
        """The id for a run of this process, locked from before Dagster knows of it."""
        run_id = str(uuid.uuid4())
        try:
            self.hold(run_id)
            yield run_id
        except BaseException:
            # If the storage is what failed, the mark stays for the next process to find.
            with suppress(Exception):
                run = self._instance.get_run_by_id(run_id)
                if run and not run.is_finished:
                    self._instance.report_run_failed(run, KILLED)
            raise
        finally:
            self._let_go(run_id)

    def hold(self, run_id: str) -> None:
        mark = self._folder / run_id
        if mark not in _held:
            self._folder.mkdir(exist_ok=True)
            self._forget_finished()
            _held[mark] = self._lock(run_id)
            _held[mark].acquire()
            mark.touch()

    def abandoned(self, run_id: str) -> DagsterRun | None:
        """The run, if it is unfinished and its process has gone."""
        run = self._instance.get_run_by_id(run_id) if self._is_free(run_id) else None
        return run if run and not run.is_finished else None

    def fail_abandoned(self) -> None:
        """Do what the run monitor does, for homes where no daemon is running."""
        for run_id in filter(self._is_free, self._marked()):
            if run := self.abandoned(run_id):
                self._instance.report_run_failed(run, KILLED)
            self._forget(run_id)

    def _forget_finished(self) -> None:
        for run_id in self._marked():
            run = self._instance.get_run_by_id(run_id)
            if run and run.is_finished:
                self._forget(run_id)

    def _marked(self) -> list[str]:
        return [path.name for path in self._folder.glob("*") if not path.suffix]

    def _is_free(self, run_id: str) -> bool:
        mark = self._folder / run_id
        if mark in _held or not mark.exists():
            return False
        try:
            with self._lock(run_id).acquire(blocking=False):
                return True
        except Timeout:
            return False

    def _let_go(self, run_id: str) -> None:
        if lock := _held.pop(self._folder / run_id, None):
            lock.release(force=True)

    def _forget(self, run_id: str) -> None:
        self._let_go(run_id)
        for name in (run_id, f"{run_id}.lock"):
            (self._folder / name).unlink(missing_ok=True)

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
