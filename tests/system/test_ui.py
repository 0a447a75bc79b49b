"""How `indexsmith ui` starts and stops."""

import os
import signal
import socket
from contextlib import suppress

import psutil
import pytest

from tests.system.processes import PATIENCE, Command, eventually, refusal
from tests.system.ui import serving


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def addresses(processes):
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            for connection in process.net_connections():
                found |= {end.ip for end in (connection.laddr, connection.raddr) if end}
    return found


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_it_serves_on_loopback_and_stops_with_all_its_children(home, tmp_path, stop):
    for name in ("assets", "resources", "pipelines"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the user has this name')")

    with serving(home, tmp_path) as ui:
        assert "soludpnr/levels" in ui.assets()
        children = psutil.Process(ui.process.pid).children(recursive=True)
        assert len(children) >= 3
        assert addresses(children) == {"127.0.0.1"}

        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if stop == signal.SIGINT else os.kill)(ui.process.pid, stop)
        assert ui.process.wait(PATIENCE) == 0
        eventually(lambda: not alive(children), "the children to end")
    assert [line.split()[0] for line in ui.output.read_text().splitlines()] == [
        "Starting",
        "Ready",
        "Stopping",
    ]


def test_a_port_in_use_is_refused(home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        message = refusal(Command(home, "ui", "--port", taken.getsockname()[1]))
    assert "Pass another --port" in message
