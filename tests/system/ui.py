"""`indexsmith ui` as a user starts it."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import requests

from indexsmith.store.home import VARIABLE
from tests.system.processes import PATIENCE, eventually

INDEXSMITH = Path(sys.executable).with_name("indexsmith")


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
        return self.address in self.output.read_text()

    def assets(self):
        with requests.Session() as session:
            session.trust_env = False  # No proxy.
            query = {"query": "{assetNodes {assetKey {path}}}"}
            reply = session.post(f"{self.address}/graphql", json=query, timeout=PATIENCE)
        return {"/".join(node["assetKey"]["path"]) for node in reply.json()["data"]["assetNodes"]}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def serving(home, folder, *options, program=INDEXSMITH):
    """Started in `folder`, and in a process group of its own, as a terminal would."""
    port, output = free_port(), folder / "ui.txt"
    with output.open("w") as file:
        process = subprocess.Popen(
            [program, "ui", "--port", str(port), *options],
            cwd=folder,
            env=os.environ | {VARIABLE: str(home.path)},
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
            process.kill()
