"""Versions share inputs and holdings, which must never show in their numbers."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from indexsmith import MarketData, calculate

DAYS = pd.bdate_range("2024-01-01", periods=70)
IDS = list("ABCDEF")
# Nothing that it decides on depends on the currency or on dividends.
HEAD = {
    "id": "head",
    "method": "selection",
    "currency": "USD",
    "calendar": "weekdays",
    "start": DAYS[5].date(),
    "cash": {"rate": "RATE"},
    "withholding": {"US": 0.3, "GB": 0.0},
    "universe": IDS,
    "screens": ["merit > 0.1"],
    "rank": ["merit"],
    "select": {"top": 3},
    "weighting": {"by": "merit"},
    "rebalance": "month_end",
}
FEE = [{"type": "decrement", "rate": 0.05}]
VERSIONS = {
    "price": {"variant": "price"},
    "net": {"variant": "net"},
    "net_fee": {"variant": "net", "overlays": FEE},
    "net_taxed": {"variant": "net", "withholding": {"US": 0.5, "GB": 0.1}},
    "net_1000": {"variant": "net", "base": 1000},
    "gross_fee": {"overlays": FEE},
    "excess": {"overlays": [{"type": "excess_return"}]},
    "euro": {"currency": "EUR"},
    "euro_net": {"currency": "EUR", "variant": "net"},
    "euro_net_fee": {"currency": "EUR", "variant": "net", "overlays": FEE},
    "pound": {"currency": "GBP"},
    "by_shares": {"formula": "shares"},
}


def long(panel, value, key="id"):
    return panel.rename_axis(index="date", columns=key).stack().rename(value).reset_index()


@pytest.fixture(scope="module")
def data():
    random = np.random.default_rng(1)

    def walks(names):
        steps = random.normal(0, 0.005, (len(DAYS), len(names)))
        return pd.DataFrame(np.exp(steps.cumsum(axis=0)), DAYS, names)

    merits = pd.DataFrame(random.random((4, len(IDS))), DAYS[::20], IDS)
    paid = {"ex_date": DAYS[8:68:5], "id": IDS * 2, "type": "dividend", "amount": 0.4}
    listed = {"id": IDS, "currency": ["USD", "GBP"] * 3, "country": ["US", "GB"] * 3}
    return MarketData(
        prices=long(50 * walks(IDS), "close"),
        securities=pd.DataFrame(listed),
        actions=pd.DataFrame(paid),
        fields=long(merits, "merit"),
        fx=long(walks(["EUR", "GBP"]), "rate", "base").assign(quote="USD"),
        rates=pd.DataFrame({"date": DAYS, "id": "RATE", "percent": 4.0}),
    )


@pytest.fixture(scope="module")
def alone(data):
    return {name: calculate(HEAD | keys, data) for name, keys in VERSIONS.items()}


@pytest.mark.parametrize("order", [list, reversed])
def test_each_version_is_the_index_that_its_keys_define(data, alone, order):
    head = calculate(HEAD | {"versions": VERSIONS}, data)
    for name in order(VERSIONS):
        version = head.version(name)
        for table in ("levels", "weights", "index_shares", "divisors", "adjustments"):
            expected = alone[name].table(table)
            pd.testing.assert_frame_equal(version.table(table), expected, check_exact=True)
    assert len({each.levels["unrounded"].iloc[-1] for each in alone.values()}) == len(VERSIONS)


def test_a_family_is_freed_without_waiting_for_a_collection(data):
    gc.disable()
    try:
        head = calculate(HEAD | {"versions": VERSIONS}, data)
        head.version("euro")
        panels = weakref.ref(head._chain.total_returns)
        del head
        assert panels() is None
    finally:
        gc.enable()
