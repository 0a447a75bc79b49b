"""PostgreSQL, Redis and workers on this machine, started and stopped as one."""

import logging
import os
import secrets
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import Timeout

from indexsmith.store.database import replace_file
from indexsmith.store.home import HomeFolder
from resources import servers
from resources.cluster import POSTGRES_URL, REDIS_URL, Cluster, ClusterError, check_extra
from resources.instance import environment, open_instance
from resources.servers import LOOPBACK, Server

log = logging.getLogger("indexsmith")

WORKERS = 2


@contextmanager
def local_servers(home: HomeFolder) -> Iterator[list[Server]]:
    """PostgreSQL and Redis, to which the home belongs from now on."""
    cluster = Cluster(home)
    check_extra()
    servers.program("redis-server", "redis-server")
    servers.postgres_programs(cluster.local / "postgres")
    with _reserved(cluster), ExitStack() as stack:
        password, (postgres_port, redis_port) = _password(cluster), _free_ports(2)
        started = [
            stack.enter_context(
                servers.postgres(cluster.local / "postgres", postgres_port, password)
            ),
            stack.enter_context(servers.redis(cluster.local / "redis", redis_port, password)),
        ]
        database = f"postgresql+psycopg2://dagster:{password}@{LOOPBACK}:{postgres_port}/postgres"
        _write_secret(
            cluster.addresses,
            f"{POSTGRES_URL}={database}?sslmode=disable&gssencmode=disable\n"
            f"{REDIS_URL}=redis://:{password}@{LOOPBACK}:{redis_port}/0\n",
        )
        # This also creates Dagster's tables, before several workers would each try to.
        with open_instance(home) as instance:
            if type(instance.run_launcher).__name__ != "WatchfulCeleryLauncher":
                cluster.addresses.unlink()
                raise ClusterError(
                    f"{home.dagster / 'dagster.yaml'} has been edited, and is not a cluster's. "
                    "Move it away, start the cluster, and repeat your edits in the new file."
                )
        yield started


class Worker:
    def __init__(self, home: HomeFolder, number: int) -> None:
        self._home, self._name, self._stack = home, f"worker-{number}", ExitStack()

    def start(self) -> None:
        self.stop()
        self._server = self._stack.enter_context(
            servers.running(
                [sys.executable, "-m", "pipelines.worker", self._name],
                Cluster(self._home).local / f"{self._name}.log",
                signal.SIGTERM,
                cwd=self._home.dagster,
                env={"PYTHONWARNINGS": "ignore"} | os.environ | environment(self._home),
            )
        )
        log.info("%s is process %d", self._name, self._server.process.pid)

    def keep_alive(self) -> None:
        """Replace a worker that was killed. One that gave up by itself would do so again."""
        code = self._server.process.poll()
        if code is not None and code > 0:
            self._server.check_alive()
        if code is not None:
            log.warning("%s was ended", self._name)
            self.start()

    def stop(self) -> None:
        self._stack.close()


@contextmanager
def local_workers(home: HomeFolder) -> Iterator[list[Worker]]:
    workers = [Worker(home, number + 1) for number in range(WORKERS)]
    with ExitStack() as stack:
        for worker in workers:
            stack.callback(worker.stop)
            worker.start()
        yield workers


@contextmanager
def _reserved(cluster: Cluster) -> Iterator[None]:
    if cluster.addresses.exists() and not cluster.local.exists():
        raise ClusterError(
            f"{cluster.addresses} names other servers. Start only workers, with "
            "`python -m pipelines.worker`, or delete that file."
        )
    try:
        cluster.local.mkdir(parents=True, exist_ok=True)
        held = cluster.lock().acquire(timeout=1)
    except Timeout:
        raise ClusterError(
            f"The cluster of {cluster.home.path} is already running. Use it, or stop it first."
        ) from None
    except OSError as error:
        raise ClusterError(f"Cannot use {cluster.local}: {error}. Check its permissions.") from None
    with held:
        yield


def _password(cluster: Cluster) -> str:
    path = cluster.local / "password"
    if not path.exists():
        _write_secret(path, secrets.token_hex(16))
    return path.read_text()


def _write_secret(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    usual = os.umask(0o077)
    try:
        replace_file(path, text.encode())
    finally:
        os.umask(usual)


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        taken = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in taken]
