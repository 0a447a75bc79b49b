"""A made-up market for the rule books: in wide frames for their own arithmetic, and as inputs."""

import numpy as np
import pandas as pd

from tests.indexsmith.methods.markets import actions, dated, market, walks, weekdays

DAYS = weekdays("2021-01-04", "2023-03-31")
IDS = [f"S{n:03}" for n in range(360)]
HALF_YEARS = ["2021-01-04", "2021-12-01", "2022-05-16", "2022-11-15"]
RANDOM = np.random.default_rng(1)


def drawn(values):
    return pd.Series(values, IDS)


def changing(draw):
    """A field's values from each of a few dates, as each day has them."""
    rows = pd.DataFrame([draw() for _ in HALF_YEARS], pd.DatetimeIndex(HALF_YEARS), IDS)
    return rows.reindex(DAYS, method="ffill")


SECTOR = drawn(np.resize(["Technology"] * 2 + ["Financials", "Energy", "Health", "Staples"], 360))
COUNTRY = drawn(np.where(np.arange(360) % 5 < 2, "DE", "US"))
THEME = drawn(np.resize(["clean energy", "mining", *["other"] * 7], 360))
ISSUER = drawn([f"I{n - (n % 12 == 1)}" for n in range(360)])
ASSET_CLASS = drawn(["crypto" if 20 <= n < 22 else "other" for n in range(360)])
FLOAT = drawn(RANDOM.lognormal(16.3, 0.5, 360))
TOTAL = FLOAT * RANDOM.uniform(1, 2, 360)
GIANTS = ["S000", "S001", "S006", "S010", "S019", "S028", "S037"]
FLOAT[GIANTS] = np.array([24, 12, 16, 19, 13, 8, 6]) * 1e7
TOTAL[GIANTS] = np.array([18, 9, 14, 11, 9, 8, 7]) * 1e8

YIELD = changing(lambda: RANDOM.uniform(0, 0.1, 360))
CUT = changing(lambda: RANDOM.random(360) < 0.08)
RISES = changing(lambda: RANDOM.integers(0, 26, 360) + 5 * (SECTOR == "Energy").to_numpy())
RISES.loc["2022-11-15":] += 3
PARENT = changing(lambda: (RANDOM.random(360) < 0.8) | np.isin(IDS, GIANTS))
THIRTY = {"2022-01-03": IDS[100:130], "2022-06-01": IDS[103:133]}
ALLOCATION = {
    date: pd.Series([*RANDOM.dirichlet([9] * 8) * 0.925, 0.045, 0.03], IDS[12:22])
    for date in ("2022-01-03", "2023-01-02")
}

ADJUSTED = walks(DAYS, dict.fromkeys(IDS, 0.3), seed=2)
ADJUSTED["S020"] *= np.exp(np.linspace(0, 2, len(DAYS)))
DOLLARS = walks(DAYS, {"EUR": 0.08}, seed=3)["EUR"] / 90
SPLIT = ("2022-08-01", "S110", "split", None, 4)
LOCAL = ADJUSTED.copy()
LOCAL.loc[SPLIT[0] :, SPLIT[1]] /= 4


def in_dollars(closes):
    return closes * np.where(COUNTRY == "DE", DOLLARS.to_numpy()[:, None], 1.0)


VALUE = in_dollars(ADJUSTED)
"""What one share of the first day has become."""


def inputs():
    fields = [
        pd.DataFrame(
            {"yield": YIELD.loc[on], "dividend_cut": CUT.loc[on], "rises": RISES.loc[on]}
            | {"theme": THEME, "issuer": ISSUER, "asset_class": ASSET_CLASS, "date": on}
        ).reset_index(names="id")
        for on in HALF_YEARS
    ]
    members = [("PARENT", on, PARENT.loc[on][PARENT.loc[on]] * 1.0) for on in HALF_YEARS]
    members += [("THIRTY", on, pd.Series(1.0, ids)) for on, ids in THIRTY.items()]
    members += [("ALLOCATION", on, weights) for on, weights in ALLOCATION.items()]
    currency = np.where(COUNTRY == "DE", "EUR", "USD")
    return market(
        LOCAL,
        {"sector": SECTOR, "country": COUNTRY, "currency": currency},
        fx=pd.DataFrame({"base": "EUR", "quote": "USD", "rate": DOLLARS}).reset_index(),
        shares=dated(DAYS[0], "float_shares", dict(FLOAT)).assign(total_shares=TOTAL.to_numpy()),
        fields=pd.concat(fields),
        compositions=pd.concat(
            dated(on, "weight", dict(weights)).assign(index=index) for index, on, weights in members
        ),
        actions=actions(SPLIT),
    )
