"""Contenders timed in one process, and checked against each other."""

import statistics
import sys
import time
from collections.abc import Callable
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


def timed(work: Work, seconds: float, clock: Callable[[], float] = time.perf_counter) -> Timing:
    """One call, and then up to 15 more, for as long as `seconds` last."""
    times: list[float] = []
    while not times or (len(times) < 16 and sum(times[1:]) < seconds):
        started = clock()
        result = work()
        times.append(clock() - started)
    return Timing(result, times[0], statistics.median(times[1:] or times), len(times))


def timed_peer(
    package: str, prepare: Callable[[], Work], seconds: float, clock: Callable[[], float]
) -> Timing | None:
    """A peer that is missing or broken is reported, and does not stop the others."""
    try:
        return timed(prepare(), seconds, clock)
    except ImportError as error:
        print(f"{package} is left out: {error}. Install it with: pip install -e '.[peers]'")
    except Exception as error:
        print(f"{package} is left out, because it failed: {error!r}")
    return None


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
