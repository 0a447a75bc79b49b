"""Each rule book against its formula, worked a day at a time on made-up closes."""

from math import log, sqrt

import numpy as np
import pandas as pd
import pytest

from indexsmith import calculate
from indexsmith.definitions.catalogue import load_definition
from tests.indexsmith.methods.markets import levels, long, market, walks
from tests.rule_books.strategies import TREND_REPLICATOR, trend_weights

DAYS = load_definition("short_2x").business_days.between(*pd.to_datetime(["2022-12", "2023-09"]))
START = DAYS.get_loc("2023-04-03")
CLOSES = walks(DAYS, {"SPY": 0.09, "TLT": 0.15, "IAU": 0.2})
# A calm spell takes the exposure to its cap, and a wild one far below it.
CLOSES["SPY"] = np.cumprod(
    1 + CLOSES["SPY"].pct_change().fillna(0) * np.where(DAYS.month == 7, 4, 0.6)
)
RATE = pd.Series(np.linspace(3, 5.5, len(DAYS)), DAYS)
WEIGHTS = trend_weights(long(CLOSES, "close"))
DATA = market(CLOSES, rates=long(RATE.to_frame("SOFR"), "percent"), compositions=WEIGHTS)


def calculated(source, **keys):
    return levels(calculate({"extends": source, "start": "2023-04-03"} | keys, DATA)).tolist()


def each_day():
    """The day's place, each fund's return, and the calendar days and interest since the last."""
    for t in range(START + 1, len(DAYS)):
        days = (DAYS[t] - DAYS[t - 1]).days
        yield t, CLOSES.iloc[t] / CLOSES.iloc[t - 1] - 1, days, RATE.iloc[t - 1] / 100 * days / 360


def test_the_short_index():
    expected = [1000]
    for _, returns, days, interest in each_day():
        borrowing = 2 * 0.004 * days / 360
        expected.append(expected[-1] * (1 - 2 * returns["SPY"] + 3 * interest - borrowing))
    assert calculated("short_2x") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("funding", ["funded", "excess"])
def test_the_decaying_risk_control(funding):
    squares = [
        0,
        *(log(b / a) ** 2 for a, b in zip(CLOSES["SPY"], CLOSES["SPY"][1:], strict=False)),
    ]
    fast = slow = sum(squares[START - 61 : START - 1]) / 60
    expected, exposures = [100], []
    for t, returns, _, interest in each_day():
        exposure = min(1.5, 0.1 / sqrt(252 * max(fast, slow)))  # Those of three days before.
        earned = interest * ((funding == "funded") - exposure)
        expected.append(expected[-1] * (1 + exposure * returns["SPY"] + earned))
        fast, slow = 0.94 * fast + 0.06 * squares[t - 2], 0.97 * slow + 0.03 * squares[t - 2]
        exposures.append(exposure)
    assert min(exposures) < 1 < 1.5 == max(exposures)

    (overlay,) = load_definition("risk_control_10").model_dump()["overlays"]
    ours = calculated("risk_control_10", overlays=[overlay | {"funding": funding}])
    assert ours == pytest.approx(expected, rel=1e-12)


def test_the_trend_replicator():
    supplied = WEIGHTS.pivot(index="date", columns="id", values="weight").reindex(DAYS)
    assert supplied.min().max() < -0.3
    expected, drifted = [100], supplied.iloc[START]
    for t, returns, days, _ in each_day():
        weights = supplied.iloc[t - 1]
        gross = (weights * returns).sum()
        trading = 0.0002 * (weights - drifted).abs().sum()
        holding = 0.0015 * weights[["SPY", "TLT"]].abs().sum() * days / 365
        expected.append(max(0, expected[-1] * (1 + gross - 0.004 * days / 365 - trading - holding)))
        drifted = weights * (1 + returns) / (1 + gross)
    assert calculated(TREND_REPLICATOR) == pytest.approx(expected, rel=1e-12)
