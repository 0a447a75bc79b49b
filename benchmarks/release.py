"""This checkout against the release, measured in the same run, as a Markdown table.

    python -m benchmarks.release [large] [book] [daemon] [calculate] [definitions]

large        One more day of 2,000 stocks, with 22 years of history and with one, and `status`.
book         One more day for 24 and for 200 small baskets, in one `run`.
daemon       The same from the daemon, after one drop in the inbox. It includes `book`.
calculate    Back-tests in memory, against vectorbt, which needs the extra `peers`.
definitions  Loading 500 definitions for the UI.

Each edition writes its own homes, outside the timing, and both must come to the same levels.
"""

import argparse
import csv
import json
import math
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks.editions import CHECKOUT, Cost, Edition

RELEASE = "31c5dff"
EVE, DAY, NEXT_DAY = "2025-12-15", "2025-12-16", "2025-12-17"
YEAR = "2024-12-16"
MEMBERS = 5
"""Of a small basket."""
RISE = 1.01

Rows = Iterator[tuple[str, str, str, str]]


@dataclass(frozen=True)
class Trial:
    folder: Path
    release: Edition
    sizes: argparse.Namespace

    def market(self, name: str, stocks: int, first: str) -> Path:
        """A child writes it: every process that this one starts inherits its peak memory."""
        path = self.folder / name
        CHECKOUT.python(path, "-m", "benchmarks.plain_market", path, stocks, first, DAY)
        return path

    def basket(self, name: str, start: str, weights: Sequence[int]) -> Path:
        keys = {"id": name, "method": "basket", "currency": "USD", "calendar": "XNYS"}
        keys |= {"start": start, "rebalance": "quarter_end"}
        path = self.folder / f"{name}.yaml"
        path.write_text(
            json.dumps(keys | {"weights": {f"S{n:04}": w for n, w in enumerate(weights)}})
        )
        return path

    def home(self, edition: Edition, market: Path, *definitions: Path) -> Path:
        """With those indices published through the eve."""
        home = Path(tempfile.mkdtemp(dir=self.folder))
        edition.command(home, "run", *definitions, "--data", market, "--through", EVE)
        return home


def large(trial: Trial) -> Rows:
    stocks, first, editions = trial.sizes.stocks, trial.sizes.since, (trial.release, CHECKOUT)
    long, short = trial.market("long", stocks, first), trial.market("short", stocks, YEAR)
    whole, year = (trial.basket(n, s, [1] * stocks) for n, s in (("whole", first), ("year", YEAR)))
    homes = together(*(partial(trial.home, each, long, whole, year) for each in editions))
    small = trial.home(CHECKOUT, short, year)

    def both(*words: str) -> list[Cost]:
        return [each.command(home, *words) for each, home in zip(editions, homes, strict=True)]

    old, new = both("run", "whole")
    change = (
        f"{faster(old.seconds, new.seconds)}, in {new.gigabytes / old.gigabytes:.0%} of the memory"
    )
    yield f"One more day for {stocks:,} stocks since {first[:4]}", str(old), str(new), change
    (old, new), alone = both("run", "year"), CHECKOUT.command(small, "run", "year")
    change = f"{new.seconds / alone.seconds:.2f} times what it takes on a store of one year"
    yield "An index with one year of history, on that store", str(old), str(new), change
    old, new = both("status", "whole")
    yield "`status` of the large index", str(old), str(new), faster(old.seconds, new.seconds)
    for name in ("whole", "year"):
        check_levels(name, *zip(editions, homes, strict=True))


def book(trial: Trial, *, daemon: bool = False) -> Rows:
    counts, sample = trial.sizes.baskets, trial.sizes.sample
    market = trial.market("few", MEMBERS, YEAR)
    paths = [
        trial.basket(f"basket_{n}", "2025-09-15", [1 + n, *range(1, MEMBERS)])
        for n in range(max([*counts, sample]))
    ]
    ids = [path.stem for path in paths]
    old_home, one_home, *homes = together(
        partial(trial.home, trial.release, market, *paths[:sample]),
        partial(trial.home, trial.release, market, paths[0]),
        *(partial(trial.home, CHECKOUT, market, *paths[:count]) for count in counts),
    )
    # The release takes its indices one after the other, so its time is a straight line.
    one = trial.release.command(one_home, "run", ids[0]).seconds
    each = (trial.release.command(old_home, "run", *ids[:sample]).seconds - one) / (sample - 1)
    for count, home in zip(counts, homes, strict=True):
        old, new = one + each * (count - 1), CHECKOUT.command(home, "run", "--all").seconds
        check_levels(ids[0], (trial.release, old_home), (CHECKOUT, home))
        label = "" if count == sample else f", going by 1 and {sample}"
        work = f"One more day for {count} small baskets"
        yield work, f"{old:.0f} s{label}", f"{new:.1f} s", faster(old, new)
        if daemon:
            seconds = from_the_daemon(home, ids[:count])
            change = f"{seconds / new:.1f} times the command's time"
            yield "The same from the daemon", "Not measured", f"{seconds:.0f} s", change


