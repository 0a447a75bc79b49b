"""Time one quote, with the level that follows it, for a small and a large index.

    python -m benchmarks.intraday [--quick]

Each index is an equal-weighted basket of made-up stocks in two currencies, under a fee. Every quote
has a time of its own and is given as text, and one in ten is an exchange rate.
"""

import argparse
import logging
import tempfile
import time
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import indexsmith
from benchmarks.timing import Work, agreement, in_turn
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.agent import Agent
from indexsmith.desk.indices import remember
from indexsmith.stages.chain import STAGES
from indexsmith.store.home import HomeFolder

EVE, DAY = pd.Timestamp("2024-03-04"), pd.Timestamp("2024-03-05")
PRICE, RATE, FEE = 100.0, 1.1, 0.01


def published(folder: Path, ids: list[str]) -> indexsmith.Home:
    home, keys = indexsmith.Home(folder), {"id": "basket", "method": "basket", "currency": "USD"}
    currencies = np.resize(["USD", "EUR"], len(ids))
    home.load(
        indexsmith.MarketData(
            prices=pd.DataFrame({"date": EVE, "id": ids, "close": PRICE}),
            securities=pd.DataFrame({"id": ids, "currency": currencies, "country": "US"}),
            fx=pd.DataFrame({"date": [EVE], "base": "EUR", "quote": "USD", "rate": RATE}),
        )
    )
    rules: dict[str, Any] = {"calendar": "XNYS", "start": EVE.date(), "rebalance": "never"}
    rules |= {"weights": dict.fromkeys(ids, 1), "overlays": [{"type": "fee", "rate": FEE}]}
    definition = load_definition(keys | rules | {"level_decimals": 10})
    agent = Agent(HomeFolder(folder), definition)
    chain = agent.chain(EVE)
    for stage in STAGES:
        agent.write(getattr(chain, stage.STAGE), EVE, "benchmark")
    remember(agent.home, definition)
    return home


def feed(ids: list[str], count: int) -> list[tuple[str, str, str]]:
    rng = np.random.default_rng(0)
    names = np.where(rng.random(count) < 0.1, "EURUSD", rng.choice(ids, count))
    prices = np.where(names == "EURUSD", RATE, PRICE) * rng.uniform(0.98, 1.02, count)
    times = pd.date_range(DAY + pd.Timedelta(hours=9), periods=count, freq="ms")
    stamps = times.strftime("%FT%T.%f")
    return list(zip(stamps, names.tolist(), (f"{p:.4f}" for p in prices), strict=True))


def expected(ids: list[str], quotes: list[tuple[str, str, str]]) -> float:
    """The last level, summed afresh."""
    last = {name: float(price) for _, name, price in quotes}
    growth = np.array([last.get(name, PRICE) for name in ids]) / PRICE
    growth[1::2] *= last["EURUSD"] / RATE
    return 100 * (growth.mean() - FEE / 365)


def following(home: indexsmith.Home, quotes: list[tuple[str, str, str]], rounds: int) -> Work:
    """A day is opened for each round, outside the time that is taken."""
    sessions = [home.intraday("basket") for _ in range(rounds)]
    return lambda: deque(sessions.pop().follow(quotes), maxlen=1)[0][1]["basket"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few members and few quotes")
    quick = parser.parse_args().quick
    sizes, count, rounds = ((3, 30), 2_000, 2) if quick else ((3, 3_000), 100_000, 5)
    logging.getLogger("indexsmith").setLevel(logging.ERROR)
    work, answers, opening = {}, {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            name, ids = f"{size:,} members", [f"S{n:04}" for n in range(size)]
            home, quotes = published(Path(folder) / str(size), ids), feed(ids, count)
            started = time.perf_counter()
            work[name], answers[name] = following(home, quotes, rounds), expected(ids, quotes)
            opening[name] = (time.perf_counter() - started) / rounds
    for name, timing in in_turn(work, rounds).items():
        agrees = agreement(name, abs(timing.result - answers[name]), 1e-9)
        print(
            f"  {name:<14} {1e6 * timing.median / count:6.1f} µs a quote"
            f"   {opening[name]:5.2f} s to open the day   {agrees}"
        )


if __name__ == "__main__":
    main()
