"""`indexsmith ui`."""

import logging
import os
import signal
import socket
import sys
from typing import NoReturn

import click

from indexsmith.errors import IndexsmithError
from resources.database import replace_file
from resources.home import Home

log = logging.getLogger("indexsmith")

LOOPBACK = "127.0.0.1"
WORKSPACE = b"""load_from:
  - python_module: {module_name: pipelines.definitions, location_name: indexsmith}
"""

port_option = click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)


@click.command()
@port_option
@click.option("--demo", is_flag=True, help="Show the home that `indexsmith demo` filled.")
def ui(port: int, demo: bool) -> None:
    """Start the Dagster UI and its daemon on this home, until Ctrl-C.

    It listens on this machine only, because it has no log-in.
    """
    home = Home.current().demo if demo else Home.current()
    if demo and not home.market.exists():
        raise IndexsmithError(f"There is no demo in {home.path}. Run `indexsmith demo` first.")
    serve(home, port)


def serve(home: Home, port: int) -> NoReturn:
    from assets.market import report_market
    from resources.instance import environment, open_instance

    _check_free(port)
    with open_instance(home) as instance:
        report_market(home, instance)
    workspace = home.dagster / "workspace.yaml"
    replace_file(workspace, WORKSPACE)
    log.info("Starting the UI for %s on http://%s:%d", home.path, LOOPBACK, port)

    # Dagster imports from its working folder first, where a user's own `assets` would be found.
    os.chdir(home.dagster)
    # A shell starts background jobs with this signal ignored, and Dagster stops by no other.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    command = [sys.executable, "-m", "dagster", "dev", "--workspace", str(workspace)]
    command += ["--host", LOOPBACK, "--port", str(port), "--log-level", "warning"]
    quiet = {"PYTHONWARNINGS": "ignore"}
    os.execve(sys.executable, command, quiet | os.environ | environment(home))


def _check_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise IndexsmithError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Pass another --port."
        ) from None
