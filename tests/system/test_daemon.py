import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

from resources.instance import environment
from tests.desk import DAYS, PAIR, Desk, pair_prices, pair_securities

pytestmark = pytest.mark.system

PATIENCE = 420


@contextmanager
def daemon(home, log):
    command = [
        Path(sys.executable).with_name("dagster-daemon"),
        "run",
        "-m",
        "pipelines.definitions",
    ]
    own = {name: value for name, value in os.environ.items() if not name.startswith("INDEXSMITH_")}
    with log.open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=home.dagster,
            env=own | environment(home),
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_the_daemon_publishes_a_day_whose_file_is_dropped_in_the_inbox(tmp_path):
    desk, log = Desk(tmp_path), tmp_path / "daemon.log"
    desk.load(prices=pair_prices(DAYS[:5]), securities=pair_securities())
    desk.run("run", desk.define(PAIR))
    monday = desk.home.files / "pair" / "2024-03-11"

    with daemon(desk.home, log) as process:

        def wait_until(condition):
            deadline = time.monotonic() + PATIENCE
            while not condition():
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(1)

        wait_until(desk.home.inbox.exists)
        pair_prices(DAYS[5:6]).to_csv(desk.home.inbox / "monday.csv", index=False)
        wait_until(monday.exists)
        wait_until(lambda: all(run.is_finished for run in desk.runs()))
        # Stopping the daemon interrupts whatever it is loading, with a traceback.
        runs, said = [run for run in desk.runs() if run.is_finished], log.read_text()

    assert desk.export("pair")[["date", "level"]].values[-1].tolist() == ["2024-03-11", 107.5]
    assert pd.read_csv(monday / "level.csv")["level"].item() == 107.5
    assert len(list(desk.home.inbox.glob("loaded/*/monday.csv"))) == 1
    assert {run.status.value for run in runs} == {"SUCCESS"}
    assert [run.job_name for run in runs][:3] == ["calculate_pair", "load_inbox", "calculate_pair"]
    assert "Traceback" not in said
