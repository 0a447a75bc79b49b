"""What each other reading of a guideline does to the level.

    python benchmarks/readings.py DATA [INDEX ...]

DATA holds the folders `etf` and `atlantic`. The figures are those in docs/indices/.
"""

import argparse
import logging
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from indexsmith import MarketData, calculate
from indexsmith.definitions.catalogue import load_definition


class Study(NamedTuple):
    folder: str
    alternatives: list[dict[str, Any]]
    """Each sets keys, of which a dotted one lies inside another."""
    start: str | None = None
    """Where the data begins too late for the guideline's own."""


STUDIES = {
    "soludpnr": Study(
        "etf",
        [
            {"start": "2005-06-07"},
            {"rebalance": "never"},
            {"rebalance.skip_short_days": False},
            {"withholding.US": 0.15},
            {"withholding.US": 0},
            {"price_decimals": None},
        ],
    ),
    "awsusf": Study(
        "etf",
        [
            {"shares_fixed_on": "selection_day"},
            {"components": ["US_MINVOL", "US_MOMENTUM", "US_VALUE"]},
            {"lead": 0.01},
            {"divisor_decimals": None},
        ],
        start="2015-05-06",
    ),
    "awsrsk": Study(
        "etf",
        [
            {"macd": "line"},
            {"z_window": 252},
            {"z_window": 1260},
            {"z_minimum": 252},
            {"signals_start": "1994-01-03"},
            {"lock_days": 11},
            {"decision_lag": 4},
        ],
    ),
    "smidai2": Study(
        "etf",
        [
            {"performance": "six_months"},
            {"relaxation": "volatility"},
            {"cash.successor.after": "2021-12-31"},
            {"cash.successor.spread": 0},
            {"portfolio_start": None},
            {"overlays.2.target": 0.075},
            {"overlays.1.rate": 0},
        ],
    ),
    "solaq": Study(
        "atlantic",
        [
            {"screens.2.measure.share_criterion": "fewer_shares"},
            {"screens.2.measure.stale_after_days": 550},
            {"exclude_sectors": ["Financials", "Real Estate"]},
            {"optimiser.volatility_limits": [0.65]},
            {"rank": ["optimised_weight"]},
        ],
        start="2021-03-24",
    ),
}


def levels(index: str, changes: dict[str, Any], data: MarketData) -> pd.Series:
    keys = load_definition(index).model_dump(mode="json")
    for path, value in changes.items():
        *parents, last = (int(step) if step.isdigit() else step for step in path.split("."))
        inner: Any = keys
        for step in parents:
            inner = inner[step]
        inner[last] = value
    return calculate(keys, data).levels.set_index("date")["unrounded"]


def report(index: str, study: Study, data: MarketData) -> None:
    fitted = {"start": study.start} if study.start else {}
    ours = levels(index, fitted, data)
    print(f"\n{index}, {ours.index[0]:%F} to {ours.index[-1]:%F}: {ours.iloc[-1]:.2f}\n")
    print("| Alternative | Last level | Change | Widest gap |\n|---|--:|--:|--:|")
    for changes in study.alternatives:
        other = levels(index, fitted | changes, data)
        gap = (other / ours - 1).dropna()
        named = ", ".join(f"`{key}: {value}`" for key, value in changes.items())
        figures = f"{other.iloc[-1]:.2f} | {gap.iloc[-1]:+.2%} | {gap.abs().max():.2%}"
        print(f"| {named} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds etf/ and atlantic/")
    parser.add_argument("indices", nargs="*", help=f"among {', '.join(STUDIES)}; by default all")
    arguments = parser.parse_args()
    for unknown in set(arguments.indices) - STUDIES.keys():
        parser.error(f"{unknown} is none of {', '.join(STUDIES)}")
    logging.getLogger("indexsmith").setLevel(logging.ERROR)
    read = cache(MarketData.read)
    for index in arguments.indices or STUDIES:
        report(index, STUDIES[index], read(arguments.data / STUDIES[index].folder))


if __name__ == "__main__":
    main()
