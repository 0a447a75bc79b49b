"""`indexsmith cluster` as a user starts it, and runs as the UI launches them."""

import os
import signal
import subprocess
from contextlib import contextmanager

import psutil

from indexsmith.store.home import VARIABLE
from tests.system.processes import PATIENCE, eventually
from tests.system.ui import INDEXSMITH


@contextmanager
def cluster(home, folder):
    output = folder / "cluster.txt"
    with output.open("w") as file:
        process = subprocess.Popen(
            [INDEXSMITH, "cluster"],
            cwd=folder,
            env=os.environ | {VARIABLE: str(home.path)},
            stdout=file,
            stderr=file,
            start_new_session=True,
        )

    def is_ready():
        assert process.poll() is None, output.read_text()
        return "is ready" in output.read_text()

    try:
        eventually(is_ready, "the cluster")
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
