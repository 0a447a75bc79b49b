"""`indexsmith cluster`."""

import logging
import time

import click

from indexsmith.store.home import HomeFolder
from pipelines.cli.ui import _stop_signals
from resources.cluster import Cluster

log = logging.getLogger("indexsmith")


@click.command()
def cluster() -> None:
    """Start PostgreSQL, Redis and two workers for this home, until Ctrl-C.

    Start `indexsmith ui` beside it: its daemon hands the runs to the workers.
    """
    from pipelines.local_cluster import local_servers, local_workers

    home, stops = HomeFolder.current(), _stop_signals()
    with local_servers(home) as servers, local_workers(home) as workers:
        log.info("The cluster is ready (Ctrl-C stops it). Its logs are in %s", Cluster(home).local)
        while not stops:
            for server in servers:
                server.check_alive()
            for worker in workers:
                worker.keep_alive()
            time.sleep(0.2)
        log.info("Stopping")
