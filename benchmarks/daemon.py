"""How long the daemon takes from a drop in the inbox to the last index's daily files."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from benchmarks.editions import CHECKOUT, CLI
from indexsmith.store.home import HomeFolder
from pipelines.sensors import CatchUpCursor
from resources.instance import open_instance

PATIENCE = 900


def after_a_drop(path: Path, ids: Sequence[str], day: str, prices: str) -> float:
    """In seconds. The clock starts once the daemon has looked at every index and fallen idle."""
    home = HomeFolder(path)
    home.inbox.mkdir(exist_ok=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (path / "ui.txt").open("w+") as output:
        ui = CHECKOUT.start(path, *CLI, "ui", "--port", port, output=output)
        try:
            with open_instance(home) as instance:

                def has_seen_all() -> bool:
                    states = (s for s in instance.all_instigator_state() if s.name == "catch_up")
                    cursor = next(
                        (s.instigator_data and s.instigator_data.cursor for s in states), None
                    )
                    return set(ids) <= set(
                        CatchUpCursor.model_validate_json(cursor or "{}").answered
                    )

                _until(has_seen_all, ui, path)
            started = time.perf_counter()
            (home.inbox / "prices.csv").write_text(prices)
            _until(lambda: all((home.files / name / day).exists() for name in ids), ui, path)
            return time.perf_counter() - started
        finally:
            ui.terminate()
            ui.wait()


def _until(holds: Callable[[], bool], ui: subprocess.Popen, home: Path) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        if ui.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"The daemon did not get there:\n{(home / 'ui.txt').read_text()}")
        time.sleep(0.25)
