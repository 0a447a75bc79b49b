"""Dagster as a service: a code server, the webserver and the daemon, started and stopped as one."""

import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

import yaml

from indexsmith.store.home import HomeFolder
from pipelines import fact_sheets
from resources import packed_holidays
from resources.instance import environment
from resources.servers import LOOPBACK

LOCATION = "indexsmith"
LOG_BYTES = 5_000_000
PATIENCE = 20
"""Seconds that the servers get to stop, before they are told more firmly."""


def log_file(home: HomeFolder) -> Path:
    return home.dagster / "ui.log"


class Servers:
    def __init__(self, home: HomeFolder, port: int, scratch: Path, fact_sheets_url: str) -> None:
        self._home, self._port = home, port
        self._socket, self._workspace = scratch / "code", scratch / "workspace.yaml"
        self._variables = {"PYTHONWARNINGS": "ignore"} | os.environ | environment(home)
        self._variables |= {fact_sheets.VARIABLE: fact_sheets_url, **packed_holidays.UNDERSTOOD}
        self._processes: list[subprocess.Popen[bytes]] = []
        # Every descendant inherits the pipe, so this thread ends when the last of them does.
        reader, self._pipe = os.pipe()
        lines = os.fdopen(reader, errors="replace")
        self._output = threading.Thread(target=_record, args=(lines, log_file(home)), daemon=True)
        self._output.start()

    def keep_going(self) -> bool:
        """Start whichever server's turn it is. False once any has stopped."""
        if not self._processes:
            # Unlike `dagster api grpc`, this one can load the definitions again.
            code = ["--module-name", "pipelines.definitions", "--location-name", LOCATION]
            self._start("dagster", "code-server", "start", "--socket", self._socket, *code)
        elif len(self._processes) == 1 and self._socket.exists():
            server = {"socket": str(self._socket), "location_name": LOCATION}
            self._workspace.write_text(yaml.safe_dump({"load_from": [{"grpc_server": server}]}))
            address = ["--host", LOOPBACK, "--port", str(self._port)]
            self._start("dagster-webserver", "--workspace", self._workspace, *address)
            self._start("dagster-daemon", "run", "--workspace", self._workspace)
        return all(process.poll() is None for process in self._processes)

    def close(self) -> None:
        os.close(self._pipe)
        # The code server is the last to go, for the others would report it missing.
        for together in (self._processes[1:], self._processes[:1]):
            for process in together:
                assert process.stdin
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                for process in together:
                    process.wait(PATIENCE)
        for firmer in (signal.SIGTERM, signal.SIGKILL):
            for process in self._processes if self._output.is_alive() else ():
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, firmer)
            self._output.join(PATIENCE)
        for process in self._processes:
            process.wait()

    def _start(self, *words: str | Path) -> None:
        process = subprocess.Popen(
            [sys.executable, "-m", "pipelines.ui_process", *words, "--log-level", "warning"],
            # Python imports from its working folder first, where a user may have a `pipelines`.
            cwd=self._home.dagster,
            env=self._variables,
            stdin=subprocess.PIPE,
            stdout=self._pipe,
            stderr=self._pipe,
            start_new_session=True,
        )
        self._processes.append(process)


@contextmanager
def serving(home: HomeFolder, port: int) -> Iterator[Servers]:
    """On leaving, every process has ended. A run in progress is interrupted, and fails."""
    with (
        tempfile.TemporaryDirectory(prefix="indexsmith-") as scratch,
        fact_sheets.serving(home) as url,
        closing(Servers(home, port, Path(scratch), url)) as servers,
    ):
        yield servers


def _record(lines: Iterable[str], path: Path) -> None:
    handler = RotatingFileHandler(path, "a", LOG_BYTES, 1, encoding="utf-8", delay=True)
    with closing(handler):
        for line in lines:
            handler.emit(logging.makeLogRecord({"msg": line.rstrip()}))
