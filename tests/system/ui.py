"""The UI as a user starts it, with `indexsmith ui` or with one of Dagster's commands."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import requests

from indexsmith.store.home import VARIABLE
from tests.system.processes import PATIENCE, eventually

INDEXSMITH = Path(sys.executable).with_name("indexsmith")
LAUNCH = """mutation ($run: ExecutionParams!) {
  launchRun(executionParams: $run) {__typename ... on LaunchRunSuccess {run {id}}}
}"""
BACKFILL = """mutation ($asked: LaunchBackfillParams!) {
  launchPartitionBackfill(backfillParams: $asked) {__typename ... on PythonError {message}}
}"""


@dataclass(frozen=True)
class Ui:
    process: subprocess.Popen
    port: int
    output: Path

    @property
    def address(self):
        return f"http://127.0.0.1:{self.port}"

    def is_ready(self):
        assert self.process.poll() is None, self.output.read_text()
        with socket.socket() as probe:
            listens = probe.connect_ex(("127.0.0.1", self.port)) == 0
        return listens and self.address in self.output.read_text()

    def query(self, query, **variables):
        with requests.Session() as session:
            session.trust_env = False  # No proxy.
            body = {"query": query, "variables": variables}
            reply = session.post(f"{self.address}/graphql", json=body, timeout=PATIENCE).json()
        assert "errors" not in reply, reply
        [answer] = reply["data"].values()
        return answer

    def assets(self):
        nodes = self.query("{assetNodes {assetKey {path}}}")
        return {"/".join(node["assetKey"]["path"]) for node in nodes}

    def launch(self, job, tags=None, location="indexsmith"):
        place = {"repositoryLocationName": location, "repositoryName": "__repository__"}
        pairs = [{"key": key, "value": value} for key, value in (tags or {}).items()]
        run = {"selector": place | {"jobName": job}, "executionMetadata": {"tags": pairs}}
        answer = self.query(LAUNCH, run=run)
        assert answer["__typename"] == "LaunchRunSuccess", answer
        return answer["run"]["id"]

    def backfill(self, keys):
        """All partitions of these assets."""
        asked = {"assetSelection": [{"path": key} for key in keys], "allPartitions": True}
        answer = self.query(BACKFILL, asked=asked)
        assert answer["__typename"] == "LaunchBackfillSuccess", answer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def serving(home, folder, *options, program=INDEXSMITH):
    environment = os.environ | {VARIABLE: str(home.path)}
    return started([program, "ui", *options], folder, environment, folder / "ui.txt")


@contextmanager
def started(command, folder, environment, output):
    """In `folder`, and in a process group of its own, as a terminal would."""
    port = free_port()
    with output.open("w") as file:
        process = subprocess.Popen(
            [*command, "--port", str(port)],
            cwd=folder,
            env=environment,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    try:
        ui = Ui(process, port, output)
        eventually(ui.is_ready, "the UI's address")
        yield ui
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(PATIENCE)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def bare_environment(**variables):
    """As of a user who has set none of our variables, and none of Dagster's."""
    ours = ("INDEXSMITH_", "DAGSTER_")
    return {
        name: value for name, value in os.environ.items() if not name.startswith(ours)
    } | variables
