"""Dagster's webserver, daemon and code server, started and stopped as one."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from indexsmith.store.database import replace_file
from indexsmith.store.home import HomeFolder
from resources.instance import environment

LOOPBACK = "127.0.0.1"
WORKSPACE = b"""load_from:
  - python_module: {module_name: pipelines.definitions, location_name: indexsmith}
"""
LOG_BYTES = 5_000_000
PATIENCE = 20
"""Seconds that the servers get to stop, before they are told more firmly."""


def log_file(home: HomeFolder) -> Path:
    return home.dagster / "ui.log"


@contextmanager
def serving(home: HomeFolder, port: int) -> Iterator[subprocess.Popen[str]]:
    """On leaving, every process has ended. A run in progress is interrupted, and fails."""
    workspace = home.dagster / "workspace.yaml"
    replace_file(workspace, WORKSPACE)
    command = [sys.executable, "-m", "pipelines.ui_process", "--workspace", str(workspace)]
    command += ["--host", LOOPBACK, "--port", str(port), "--log-level", "warning"]
    server = subprocess.Popen(
        command,
        # Dagster imports from its working folder first, where a user's `assets` would be found.
        cwd=home.dagster,
        env={"PYTHONWARNINGS": "ignore"} | os.environ | environment(home),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
    )
    # Every descendant inherits the pipe, so this thread ends when the last of them does.
    output = threading.Thread(target=_record, args=(server.stdout, log_file(home)), daemon=True)
    output.start()
    try:
        yield server
    finally:
        assert server.stdin
        server.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            server.wait(PATIENCE)
        for firmer in (signal.SIGTERM, signal.SIGKILL):
            if output.is_alive():
                with suppress(ProcessLookupError):
                    os.killpg(server.pid, firmer)
                output.join(PATIENCE)
        server.wait()


def _record(lines: Iterable[str], path: Path) -> None:
    handler = RotatingFileHandler(path, "a", LOG_BYTES, 1, encoding="utf-8", delay=True)
    with closing(handler):
        for line in lines:
            handler.emit(logging.makeLogRecord({"msg": line.rstrip()}))
