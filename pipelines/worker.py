"""A Celery worker for the current home: `python -m pipelines.worker [NAME]`."""

import gc
import os
import socket
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from dagster import DagsterInstance
from dagster._grpc.types import ExecuteRunArgs
from dagster._serdes import unpack_value
from dagster._utils.interrupts import capture_interrupts

from assets.partitions import partitions
from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.store.home import HomeFolder
from pipelines.tags import INDEX_TAG
from pipelines.tracebacks import reported
from resources.cluster import ONLY_INDEX, Cluster, ClusterError
from resources.instance import environment, open_instance

PRELOADED = ("assets.chain", "indexsmith.stages.schemas", "pipelines.alerts", "pipelines.sensors")
SETTINGS = {
    "worker_concurrency": 1,
    # A new process for each run reads the definitions as they are then.
    "worker_max_tasks_per_child": 1,
    # A run that a busy worker had put aside would wait for it, and be lost with it.
    "worker_prefetch_multiplier": 1,
    "worker_disable_prefetch": True,
    "worker_proc_alive_timeout": 60,
    "broker_connection_retry_on_startup": True,
}


def work(home: HomeFolder, name: str) -> None:
    cluster = Cluster(home)
    if not cluster.addresses.exists():
        raise ClusterError(f"{home.path} has no cluster. Give its servers in {cluster.addresses}.")
    os.environ.update(environment(home))
    with open_instance(home) as instance:
        launcher: Any = instance.run_launcher

    from dagster_celery.tasks import create_execute_job_task

    app = launcher.celery

    class Run(app.Task):  # type: ignore[misc,name-defined]
        def __call__(self, execute_job_args_packed: Any) -> Any:
            _narrow_to(unpack_value(execute_job_args_packed, ExecuteRunArgs).run_id)
            # As `dagster api execute_run` does, so that a terminated run ends as cancelled.
            with capture_interrupts():
                return self.run(execute_job_args_packed)

    create_execute_job_task(app, base=Run)
    app.conf.update(SETTINGS)
    _warm_up(home)
    options = [f"--hostname={name}@{socket.gethostname()}", f"--queues={launcher.default_queue}"]
    app.worker_main(["worker", *options, "--loglevel=INFO", "--without-mingle", "--without-gossip"])


def _narrow_to(run_id: str) -> None:
    with DagsterInstance.get() as instance:
        run = instance.get_run_by_id(run_id)
    if run and (index := run.tags.get(INDEX_TAG)) and run.job_name.partition("_")[2] == index:
        os.environ[ONLY_INDEX] = index


def _warm_up(home: HomeFolder) -> None:
    """Each run's process is a fork of this one, and inherits its imports and calendars."""
    for module in PRELOADED:
        import_module(module)
    with suppress(IndexsmithError):  # The run reports it.
        for definition in indices.known(home):
            partitions(definition)
    gc.freeze()


if __name__ == "__main__":
    try:
        with reported(HomeFolder.current(), "The worker"):
            name = sys.argv[1] if len(sys.argv) > 1 else f"worker-{os.getpid()}"
            work(HomeFolder.current(), name)
    except IndexsmithError as refusal:
        sys.exit(f"Error: {refusal}")
