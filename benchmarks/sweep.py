"""Back-tests with other weights each time, against vectorbt. `benchmarks.release` runs this.

    python -m benchmarks.sweep wide|long [STOCKS]

It uses only what the release has as well, which takes closes as a long frame.
"""

import json
import logging
import sys
from itertools import count

import numpy as np
import pandas as pd

import indexsmith
from benchmarks import backtest
from benchmarks.timing import in_turn

ROUNDS = 12


def main(shape: str, stocks: int = backtest.STOCKS) -> None:
    logging.disable(logging.WARNING)
    closes = backtest.simulated_closes(int(stocks))
    given = backtest.tables(closes) | ({"prices": closes} if shape == "wide" else {})
    data = indexsmith.MarketData(**given)
    draws = np.random.default_rng(2).dirichlet(np.ones(closes.shape[1]), ROUNDS)
    weights = [pd.Series(each, closes.columns) for each in draws]
    theirs = [backtest.with_vectorbt(closes, each) for each in weights]
    ours = [each.to_dict() for each in weights]
    again, first, peer = count(), count(), count()
    timings = in_turn(
        {
            "again": lambda: backtest.our_levels(data, ours[next(again)]),
            "first": lambda: backtest.our_levels(indexsmith.MarketData(**given), ours[next(first)]),
            "vectorbt": lambda: theirs[next(peer)](),
        },
        ROUNDS,
    )
    for name in ("again", "first"):
        backtest.compared("vectorbt", timings["vectorbt"].result, timings[name])
    seconds = {name: timing.median for name, timing in timings.items()}
    print(json.dumps(seconds | {"levels": timings["again"].result.tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
