"""Whether a home belongs to a cluster, and where its servers are. This needs no extra."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from indexsmith.errors import IndexsmithError
from indexsmith.store.home import HomeFolder

POSTGRES_URL = "INDEXSMITH_POSTGRES_URL"
REDIS_URL = "INDEXSMITH_REDIS_URL"
ONLY_INDEX = "INDEXSMITH_WORKER_INDEX"
"""Set by a worker for each run, whose start would otherwise slow with the number of indices."""
CELERY_URLS = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
"""Celery prefers these variables to its settings, so another project's must not be inherited."""


class ClusterError(IndexsmithError):
    """A cluster cannot be started or reached."""


@dataclass(frozen=True)
class Cluster:
    home: HomeFolder

    @property
    def addresses(self) -> Path:
        """The home belongs to a cluster for as long as this file exists."""
        return self.home.dagster / "cluster.env"

    @property
    def local(self) -> Path:
        """The data and logs of the servers that `indexsmith cluster` starts."""
        return self.home.path / "cluster"

    def lock(self) -> BaseFileLock:
        """Held while those servers run."""
        return FileLock(self.local / "running.lock")

    def environment(self) -> dict[str, str]:
        if not self.addresses.exists():
            return {}
        try:
            lines = self.addresses.read_text(encoding="utf-8", errors="replace").splitlines()
        except OSError as error:
            raise ClusterError(f"Cannot read {self.addresses}. Check its permissions.") from error
        given = {name.strip(): url.strip() for name, _, url in (x.partition("=") for x in lines)}
        for name in (POSTGRES_URL, REDIS_URL):
            if not given.get(name):
                raise ClusterError(f"{self.addresses} has no address. Add a line {name}=URL.")
        celery = {f"CELERY_{name}": given[REDIS_URL] for name in CELERY_URLS}
        return {POSTGRES_URL: given[POSTGRES_URL], REDIS_URL: given[REDIS_URL], **celery}

    def check_usable(self) -> None:
        """Refuse before connecting: the ports of a stopped cluster may be another program's."""
        check_extra()
        if not self.local.exists():
            return
        try:
            with self.lock().acquire(blocking=False):
                raise ClusterError(
                    f"The cluster of {self.home.path} is not running. Start it with "
                    f"`indexsmith cluster`, or delete {self.addresses} to work without it."
                )
        except Timeout:
            return

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # By name, because the class comes with the extra.
            if type(error).__name__ != "DagsterPostgresException":
                raise
            cause = str(getattr(error.__cause__, "orig", error)).strip()
            raise ClusterError(
                f"Cannot use Dagster's PostgreSQL database: {cause}\n"
                f"Check that the server is running, and its address in {self.addresses}."
            ) from error


def check_extra() -> None:
    if not all(map(find_spec, ("dagster_celery", "dagster_postgres", "redis"))):
        raise ClusterError(
            "A cluster needs the extra `cluster`. Install it in indexsmith's folder with "
            "`pip install '.[cluster]'`."
        )
