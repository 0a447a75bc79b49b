"""Three stock indices against their official levels."""

import pandas as pd
import pytest

from indexsmith import MarketData, calculate
from tests.desk import Desk


def gaps(folder, levels):
    """In basis points, on every day that has an official level."""
    official = pd.read_csv(folder / "official.csv", index_col="date", parse_dates=True)["level"]
    ours = pd.Series(levels["level"].to_numpy(), pd.to_datetime(levels["date"]))
    assert len(official.index.difference(ours.index)) <= 2  # Days that the calendar lacks.
    return 1e4 * (ours / official - 1).abs().dropna()


REACHED = {
    "top_three": lambda gaps: gaps.max() == 0,
    "equal_weight": lambda gaps: gaps.drop("2022-08-08").max() <= 1.3,  # That day has no closes.
    "price_weighted": lambda gaps: gaps.median() <= 0.4 and gaps.max() <= 18.5,
}


@pytest.mark.parametrize("name", REACHED)
def test_calculate_reaches_the_official_levels(name, real_data):
    folder = real_data / "official" / name
    result = calculate(folder / "index.yaml", MarketData.read(folder / "data"))
    assert REACHED[name](found := gaps(folder, result.levels)), found.describe()


@pytest.mark.system
@pytest.mark.parametrize("name", REACHED)
def test_a_run_reaches_them_too(name, real_data, tmp_path):
    folder, desk = real_data / "official" / name, Desk(tmp_path)
    desk.run("run", folder / "index.yaml", "--data", folder / "data")
    assert REACHED[name](gaps(folder, desk.export(f"{name}_index")))
