import re

import pandas as pd
import pytest

from indexsmith import calculate
from indexsmith.reports.factsheet import fact_sheet, holdings
from tests.builders import DAYS, action, basket, compositions, market

DATA = market({"A": [50, 55, 60, 60, 60], "B": [50, 45, 40, 40, 41]})


def sheet(data=DATA, **keys):
    return fact_sheet(calculate(basket(**keys), data)._chain)


def test_users_text_stays_text_and_nothing_is_fetched():
    hostile = '"><script src=//x>{{7*7}}'
    data = market({hostile: [1, 1.01], "B": [1, 1]})
    data = data.replace(securities=data.securities.assign(name=hostile))
    chain = calculate(basket({hostile: 1, "B": 1}, name=hostile), data)._chain
    restated = {"made_at": DAYS[2], "first_date": DAYS[1], "levels_changed": 1, "reason": hostile}
    page = fact_sheet(chain, pd.DataFrame([restated]))
    escaped = "&#34;&gt;&lt;script src=//x&gt;{{7*7}}"
    assert f"which changed 1 level. Reason: {escaped}" in page
    assert f"<h1>{escaped}</h1>" in page
    assert not re.search(r"<script|src=|href=|url\(|@import", page.replace(escaped, ""))


@pytest.mark.parametrize(
    ("live", "shaded"), [(None, 1000), (DAYS[1].date(), 250), (DAYS[0].date(), 0)]
)
def test_the_back_tested_part_is_shaded(live, shaded):
    page = sheet(live=live)
    assert set(re.findall(r'class="backtest" width="(\d+)', page)) == {str(shaded)}
    assert ("Back-tested" in page) == bool(shaded)


def test_only_a_reading_of_a_guideline_mentions_its_publisher():
    for keys in ({"id": "soludpnr"}, {"name": "Atlantic Quality, from 2021"}):
        assert "not official levels" in sheet(**keys)
        assert "no tie to Solactive" in sheet(**keys)
    assert "Solactive" not in sheet()
    assert "Simulated" not in sheet()


def test_proxies_are_named():
    page = sheet(market({"P": [1, 1], "B": [1, 1]}, currencies={"A": "USD"}, proxies={"A": "P"}))
    assert "calculated with proxies" in page
    assert "P for A" in page


def test_one_level_gives_no_charts_and_a_flat_one_does():
    assert "<svg" not in sheet(market({"A": [1], "B": [1]}))
    assert '<polyline points="0.0,1000 1000.0,1000"' in sheet(market({"A": [1, 1], "B": [1, 1]}))


def test_turnover_counts_trades_and_neither_drift_nor_a_split():
    closes = {"A": [50, 55, 60, 30], "B": [50, 45, 40, 40]}
    targets = compositions({0: {"A": 1, "B": 1}, 2: {"A": 1, "B": 3}})
    data = market(closes, action(3, "A", "split", ratio=2), compositions=targets)
    turnover = holdings.turnover(calculate(basket("compositions"), data)._chain)
    assert turnover.tolist() == pytest.approx([0, 0.60 - 0.25, 0])


def test_many_components_are_banded_by_sector_or_else_by_size():
    weights = {f"S{n:02}": n for n in range(1, 13)}
    data = market({name: [1, 1] for name in weights})
    _, bands = holdings.allocation(calculate(basket(weights), data)._chain)
    assert list(bands)[::9] == ["S12", "Other"]
    assert bands["Other"].iloc[0] == pytest.approx((1 + 2 + 3) / 78)

    data = data.replace(securities=data.securities.assign(sector=["Oil"] * 11 + ["Gas"]))
    _, bands = holdings.allocation(calculate(basket(weights), data)._chain)
    assert bands.iloc[0].to_dict() == pytest.approx({"Oil": 66 / 78, "Gas": 12 / 78})
