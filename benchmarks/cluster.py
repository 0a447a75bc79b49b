"""A backfill's bookkeeping on PostgreSQL, and the time to load many definitions.

    python -m benchmarks.cluster [bookkeeping | definitions]

The first needs the extra `cluster` and starts servers of its own. Its times are by the clock,
because part of the work is the server's. As in `benchmarks.bookkeeping`, the stock event log is
charged only for what a sample of days adds to a one-day run.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import dagster as dg
import exchange_calendars
import pandas as pd
import yaml
from sqlalchemy import text

from assets.partitions import business_day_partitions
from benchmarks.bookkeeping import QUIET, STAGES, chain
from indexsmith.store.home import HomeFolder
from pipelines.jobs import range_tags
from pipelines.local_cluster import local_servers
from resources.instance import environment, open_instance
from resources.packed_holidays import UNDERSTOOD

STOCK = {"module": "dagster_postgres", "class": "PostgresEventLogStorage"}
CALENDARS = ["XNYS", "XLON", "XETR", "XSWX", "XTKS"]
LOAD = f"""
import os, resource, time
os.environ.update({UNDERSTOOD})
clock = [time.perf_counter()]
import assets.chain, pipelines.alerts, pipelines.sensors
from dagster._core.remote_representation.external_data import RepositorySnap
from dagster._serdes import serialize_value
clock.append(time.perf_counter())
from pipelines.definitions import defs
repository = defs.get_repository_def()
clock.append(time.perf_counter())
repository.load_all_definitions()
clock.append(time.perf_counter())
sent = serialize_value(RepositorySnap.from_def(repository, defer_snapshots=True))
clock.append(time.perf_counter())
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(*(b - a for a, b in zip(clock, clock[1:])), clock[-1] - clock[0], len(sent) / 1e6, memory)
"""
"""What a code server does before the UI can show anything, in a process with cold caches."""


def bookkeeping(home: HomeFolder, days: int, sample: int) -> None:
    sessions = exchange_calendars.get_calendar("XNYS", start="1994-01-03").sessions
    job = chain(business_day_partitions(sessions, "America/New_York"))

    def backfill(count: int, *, stock: bool = False) -> tuple[float, int]:
        with open_instance(home) as instance:
            if stock:
                del os.environ["DAGSTER_EVENT_BATCH_SIZE"]
            with instance.event_log_storage.index_connection() as connection:
                size = text("SELECT pg_database_size(current_database())")
                before, began = connection.scalar(size), time.perf_counter()
                tags = range_tags(sessions[0], sessions[count - 1])
                job.execute_in_process(QUIET, instance=instance, tags=tags)
                return time.perf_counter() - began, connection.scalar(size) - before

    with local_servers(home):
        path = home.dagster / "dagster.yaml"
        packaged = path.read_text()
        settings = yaml.safe_load(packaged)
        settings["event_log_storage"] |= STOCK
        path.write_text(yaml.safe_dump(settings))
        _, one_day, more = (backfill(count, stock=True) for count in (1, 1, 1 + sample))
        path.write_text(packaged)
        ours = backfill(days)

    stock = more[0] - one_day[0], more[1] - one_day[1]
    print(f"{'Per asset and day':<20}{'ms':>10}{'disk kB':>10}")
    for name, count, (seconds, disk) in [("stock", sample, stock), ("ours", days, ours)]:
        each, label = count * len(STAGES), f"{name}, {count} days"
        print(f"{label:<20}{seconds / each * 1e3:>10.2f}{disk / each / 1e3:>10.1f}")
    print(f"Our whole backfill: {ours[0]:.1f} s and {ours[1] / 1e6:.0f} MB.\n")


def define(home: HomeFolder, count: int) -> None:
    """Five calendars and twenty-five start dates, as in families of indices launched together."""
    home.definitions.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        keys = {
            "id": f"index_{number}",
            "method": "basket",
            "currency": "USD",
            "calendar": CALENDARS[number % len(CALENDARS)],
            "start": f"{pd.Timestamp(2000 + number % 25, 6, 7) + pd.offsets.Week(weekday=2):%F}",
            "variant": "gross",
            "weights": {"A": 1, "B": 1 + number},
            "rebalance": "month_end",
        }
        (home.definitions / f"index_{number}.yaml").write_text(yaml.safe_dump(keys))


def definitions(home: HomeFolder, most: int) -> None:
    heading = ["imports s", "define s", "jobs s", "snapshot s", "total s", "sent MB", "memory MB"]
    print(f"{'Definitions':<12}", *(f"{name:>10}" for name in heading))
    for count in (most // 10, most):
        define(home, count)
        command = [sys.executable, "-W", "ignore", "-c", LOAD]
        figures = subprocess.check_output(command, env=os.environ | environment(home)).split()
        print(f"{count:<12}", *(f"{float(figure):>10.1f}" for figure in figures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="?", choices=["bookkeeping", "definitions"])
    parser.add_argument("--days", type=int, default=8000, help="days in our backfill")
    parser.add_argument("--sample", type=int, default=30, help="days for the stock event log")
    parser.add_argument("--indices", type=int, default=500, help="definitions to load")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dg.BetaWarning)

    with tempfile.TemporaryDirectory() as folder:
        if options.only != "definitions":
            bookkeeping(HomeFolder(Path(folder, "cluster")), options.days, options.sample)
        if options.only != "bookkeeping":
            definitions(HomeFolder(Path(folder, "many")), options.indices)


if __name__ == "__main__":
    main()
