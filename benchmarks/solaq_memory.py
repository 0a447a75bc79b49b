"""Peak memory and time of solaq, with 1,100 stocks over 20 simulated years.

    python benchmarks/solaq_memory.py [--pipeline]

The market is written to Parquet files first. What is measured is another process, which reads
them and calls `calculate` or, with --pipeline, is `indexsmith run` in a temporary home.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

LIMIT = 3e9

CALCULATE = """
import indexsmith
print(indexsmith.calculate("solaq", indexsmith.MarketData.read("data")))
"""
RUN = "from pipelines.cli import main; main(['run', 'solaq', '--data', 'data'])"


def write_market(folder: Path) -> str:
    from indexsmith.simulation import FULL

    tables = FULL.tables()
    folder.mkdir()
    for name, rows in tables.items():
        rows.to_parquet(folder / f"{name}.parquet")
    return f"{len(tables['prices']):,} closes of {len(tables['securities']):,} securities"


def measure(code: str, folder: Path) -> resource.struct_rusage:
    environment = os.environ | {"INDEXSMITH_HOME": str(folder / "home")}
    process = subprocess.Popen([sys.executable, "-c", code], cwd=folder, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"The calculation failed with status {process.returncode}.")
    return usage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pipeline", action="store_true", help="measure indexsmith run")
    code = RUN if parser.parse_args().pipeline else CALCULATE

    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak, so the parent must never hold the market.
        with ProcessPoolExecutor(1) as simulator:
            print(simulator.submit(write_market, Path(folder, "data")).result(), flush=True)
        started = time.perf_counter()
        usage = measure(code, Path(folder))
        elapsed = time.perf_counter() - started

    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu = usage.ru_utime + usage.ru_stime
    print(f"Peak memory {peak / 1e9:.2f} GB; {cpu:.0f} s of CPU; {elapsed:.0f} s in all")
    if peak > LIMIT:
        sys.exit(f"That is over the limit of {LIMIT / 1e9:.0f} GB.")


if __name__ == "__main__":
    main()
