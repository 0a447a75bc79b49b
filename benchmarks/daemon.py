"""How long the daemon takes from a drop in the inbox to the last index's daily files."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import dagster as dg
from dagster._core.definitions.run_request import InstigatorType

from benchmarks.editions import CHECKOUT, CLI
from indexsmith.store.home import HomeFolder
from pipelines.alerts import AlertCursor
from pipelines.catching_up import is_running
from pipelines.sensors import CatchUpCursor
from resources.instance import open_instance

PATIENCE = 900
ROUND = 5
"""Seconds between the daemon's looks at its sensors."""


def after_a_drop(path: Path, ids: Sequence[str], day: str, prices: str) -> float:
    """In seconds. The drop comes when the daemon is idle, and halfway between two of its rounds."""
    home = HomeFolder(path)
    home.inbox.mkdir(exist_ok=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (path / "ui.txt").open("w+") as output, open_instance(home) as instance:
        ui = CHECKOUT.start(path, *CLI, "ui", "--port", port, output=output)
        try:
            _until(lambda: _has_seen(instance, set(ids)), ui, path)
            _until(lambda: _is_halfway(instance), ui, path)
            started = time.perf_counter()
            (home.inbox / "prices.csv").write_text(prices)
            _until(lambda: all((home.files / name / day).exists() for name in ids), ui, path)
            seconds = time.perf_counter() - started
            _until(lambda: not is_running(instance, {}), ui, path)
        finally:
            ui.terminate()
            ui.wait()
        if failed := [run.job_name for run in instance.get_runs() if run.is_failure]:
            sys.exit(f"Runs failed: {', '.join(failed)}")
    return seconds


def _has_seen(instance: dg.DagsterInstance, ids: set[str]) -> bool:
    """The made-up market ended long ago, so every index is also reported as stale at the start."""
    cursors = {name: data.cursor for name, data in _sensors(instance).items() if data.cursor}
    answered = CatchUpCursor.model_validate_json(cursors.get("catch_up", "{}")).answered
    stale = AlertCursor.model_validate_json(cursors.get("alerts", "{}")).stale
    return ids <= answered.keys() & stale.keys() and not is_running(instance, {})


def _is_halfway(instance: dg.DagsterInstance) -> bool:
    inbox = _sensors(instance).get("inbox")
    ticked = (inbox and inbox.last_tick_timestamp) or 0
    return abs(time.time() - ticked - ROUND / 2) < 0.5


def _sensors(instance: dg.DagsterInstance) -> dict:
    states = instance.all_instigator_state(instigator_type=InstigatorType.SENSOR)
    return {state.name: state.instigator_data for state in states}


def _until(holds: Callable[[], bool], ui: subprocess.Popen, home: Path) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        if ui.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"The daemon did not get there:\n{(home / 'ui.txt').read_text()}")
        time.sleep(0.25)