def from_the_daemon(home: Path, ids: Sequence[str]) -> float:
    """Seconds for a day on which every close rises alike, and so must every level."""
    from benchmarks.daemon import after_a_drop

    def level(name: str, day: str) -> float:
        [row] = csv.DictReader((home / "files" / name / day / "level.csv").read_text().splitlines())
        return float(row["unrounded"])

    prices = CHECKOUT.command(home, "export", ids[0], "raw_prices").output.splitlines()
    closes = {it["id"]: float(it["close"]) for it in csv.DictReader(prices) if it["date"] == DAY}
    drop = [f"{NEXT_DAY},{name},{close * RISE}" for name, close in closes.items()]
    seconds = after_a_drop(home, ids, NEXT_DAY, "\n".join(["date,id,close", *drop]))
    for name in ids:
        if not math.isclose(level(name, NEXT_DAY), level(name, DAY) * RISE, rel_tol=1e-6):
            sys.exit(f"The daemon published a wrong level for {name}.")
    return seconds


def calculate(trial: Trial) -> Rows:
    if not find_spec("vectorbt"):
        print("calculate is left out. It needs: pip install -e '.[peers]'", file=sys.stderr)
        return
    old, new = (
        json.loads(
            edition.python(trial.folder, "-m", "benchmarks.sweep", shape).output.splitlines()[-1]
        )
        for edition, shape in ((trial.release, "long"), (CHECKOUT, "wide"))
    )
    if old["levels"] != new["levels"]:
        sys.exit("The levels of `calculate` are not those of the release.")
    works = {
        "again": "`calculate`, with other weights on the same `MarketData`",
        "first": "The first such call, with building its `MarketData`",
    }
    for key, work in works.items():
        cells = (
            f"{1e3 * each[key]:.0f} ms, {faster(each['vectorbt'], each[key])} as vectorbt"
            for each in (old, new)
        )
        yield work, *cells, faster(old[key], new[key])


def definitions(trial: Trial) -> Rows:
    from benchmarks.cluster import LOAD, define
    from indexsmith.store.home import HomeFolder

    count, costs = trial.sizes.definitions, []
    for edition in (trial.release, CHECKOUT):
        home = trial.folder / f"definitions_{edition.name}"
        define(HomeFolder(home), count)
        costs.append(edition.python(home, "-c", LOAD))
    old, new = costs
    yield (
        f"Loading {count} definitions for the UI",
        str(old),
        str(new),
        faster(old.seconds, new.seconds),
    )


def together(*preparations: Callable[[], Path]) -> list[Path]:
    """For what is not timed."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda prepare: prepare(), preparations))


def faster(old: float, new: float) -> str:
    return f"{old / new:.1f} times as fast"


def check_levels(name: str, *places: tuple[Edition, Path]) -> None:
    exports = (edition.command(home, "export", name, "levels").output for edition, home in places)
    old, new = (
        {row[0]: row[2] for row in csv.reader(text.splitlines()) if row and row[0][:4].isdigit()}
        for text in exports
    )
    if old != new or max(new) != DAY:
        sys.exit(f"The levels of {name} are not those of the release, or do not reach {DAY}.")


def main() -> None:
    # `large` comes first, while this process is small.
    parts = {"large": large, "book": book, "daemon": partial(book, daemon=True)}
    parts |= {"calculate": calculate, "definitions": definitions}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("rows", nargs="*", help="by default all")
    parser.add_argument("--baskets", type=int, nargs="+", default=[24, 200], metavar="N")
    parser.add_argument("--sample", type=int, default=12, help="baskets that the release runs")
    parser.add_argument("--stocks", type=int, default=2000, help="in the large store")
    parser.add_argument("--since", default="2004-01-02", help="the large store's first day")
    parser.add_argument("--definitions", type=int, default=500)
    sizes = parser.parse_args()
    chosen = set(sizes.rows or parts)
    if chosen - parts.keys() or sizes.sample < 2:
        parser.error(f"the rows are {', '.join(parts)}, and a sample is at least 2")
    if "daemon" in chosen:
        chosen.discard("book")

    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(Path(folder), Edition.of(RELEASE, Path(folder, "release")), sizes)
        print(f"| Work | Release `{RELEASE}` | Now | Which is |\n|---|---|---|---|")
        for row in (row for name in parts if name in chosen for row in parts[name](trial)):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
