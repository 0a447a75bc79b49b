"""A capped and tilted index of 500 out of 3,000 stocks, reviewed quarterly over 20 years.

    python -m benchmarks.stocks [--stocks N] [--years N] [--rounds N]

It is timed against an equal-weight basket of all those stocks, and against its own family of five
versions. The market is simulated, with dividends, quarterly share counts and a quarterly field,
and is built outside the timing. The peak memory includes it.
"""

import argparse
import logging
import resource
import sys

import numpy as np
import pandas as pd

import indexsmith
from benchmarks.timing import in_turn, report

QUARTER = 63
LIMITS = {"index over basket": 3, "family over index": 2, "peak memory in GB": 3}


def simulated_market(stocks: int, days: pd.DatetimeIndex) -> indexsmith.MarketData:
    random = np.random.default_rng(1)
    ids = pd.Index([f"S{number:04}" for number in range(stocks)], dtype="str")
    closes = 50 * np.exp(random.normal(2e-4, 0.015, (len(days), stocks)).cumsum(axis=0))

    def rows(dates: pd.DatetimeIndex, **columns: np.ndarray) -> pd.DataFrame:
        keys = {"date": dates.repeat(stocks), "id": ids[np.tile(np.arange(stocks), len(dates))]}
        return pd.DataFrame(
            keys | {name: each.ravel() for name, each in columns.items()}, copy=False
        )

    quarters = days[::QUARTER]
    drift = random.normal(0, 0.02, (2, len(quarters), stocks)).cumsum(axis=1)
    paid = np.arange(1, len(days) - QUARTER, QUARTER)[:, None] + np.arange(stocks) % QUARTER
    dividends = {"ex_date": days[paid.ravel()], "id": np.tile(ids, len(paid)), "type": "dividend"}
    dividends["amount"] = 0.005 * closes[paid - 1, np.arange(stocks)].ravel()
    listed = {"id": ids, "currency": "USD", "country": "US"}
    return indexsmith.MarketData(
        prices=rows(days, close=closes),
        actions=pd.DataFrame(dividends),
        securities=pd.DataFrame(listed | {"sector": [f"sector {n % 11}" for n in range(stocks)]}),
        shares=rows(quarters, float_shares=np.exp(random.normal(18, 1.5, stocks) + drift[0])),
        fields=rows(quarters, roe=random.normal(0.12, 0.08, stocks) + drift[1]),
        fx=pd.DataFrame({"date": days, "base": "EUR", "quote": "USD", "rate": closes[:, 0] / 45}),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"stocks": 3000, "years": 20, "rounds": 3}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    size = parser.parse_args()
    logging.disable(logging.WARNING)

    days = pd.bdate_range(end="2024-12-31", periods=261 * size.years + 130, unit="us")
    data = simulated_market(size.stocks, days)
    common = {"currency": "USD", "calendar": "weekdays", "start": days[130].date()}
    common |= {"rebalance": "quarter_end"}
    basket = common | {"id": "equal", "method": "basket"}
    basket["weights"] = dict.fromkeys(data.securities["id"], 1)
    top = size.stocks // 6
    index = common | {
        "id": "tilted",
        "method": "selection",
        "universe": {"countries": ["US"]},
        "measures": {
            "risk": {"type": "volatility", "days": 126},
            "score": "zscore(roe) - zscore(risk)",
            "tilt": "where(score > 0, 1 + score, 1 / (1 - score))",
        },
        "screens": ["sector != 'sector 0' and roe > 0"],
        "rank": ["score"],
        "select": {"top": top, "sure": top * 4 // 5, "buffer": top // 5},
        "weighting": {"by": "tilt * free_float_value"},
        "constraints": [{"cap": 15 / top}, {"cap": 0.15, "per": "sector"}],
    }
    family = index | {
        "versions": {
            "tilted_pr": {"variant": "price"},
            "tilted_ntr": {"variant": "net"},
            "tilted_ntr_eur": {"variant": "net", "currency": "EUR"},
            "tilted_ar5": {"variant": "net", "overlays": [{"type": "decrement", "rate": 0.05}]},
        }
    }

    def five() -> list[pd.DataFrame]:
        head = indexsmith.calculate(family, data)
        return [head.levels, *(head.version(name).levels for name in family["versions"])]

    timings = in_turn(
        {
            "index": lambda: indexsmith.calculate(index, data).levels,
            "basket": lambda: indexsmith.calculate(basket, data).levels,
            "family": five,
        },
        size.rounds,
    )
    print(f"{top:,} of {size.stocks:,} stocks over {size.years} years")
    for name, timing in timings.items():
        report(name, timing, timings["index"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = [
        timings["index"].median / timings["basket"].median,
        timings["family"].median / timings["index"].median,
        peak * (1 if sys.platform == "darwin" else 1024) / 1e9,
    ]
    for (name, limit), figure in zip(LIMITS.items(), figures, strict=True):
        print(
            f"  {name}: {figure:.2f}, {'within' if figure <= limit else 'OVER'} its limit, {limit}"
        )


if __name__ == "__main__":
    main()
