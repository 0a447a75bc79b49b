"""Strategy indices against the levels that their administrators published."""

import pandas as pd
import pytest

from indexsmith import MarketData, calculate
from tests.desk import Desk

POINTS = {"risk_control": 0.011, "cash": 2e-7, "currency": 0.05, "futures": 0.0001}
BASIS_POINTS = {"leverage": 6, "total_return": 0.06}


def check(name, folder, levels):
    official = pd.read_csv(folder / "official.csv", parse_dates=["date"], index_col="date")["level"]
    ours = levels.set_index(pd.to_datetime(levels["date"]))["level"]
    gaps = (ours - official).dropna()
    assert len(gaps) > 0.98 * len(official)
    if name == "leverage":  # Its parent has no levels on American holidays.
        gaps = gaps.groupby(gaps.index.to_period("Q")).tail(1)
    if name in POINTS:
        assert round(gaps.abs().max(), 10) <= POINTS[name]
    else:
        assert (gaps / official).abs().max() * 1e4 <= BASIS_POINTS[name]


@pytest.mark.parametrize("name", POINTS | BASIS_POINTS)
def test_in_memory(real_data, name):
    folder = real_data / "official" / name
    check(name, folder, calculate(folder / "index.yaml", MarketData.read(folder / "data")).levels)


@pytest.mark.system
@pytest.mark.parametrize("name", POINTS | BASIS_POINTS)
def test_through_dagster(real_data, name, tmp_path):
    folder, desk = real_data / "official" / name, Desk(tmp_path)
    desk.run("run", folder / "index.yaml", "--data", folder / "data")
    check(name, folder, desk.export(folder / "index.yaml"))
