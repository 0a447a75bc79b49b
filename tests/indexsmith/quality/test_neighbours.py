"""Faults that show only over several days."""

import pandas as pd
import pytest

import indexsmith
from tests.builders import DAYS, action, basket, market
from tests.indexsmith.quality.test_quality import inspected

BLOCK, WARNING = "action_contradicted", "action_doubtful"


def found(closes, *actions, last_day=None, volumes=None):
    data = market({"A": closes, "B": range(50, 50 + len(closes))}, *actions)
    if volumes:
        volume = data.prices["date"].map(dict(zip(DAYS, volumes, strict=False))).astype(float)
        data = data.replace(prices=data.prices.assign(volume=volume))
    findings = inspected(basket(), data, last_day).query(
        "check not in ['large_move', 'stale_price']"
    )
    return [(DAYS.get_loc(each.date), each.check) for each in findings.itertuples()]


def split(day, ratio):
    return action(day, "A", "split", ratio=ratio)


def dividend(day, amount):
    return action(day, "A", "dividend", amount=amount)


@pytest.mark.parametrize(
    ("closes", "actions", "expected"),
    [
        ([100, 51, 50], [split(2, 2)], [(1, BLOCK), (2, "split_contradicted")]),
        ([100, 99, 50], [split(1, 2)], [(1, "split_contradicted"), (2, BLOCK)]),
        ([100, 51, 50], [split(15, 2)], [(1, BLOCK)]),
        ([100, 1010, 1000], [split(4, 0.1)], [(1, BLOCK)]),
        ([500, 101, 20], [split(2, 5)], [(1, BLOCK), (2, BLOCK)]),
        ([100, 100, 80], [split(1, 1.25)], [(1, "split_doubtful"), (2, BLOCK)]),
        ([100, 80, 64], [split(1, 1.25)], []),
        ([100, 50, 25], [split(1, 2), split(2, 2)], []),
        ([100, 51, 50], [split(40, 2)], []),
        ([100, 67, 66], [split(15, 1.5)], []),
    ],
)
def test_a_split_that_the_closes_show_on_another_day(closes, actions, expected):
    assert found(closes, *actions) == expected
    assert found(closes, *actions, last_day=DAYS[1]) == [each for each in expected if each[0] == 1]


@pytest.mark.parametrize(
    ("closes", "actions", "expected"),
    [
        ([100, 99, 99], [dividend(1, 1), dividend(2, 1)], [(2, WARNING)]),
        ([100, 99, 99], [dividend(1, 1), dividend(2, 0.7)], [(2, WARNING)]),
        ([100] * 12, [dividend(1, 1), dividend(11, 1)], [(11, WARNING)]),
        ([100] * 12, [dividend(1, 1), dividend(11, 1.05)], []),
        ([100] * 22, [dividend(day, 0.2) for day in range(1, 22, 5)], [(6, WARNING)]),
        ([100, 93, 86], [dividend(1, 7), dividend(2, 7)], [(2, WARNING)]),
        ([100, 96, 93], [dividend(1, 7), dividend(2, 7.5)], [(2, BLOCK), (2, WARNING)]),
    ],
)
def test_a_dividend_soon_after_another(closes, actions, expected):
    assert found(closes, *actions) == expected


@pytest.mark.parametrize(
    ("volumes", "expected"),
    [([9, 0, 9], [(1, WARNING)]), ([9, None, 9], [(1, WARNING)]), ([9, 9, 9], []), (None, [])],
)
def test_an_action_on_a_close_that_only_fills_a_halt(volumes, expected):
    assert found([100, 100, 99], dividend(1, 1), volumes=volumes) == expected


@pytest.mark.parametrize(
    ("closes", "later", "expected"),
    [
        ([100, 100, None, 100, 100], [], [(3, BLOCK), (3, WARNING)]),
        ([100, 100, None], [action(3, "A", "delisting")], []),
        ([100, 100, None], [action(3, "A", "delisting", price=90)], [(1, BLOCK)]),
        ([100, None, None], [action(2, "A", "merger", amount=101)], [(1, BLOCK), (2, BLOCK)]),
        ([100, 100, None], [action(30, "A", "delisting")], [(1, BLOCK)]),
    ],
)
def test_what_follows_a_removal(closes, later, expected):
    assert found(closes, action(1, "A", "merger", amount=101), *later) == expected


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("4063-T-1d-bad-stock-split", "2023-03-29"),
        ("KAP-IL-1d-bad-div", "2022-07-13"),
        ("KME-MI-1d-bad-div", "2023-05-22"),
    ],
)
def test_yahoos_recorded_faults_block_and_their_repairs_do_not(real_data, name, day):
    def blocked(file):
        data = indexsmith.MarketData.read(real_data / "yahoo_faults" / file, id="A")
        data = data.replace(securities=pd.DataFrame({"id": ["A"], "currency": "USD"}))
        index = basket("A", start=data.prices["date"].min().date())
        return inspected(index, data).query("blocking")["date"]

    assert blocked(f"{name}.csv").min() == pd.Timestamp(day)
    assert blocked(f"{name}-fixed.csv").empty
