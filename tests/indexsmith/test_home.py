import subprocess
import sys

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import indexsmith
from indexsmith.definitions.catalogue import load_definition
from indexsmith.store.home import VARIABLE, HomeFolder
from indexsmith.store.market_store import MarketStore
from tests.desk import DAYS, PAIR, pair_prices, pair_securities
from tests.operations import publish


@pytest.fixture
def home(tmp_path):
    return indexsmith.Home(tmp_path / "home")


def week(prices=None):
    prices = pair_prices(DAYS[:5]) if prices is None else prices
    return indexsmith.MarketData(prices=prices, securities=pair_securities())


def run(home, through):
    publish(HomeFolder(home.path), load_definition(PAIR), through)


def test_the_default_is_the_home_of_the_commands(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    assert indexsmith.Home().path == tmp_path


def test_the_result_is_what_was_published_and_not_what_was_loaded_since(home):
    home.load(week())
    run(home, DAYS[2])
    home.load(week(pair_prices(DAYS[:5]).assign(close=7.0)))
    assert home.result("pair").levels["level"].tolist() == [100, 101.5, 103]


@pytest.mark.system
def test_the_result_is_that_of_calculate_and_outlives_the_store(home):
    prices = pair_prices(DAYS[:5])
    prices.loc[4, "close"] *= 2
    home.load(week(prices))
    run(home, DAYS[4])
    published, calculated = home.result("pair"), indexsmith.calculate(PAIR, week(prices))
    HomeFolder(home.path).index("pair").unlink()

    assert published.findings["check"].tolist() == ["large_move"]
    for table in ("levels", "weights", "signals", "raw_prices", "findings"):
        assert_frame_equal(published.table(table), calculated.table(table))
    assert published.notices == calculated.notices
    assert "B " in published.explain(DAYS[4])


@pytest.mark.system
def test_another_process_can_write_while_a_result_is_kept(home):
    home.load(week())
    run(home, DAYS[1])
    kept, folder = home.result("pair"), HomeFolder(home.path)
    script = """
import sys, duckdb, filelock
for path in sys.argv[1:]:
    filelock.FileLock(path + ".lock").acquire(blocking=False)
    duckdb.connect(path).close()
"""
    subprocess.run([sys.executable, "-c", script, folder.market, folder.index("pair")], check=True)
    assert len(kept.levels) == 2


def test_a_path_takes_the_flags_of_load(home, tmp_path):
    (tmp_path / "prices.csv").write_text("date,id,close\n03/04/2024,A,10\n")
    assert home.load(str(tmp_path / "prices.csv"), dates="dmy").changed == ["prices"]
    stored = MarketStore(HomeFolder(home.path).market).read("prices")
    assert stored["date"].tolist() == [pd.Timestamp("2024-04-03")]


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda home: home.result("soludpnr"), "has published nothing"),
        (lambda home: home.result("soludpn"), "soludpnr"),
        (lambda home: home.load(pair_prices()), "a path or a MarketData"),
        (lambda home: home.load(week(), withdraw=True), "withdraw can only be given with a path"),
    ],
)
def test_a_refusal_says_why_and_creates_no_home(home, attempt, words):
    with pytest.raises(indexsmith.IndexsmithError, match=words):
        attempt(home)
    assert not home.path.exists()
