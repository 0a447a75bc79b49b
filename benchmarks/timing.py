"""Contenders timed in one process, and checked against each other."""

import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

Work = Callable[[], Any]


class Timing(NamedTuple):
    result: Any
    first: float
    """In seconds. The first call also imports, compiles and fills caches."""
    median: float
    """Of the later calls. Work that is too slow to repeat has only its first."""
    calls: int


def in_turn(contenders: Mapping[str, Work], rounds: int) -> dict[str, Timing]:
    """Each is called once a round, so that a machine whose speed drifts is fair to all."""
    results, times = {}, defaultdict(list)
    for _ in range(rounds):
        for name, work in contenders.items():
            started = time.perf_counter()
            results[name] = work()
            times[name].append(time.perf_counter() - started)
    return {
        name: Timing(results[name], first, statistics.median(later or [first]), rounds)
        for name, (first, *later) in times.items()
    }


def installed(peers: Mapping[str, Callable[[], Work]]) -> dict[str, Work]:
    """Each peer's work, prepared. One that is missing is reported, and does not stop the others."""
    ready = {}
    for package, prepare in peers.items():
        try:
            ready[package] = prepare()
        except ImportError as error:
            print(f"{package} is left out: {error}. Install it with: pip install -e '.[peers]'")
    return ready


def named(package: str) -> str:
    return f"{package} {version(package)}"


def report(name: str, timing: Timing, ours: Timing, remark: str = "", per: int = 1) -> None:
    """`per` is the number of problems in one call."""
    first, median = (1e3 * each / per for each in (timing.first, timing.median))
    print(
        f"  {name:<32} first {first:>9,.2f} ms   median {median:>9,.2f} ms"
        f"   {timing.median / ours.median:>7.2f} × ours   calls {timing.calls:>2}   {remark}",
        flush=True,
    )


def agreement(name: str, difference: float, tolerance: float) -> str:
    if not difference <= tolerance:
        sys.exit(f"{name} differs by {difference:.1e}, which is more than {tolerance:.0e}.")
    return f"agrees to {difference:.0e}"
