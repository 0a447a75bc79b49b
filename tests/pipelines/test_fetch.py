"""From the command line, through the loopback vendors, to levels."""

import re
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import indexsmith
from indexsmith import downloads
from indexsmith.definitions.catalogue import load_definition
from indexsmith.store.market_store import MarketStore
from pipelines.cli import main
from tests.indexsmith.downloads.vendors import Listing, home, series, vendors  # noqa: F401

# ruff: noqa: F811


def fetch(*names):
    return CliRunner().invoke(main, ["fetch", *map(str, names)], catch_exceptions=False)


def calculate(index, home):
    return indexsmith.calculate(index, indexsmith.MarketData(**MarketStore(home.market).read_all()))


def test_fetched_data_gives_the_levels_of_what_really_traded(vendors, home, tmp_path):
    fund = series("2024-01-02", "2024-03-28", 300.03)
    shares = pd.Series(1.0, fund.index).mask(fund.index >= "2024-02-15", 3.0)
    fund = (fund / shares).round(2)
    pence = series("2024-01-02", "2024-03-28", 950.5, -1.5)
    usd, gbp = (series("2024-01-02", "2024-03-28", *path) for path in [(1.1, 0.01), (0.8, 0.004)])
    vendors.yahoo = {
        "FUND": Listing(fund, {"2024-01-10": 1.25}, {"2024-01-10": 2.0}, {"2024-02-15": 3}),
        "STOCK.L": Listing(pence, currency="GBp", zone="Europe/London", kind="EQUITY"),
    }
    vendors.ecb = {"USD": usd, "GBP": gbp}
    path = tmp_path / "mine.yaml"
    path.write_text(
        "{id: mine, method: basket, currency: USD, calendar: weekdays, start: 2024-01-02,"
        " end: 2024-03-28, formula: shares, weights: {FUND: 60, STOCK.L: 40}, rebalance: never}"
    )
    result = fetch(path)
    assert (result.exit_code, result.stdout) == (0, "")

    shares["2024-01-10":] *= fund["2024-01-09"] / (fund["2024-01-09"] - 3.25)
    stock = pence * usd / gbp
    expected = 60 * shares * fund / fund.iloc[0] + 40 * stock / stock.iloc[0]
    assert calculate(path, home).levels["unrounded"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.system
def test_awsrsk_runs_from_its_own_start_on_proxies(vendors, home):
    equity = series("1992-12-01", "1994-03-31", 500)
    vendors.now = pd.Timestamp("1994-03-31 23:00Z")
    vendors.cboe["VIX"] = series("1992-12-01", "1994-03-31", 40, -0.05)
    vendors.yahoo = {
        "^SP500TR": Listing(equity, kind="INDEX", volume=0),
        "SHY": Listing(series("1994-03-01", "1994-03-31")),
        "VFISX": Listing(series("1992-12-01", "1994-03-31", 10, 0), kind="MUTUALFUND"),
    }
    downloads.fetch(home, load_definition("awsrsk"), vendors.now)
    # A market that rises as fear falls keeps the index in equities.
    last = calculate("awsrsk", home).levels.iloc[-1]
    assert last["date"] == pd.Timestamp("1994-03-31")
    assert last["unrounded"] == pytest.approx(100 * equity.iloc[-1] / equity["1994-01-03"])


def test_cash_accrues_the_proxy_of_libor_and_then_its_successor(vendors, home):
    vendors.fred = {
        "DGS3MO": series("2023-06-01", "2024-03-28", 3.65, 0),
        "SOFR": series("2023-06-01", "2024-03-28", 7.3, 0) - 0.26161,
    }
    index = load_definition(
        {"id": "cash", "method": "basket", "currency": "USD", "calendar": "weekdays"}
        | {"start": "2023-06-29", "weights": {"CASH": 1, "AAA": 1}, "rebalance": "never"}
        | {"cash": load_definition("smidai2").cash.model_dump()}
    )
    vendors.yahoo["AAA"] = Listing(series("2023-06-01", "2023-07-04", step=0))
    downloads.fetch(home, index, vendors.now)
    expected = 50 + 50 * 1.0001 * 1.0003 * 1.0002
    assert calculate(index, home).levels["unrounded"].iloc[-1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.system
def test_awsusf_names_the_start_that_free_history_allows(vendors, home, tmp_path):
    launches = {
        "RPV": "2011-01-03",
        "SPLV": "2011-05-05",
        "MTUM": "2013-04-18",
        "PDP": "2011-01-03",
    }
    vendors.yahoo = {id: Listing(series(day, "2013-09-30")) for id, day in launches.items()}
    result = fetch("solaq", "awsusf")
    assert result.exit_code == 1
    assert "solaq cannot be had from free sources" in result.stderr
    assert "US_MINVOL is needed from 1999-07-16, and can be had from 2011-05-05" in result.stderr

    path = tmp_path / "later.yaml"
    path.write_text(re.search(r"\{extends.*\}", result.stderr)[0])
    # Two years after SPLV's launch is a Sunday, and the start is ten business days after selection.
    assert calculate(path, home).levels["date"][0] == pd.Timestamp("2013-05-20")
    assert "MTUM" not in set(MarketStore(home.market).read("proxies")["id"])


def test_a_mistyped_index_stops_every_download(vendors, home):
    result = fetch("soludpnr", "awsrks")
    assert result.exit_code == 1
    assert "Did you mean awsrsk?" in result.stderr
    assert vendors.asked == []


def test_the_command_line_starts_without_yfinance():
    code = "import sys, pipelines.cli; sys.exit('yfinance' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
