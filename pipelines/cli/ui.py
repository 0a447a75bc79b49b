"""`indexsmith ui`."""

import logging
import os
import signal
import socket
import time

import click

from indexsmith.errors import IndexsmithError
from indexsmith.store.database import check_formats
from indexsmith.store.home import HomeFolder

log = logging.getLogger("indexsmith")


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@click.option("--demo", is_flag=True, help="Show the home that `indexsmith demo` filled.")
def ui(port: int, demo: bool) -> None:
    """Start the Dagster UI and its daemon on this home, until Ctrl-C.

    It listens on this machine only, because it has no log-in.
    """
    home = HomeFolder.current().demo if demo else HomeFolder.current()
    if demo and not home.market.exists():
        raise IndexsmithError(f"There is no demo in {home.path}. Run `indexsmith demo` first.")
    serve(home, port)


def serve(home: HomeFolder, port: int) -> None:
    from assets.market import report_market
    from pipelines.ui_server import log_file, serving
    from resources.instance import open_instance
    from resources.servers import LOOPBACK

    _check_free(LOOPBACK, port)
    check_formats([home.market, *home.indices.glob("*.duckdb")])
    with open_instance(home) as instance:
        report_market(home, instance)

    log.info("Starting the UI for %s. Its log is %s", home.path, log_file(home))
    stops, announced = _stop_signals(), False
    with serving(home, port) as servers:
        while not stops and servers.keep_going():
            if not announced and (announced := _listens(LOOPBACK, port)):
                log.info("Ready on http://%s:%d (Ctrl-C stops it)", LOOPBACK, port)
            time.sleep(0.2)
        log.info("Stopping")
    if not stops:
        raise IndexsmithError(f"Dagster stopped by itself. {log_file(home)} says why.")


def _stop_signals() -> list[int]:
    """Collects requests to stop, so that a second Ctrl-C cannot cut the clean-up short."""
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: received.append(number))
    return received


def _listens(host: str, port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port)).close()
    except OSError as error:
        raise IndexsmithError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Pass another --port."
        ) from None
