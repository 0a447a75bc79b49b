import numpy as np
import pytest

from indexsmith import MarketData, calculate
from tests.desk import DAYS, PAIR, pair_prices, pair_securities


@pytest.fixture
def data(tmp_path):
    (folder := tmp_path / "data").mkdir()
    pair_prices(DAYS[:5]).to_csv(folder / "prices.csv", index=False)
    pair_securities().to_csv(folder / "securities.csv", index=False)
    return folder


def test_variants_are_compared_and_only_the_fact_sheet_is_written(desk, data):
    result = desk.run("backtest", desk.define(PAIR), "--data", data, "--try", "weights.A=3,0")
    rows = [line.split()[-6:-4] for line in result.stdout.splitlines()[1:]]
    # A gains 4% and B 8%.
    assert rows == [["106.00", "6.00%"], ["105.00", "5.00%"], ["108.00", "8.00%"]]
    (sheet,) = (path for path in desk.home.path.rglob("*") if path.is_file())
    assert sheet.name == "pair.backtest.html"
    assert sheet.read_text().count('<polyline class="band') == 3
    assert "not published" in sheet.read_text()


def test_files_are_read_on_top_of_the_homes_data(desk, data, tmp_path):
    desk.run("load", data)
    (revised := tmp_path / "prices.csv").write_text(f"date,id,close\n{DAYS[4]:%F},B,55\n")
    assert "107.00" in desk.run("backtest", desk.define(PAIR), "--data", revised).stdout
    assert "106.00" in desk.run("backtest", desk.define(PAIR)).stdout


def test_a_variant_that_is_refused_fails_without_hiding_the_others(desk, data):
    result = desk.invoke("backtest", desk.define(PAIR), "--data", data, "--try", "currency=EUR")
    assert result.exit_code == 1
    assert "106.00" in result.stdout
    assert "currency=EUR cannot be calculated" in result.stderr


def test_a_result_has_the_same_statistics_and_draws_itself():
    keys = PAIR | {"name": "<b>Pair</b>", "rebalance": "daily"}
    result = calculate(keys, MarketData(prices=pair_prices(DAYS), securities=pair_securities()))
    a, b = 1 + 1 / np.arange(100, 114), 1 + 1 / np.arange(50, 64)
    levels = np.round(100 * np.cumprod([1, *(a + b) / 2]), 2)
    expected = {
        "return": levels[-1] / 100 - 1,
        "annualised_return": np.nan,
        "volatility": np.nan,  # Fewer than 15 returns say nothing.
        "largest_drawdown": 0,
        "yearly_turnover": (b / (a + b) - 0.5).sum() * 365.25 / (DAYS[14] - DAYS[0]).days,
    }
    assert result.statistics.to_dict() == pytest.approx(expected, nan_ok=True)
    assert "<polyline" in result._repr_html_()
    assert "&lt;b&gt;Pair" in result._repr_html_()


def test_turnover_includes_what_keeps_an_exposure():
    keys = PAIR | {"weights": {"A": 1}, "overlays": [{"type": "leverage", "exposure": 2}]}
    result = calculate(keys, MarketData(prices=pair_prices(DAYS[:3]), securities=pair_securities()))
    # After a gain of 1%, the index holds 202 and needs 204. The history is two days long.
    assert result.statistics["yearly_turnover"] == pytest.approx(2 / 102 * 365.25 / 2)
