"""What `indexsmith run` costs on a simulated market, and where the time goes.

    python -m benchmarks.pipeline [history] [daily] [many]

history  Every guideline from its own start, split between calculation, checks, store and Dagster.
daily    One more day after thirty years of history, against the same after one year.
many     Thirty indices in one command, against three.
"""

import argparse
import datetime as dt
import functools
import json
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.editions import CHECKOUT

GUIDELINES = ["soludpnr", "awsusf", "awsrsk", "smidai2", "solaq"]
FEW = 80
"""Stocks in a market where only the funds matter."""


def home_with(folder: Path, **changes: Any) -> Path:
    """A home with the full simulated market. A child does it, to keep this process small."""
    code = (
        "import dataclasses, json, pathlib, sys; from indexsmith.simulation import FULL;"
        "from indexsmith.store.market_store import MarketStore;"
        "tables = dataclasses.replace(FULL, **json.loads(sys.argv[2])).tables();"
        "MarketStore(pathlib.Path(sys.argv[1], 'market.duckdb')).store(tables, 'the simulator')"
    )
    subprocess.run([sys.executable, "-c", code, folder, json.dumps(changes)], check=True)
    return folder


def command(home: Path, *words: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one command, start-up included."""
    cost = CHECKOUT.command(home, *words)
    return cost.seconds, cost.gigabytes * 1e3


def defined(home: Path, **keys: object) -> Path:
    path = home / f"{keys['id']}.yaml"
    path.write_text(json.dumps(keys))
    return path


class Stopwatch:
    """Charges time to the innermost watched call, and the rest to Dagster."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._accounts, self._since = ["Dagster"], time.perf_counter()

    def watch(self, owner: Any, account: str, *names: str) -> None:
        for name in names:
            setattr(owner, name, self._charged(getattr(owner, name), account))

    def lap(self) -> Counter[str]:
        self._book()
        seconds, self.seconds = self.seconds, Counter()
        return seconds

    def _charged(self, function: Callable[..., Any], account: str) -> Callable[..., Any]:
        @functools.wraps(function)
        def timed(*arguments: Any, **options: Any) -> Any:
            self._book()
            self._accounts.append(account)
            try:
                return function(*arguments, **options)
            finally:
                self._book()
                self._accounts.pop()

        return timed

    def _book(self) -> None:
        now = time.perf_counter()
        self.seconds[self._accounts[-1]] += now - self._since
        self._since = now


def history(folder: Path) -> None:
    from assets import publication
    from benchmarks.bookkeeping import stock_cost
    from indexsmith import quality
    from indexsmith.definitions.catalogue import load_definition
    from indexsmith.desk import agent, waiting
    from indexsmith.desk.daily_folders import DailyFolders
    from indexsmith.store.home import HomeFolder
    from indexsmith.store.index_store import IndexStore
    from pipelines.publishing import publish

    logging.getLogger("indexsmith").setLevel(logging.ERROR)
    home, stock, clock = HomeFolder(home_with(folder)), stock_cost(), Stopwatch()
    clock.watch(publication.Publication, "Calculation", "_calculated")
    clock.watch(agent, "Calculation", "freeze")
    clock.watch(waiting, "Calculation", "readiness")
    clock.watch(DailyFolders, "Calculation", "bring_up_to_date")
    clock.watch(quality, "Checks", "inspect")
    clock.watch(publication, "Checks", "schema_check")
    clock.watch(agent, "Store", "market_for")
    clock.watch(publication, "Store", "stage_metadata")
    clock.watch(IndexStore, "Store", "write", "output", "tables", "notices", "progress")

    accounts, total, days = ["Calculation", "Checks", "Store", "Dagster"], Counter[str](), 0
    print(f"| Index | Days | {' | '.join(accounts)} | Seconds in all |")
    for name in GUIDELINES:
        clock.lap()
        [outcome] = publish(home, [load_definition(name)])
        if outcome.refusal:
            sys.exit(outcome.refusal)
        spent = clock.lap()
        total, days = total + spent, days + outcome.new_days
        cells = " | ".join(f"{spent[each]:.1f}" for each in accounts)
        print(f"| {name} | {outcome.new_days:,} | {cells} | {spent.total():.1f} |", flush=True)
    cells = " | ".join(f"{total[each]:.1f}" for each in accounts)
    print(f"| All | {days:,} | {cells} | {total.total():.1f} |")

    with_stock = stock.wall * 5 * days
    whole = (with_stock + total.total() - total["Dagster"]) / total.total()
    size = sum(path.stat().st_size for path in home.dagster.rglob("*") if path.is_file())
    print(f"The stock event log would take {with_stock:,.0f} s, going by a sample of days:")
    print(f"{with_stock / total['Dagster']:.0f} times Dagster's part, {whole:.0f} times in all.")
    print(f"Dagster's records take {size / 1e6:,.0f} MB.")


def daily(folder: Path) -> None:
    home = home_with(folder, stocks=FEW)
    days = [dt.date(2025, 12, day) for day in (15, 16, 17, 18)]
    for method in ("soludpnr", "awsrsk"):
        seconds = {}
        for years, start in {1: "2024-12-16", 30: "1995-12-15"}.items():
            keys = {"extends": method, "id": f"{method}_{years}", "start": start}
            if method == "awsrsk":
                keys["signals_start"] = start
            path = defined(home, **keys)
            times = [command(home, "run", path, "--through", day)[0] for day in days]
            seconds[years] = statistics.median(times[1:])
        ratio = seconds[30] / seconds[1]
        print(
            f"{method}: {seconds[1]:.1f} s after 1 year, {seconds[30]:.1f} s after 30: {ratio:.2f}"
        )


def many(folder: Path) -> None:
    home, costs = home_with(folder, stocks=FEW), []
    for count in (3, 30):
        keys = {"extends": "soludpnr", "start": "2025-01-02"}
        paths = [defined(home, **keys, id=f"of_{count}_{n}") for n in range(count)]
        costs.append(command(home, "run", *paths))
        print(f"{count} indices: {costs[-1][0]:.1f} s, {costs[-1][1]:,.0f} MB")
    print(
        f"Time {costs[1][0] / costs[0][0]:.1f} times, memory {costs[1][1] / costs[0][1]:.1f} times"
    )


def main() -> None:
    # `history` comes last: a child process starts with its parent's peak memory.
    parts = {"daily": daily, "many": many, "history": history}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or parts
    for name in (name for name in parts if name in chosen):
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
