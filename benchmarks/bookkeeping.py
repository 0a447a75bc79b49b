"""What Dagster's bookkeeping costs a backfill, with our event log and with the stock one.

    python -m benchmarks.bookkeeping

The assets calculate nothing, so all the time is Dagster's. Ours is charged for the whole run. The
stock log is charged only for what a sample of days adds to a one-day run, which favours it.
"""

import argparse
import os
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import dagster as dg
import exchange_calendars

from assets.partitions import business_day_partitions
from indexsmith.store.home import HomeFolder
from resources.instance import open_instance
from resources.materialisations import Materialisations

STAGES = ["raw_prices", "total_returns", "signals", "weights", "levels"]
TARGET = 40
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    disk: float

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(self.cpu - other.cpu, self.wall - other.wall, self.disk - other.disk)

    def __truediv__(self, count: int) -> "Cost":
        return Cost(self.cpu / count, self.wall / count, self.disk / count)


def facts(days: Sequence[str]) -> dict[str, dict[str, Any]]:
    """As much as the levels carry, which is the most of any stage."""
    metadata: dict[str, dict[str, Any]] = {
        day: {"level": 100 + number / 7, "return": 1 / (number + 700), "status": "live"}
        for number, day in enumerate(days)
    }
    columns = [dg.TableColumn(f"column_{number}", "DOUBLE") for number in range(8)]
    metadata[days[-1]] |= {
        "preview": dg.MetadataValue.md(("| 1234.5678 " * 8 + "|\n") * 10),
        "dagster/column_schema": dg.TableSchema(columns),
    }
    return metadata


def chain(days: dg.PartitionsDefinition) -> dg.JobDefinition:
    keys = [dg.AssetKey(["benchmark", name]) for name in STAGES]

    @dg.multi_asset(
        specs=[
            dg.AssetSpec(key, deps=[before], partitions_def=days, skippable=True)
            for before, key in pairwise([dg.AssetKey("market"), *keys])
        ],
        check_specs=[dg.AssetCheckSpec("schema", asset=key, blocking=True) for key in keys],
        backfill_policy=dg.BackfillPolicy.single_run(),
        pool="benchmark",
    )
    def stages(context: dg.AssetExecutionContext) -> Iterator[Any]:
        asked = context.partition_keys
        for key in keys:
            yield dg.AssetCheckResult(asset_key=key, passed=True)
            Materialisations(key, days, facts(asked)).record(
                context.instance, context.run, "stages"
            )

    return dg.Definitions([stages], jobs=[dg.define_asset_job("chain")]).resolve_job_def("chain")


def backfill(job: dg.JobDefinition, first: str, last: str, *, stock: bool) -> Cost:
    tags = {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}
    with tempfile.TemporaryDirectory() as folder:
        home = HomeFolder(Path(folder))
        if stock:
            home.dagster.mkdir()
            (home.dagster / "dagster.yaml").write_text("telemetry: {enabled: false}\n")
        with open_instance(home) as instance:
            if stock:
                del os.environ["DAGSTER_EVENT_BATCH_SIZE"]
            cpu, wall = time.process_time(), time.perf_counter()
            job.execute_in_process(QUIET, instance=instance, tags=tags)
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        disk = sum(path.stat().st_size for path in home.dagster.rglob("*") if path.is_file())
    return Cost(cpu, wall, disk)


@cache
def nyse_chain() -> tuple[dg.JobDefinition, Sequence[str]]:
    nyse = exchange_calendars.get_calendar("XNYS", start="1994-01-03", end="2030-12-31")
    days = business_day_partitions(nyse.sessions, "America/New_York")
    return chain(days), days.get_partition_keys()


def stock_cost(days: int = 60) -> Cost:
    """Per asset and day."""
    job, keys = nyse_chain()
    backfill(job, keys[0], keys[0], stock=True)  # Pays for the imports.
    one_day = backfill(job, keys[0], keys[0], stock=True)
    return (backfill(job, keys[0], keys[days], stock=True) - one_day) / (days * len(STAGES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=8000, help="days in our backfill")
    parser.add_argument("--sample", type=int, default=60, help="days for the stock event log")
    options = parser.parse_args()
    warnings.simplefilter("ignore", dg.BetaWarning)

    job, keys = nyse_chain()
    keys, stock = keys[: options.days], stock_cost(options.sample)
    full = backfill(job, keys[0], keys[-1], stock=False)
    ours = full / (len(keys) * len(STAGES))

    print(f"{'Per asset and day':<20}{'CPU ms':>10}{'wall ms':>10}{'disk kB':>10}")
    for name, cost in {
        f"stock, {options.sample} days": stock,
        f"ours, {len(keys)} days": ours,
    }.items():
        print(f"{name:<20}{cost.cpu * 1e3:>10.2f}{cost.wall * 1e3:>10.2f}{cost.disk / 1e3:>10.1f}")
    ratio = stock.cpu / ours.cpu
    print(
        f"{'ratio':<20}{ratio:>10.0f}{stock.wall / ours.wall:>10.0f}{stock.disk / ours.disk:>10.0f}"
    )
    print(f"\nOur whole backfill: {full.cpu:.1f} s of CPU and {full.disk / 1e6:.0f} MB on disk.")
    if ratio < TARGET:
        raise SystemExit(f"The bookkeeping should be at least {TARGET} times cheaper.")


if __name__ == "__main__":
    main()
