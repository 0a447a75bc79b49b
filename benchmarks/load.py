"""Time `indexsmith load` on a CSV of prices against DuckDB's own import of the same file.

    python -m benchmarks.load [--rows 6000000 60000000] [--repeats 3]

Each trial is a new process that writes a new database file, so start-up counts on both sides.
Needs Linux or macOS, and for 60 million rows about 4 GB of disk and 13 GB of memory.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

IDS = 5000

MAKE = f"""
import sys, duckdb
duckdb.execute('''
    COPY (
        SELECT DATE '1980-01-01' + (n // {IDS})::INTEGER AS date, 'S' || (n % {IDS}) AS id,
            (100 + hash(n) % 50000) / 100 AS close, hash(n + 1) % 5000000 AS volume
        FROM range($rows) AS numbers(n)
    ) TO $file
''', {{"rows": int(sys.argv[1]), "file": sys.argv[2]}})
"""
IMPORT = """
import sys, duckdb
with duckdb.connect(sys.argv[2]) as connection:
    connection.read_csv(sys.argv[1]).create("prices")
"""
LOAD = "from pipelines.cli import main; main()"


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def run(code: str, *arguments: object, home: Path) -> Cost:
    command = [sys.executable, "-c", code, *map(str, arguments)]
    environment = os.environ | {"INDEXSMITH_HOME": str(home)}
    log = home.with_suffix(".log")
    output = [(os.POSIX_SPAWN_OPEN, 1, log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)]
    start = time.perf_counter()
    child = os.posix_spawn(
        sys.executable, command, environment, file_actions=[*output, (os.POSIX_SPAWN_DUP2, 1, 2)]
    )
    _, status, usage = os.wait4(child, 0)
    if status:
        sys.exit(log.read_text())
    unit = 1 if sys.platform == "darwin" else 1024
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(time.perf_counter() - start, cpu, usage.ru_maxrss * unit / 1e6)


def trial(file: Path) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder, "home")
        return {
            "DuckDB": run(IMPORT, file, Path(folder, "plain.duckdb"), home=home),
            "load": run(LOAD, "load", file, home=home),
            "load again": run(LOAD, "load", file, home=home),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[6_000_000, 20_000_000, 60_000_000])
    parser.add_argument("--repeats", type=int, default=3, help="the quickest trial is reported")
    arguments = parser.parse_args()
    print("| Rows | Command | Wall, s | CPU, s | Peak memory, MB | Wall against DuckDB |")
    print("|--:|---|--:|--:|--:|--:|")
    for rows in arguments.rows:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "prices.csv")
            run(MAKE, rows, file, home=Path(folder, "home"))
            trials = [trial(file) for _ in range(arguments.repeats)]
        best = {name: min(costs[name] for costs in trials) for name in trials[0]}
        for name, cost in best.items():
            print(
                f"| {rows:,} | {name} | {cost.wall:.2f} | {cost.cpu:.2f} | {cost.megabytes:,.0f} "
                f"| {cost.wall / best['DuckDB'].wall:.1f} × |"
            )


if __name__ == "__main__":
    main()
