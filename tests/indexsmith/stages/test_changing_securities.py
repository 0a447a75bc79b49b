"""Renames, dated securities, returns of capital, tax by security, and indices that end."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import MarketData, calculate
from indexsmith.errors import DataError

DAYS = pd.bdate_range("2024-03-25", periods=8)
"""The fifth is the last of the month."""
COMMON = {"id": "t", "currency": "USD", "calendar": "weekdays", "start": "2024-03-25"}
PAIR = COMMON | {"method": "basket", "weights": {"A": 1, "B": 1}, "rebalance": "never"}


def market(closes, actions=(), dated=(), **tables):
    prices = [
        {"date": day, "id": name, "close": close}
        for name, series in closes.items()
        for day, close in zip(DAYS, series, strict=False)
        if close is not None
    ]
    listed = [{"id": name, "currency": "USD", "country": "US", "sector": "Tech"} for name in closes]
    if actions:
        tables["actions"] = pd.DataFrame(actions)
    return MarketData(
        prices=pd.DataFrame(prices), securities=pd.DataFrame([*listed, *dated]), **tables
    )


def act(n, name, kind, **terms):
    return {"ex_date": DAYS[n], "id": name, "type": kind, **terms}


def since(n, name, **columns):
    return {"id": name, "currency": "USD", "from": DAYS[n], **columns}


def levels(keys, data, **options):
    return calculate(keys, data, **options).levels["level"].tolist()


EURO = pd.DataFrame({"date": DAYS, "base": "EUR", "quote": "USD", "rate": 2.0})


def test_a_sector_counts_from_its_day():
    keys = COMMON | {"method": "selection", "rebalance": "month_end"}
    keys |= {"universe": {"countries": ["US"]}, "exclude_sectors": ["Financials"]}
    closes = {"A": [100] * 6, "B": [50, 60, 60, 60, 60, 30]}
    data = market(closes, dated=[since(2, "B", sector="Financials")])
    assert levels(keys, data) == [100] + [50 + 60] * 5


@pytest.mark.parametrize("named", ["B", "B2"])
def test_a_definition_may_use_either_id(named):
    closes = {"A": [100] * 6, "B": [50, 50], "B2": [None, None, 50, 55, 55, 60]}
    keys = PAIR | {"weights": {"A": 1, named: 1}, "rebalance": "month_end"}
    result = calculate(keys, market(closes, [act(2, "B", "rename", other_id="B2")]))
    assert result.levels["unrounded"].tolist()[3:] == pytest.approx([105, 105, 52.5 * 115 / 55])
    assert result.weights["id"].tolist()[1::2] == ["B", "B", "B2", "B2", "B2", "B2"]
    assert result.findings.empty


def test_an_amendment_that_uses_the_new_id_means_the_same_position():
    closes = {"A": [100] * 6, "B": [50, 50], "B2": [None, None, 50, 50, 50, 60]}
    amended = {"from": "2024-03-28", "reason": "More of B", "weights": {"A": 1, "B2": 3}}
    keys = PAIR | {"rebalance": "month_end", "amendments": [amended]}
    assert levels(keys, market(closes, [act(2, "B", "rename", other_id="B2")]))[-1] == 25 + 75 * 1.2


def test_two_securities_may_swap_their_ids():
    swap = [act(1, "A", "rename", other_id="B"), act(1, "B", "rename", other_id="A")]
    assert levels(PAIR, market({"A": [100, 55], "B": [50, 100]}, swap)) == [100, 105]


def test_a_history_that_is_filed_under_the_new_id_is_read():
    data = market({"A": [100] * 3, "B2": [50, 55, 60]}, [act(2, "B", "rename", other_id="B2")])
    assert levels(PAIR, data) == [100, 105, 110]


def test_a_rename_onto_another_company_is_refused():
    closes = {"A": [100] * 3, "B": [50, 50], "C": [60, 60, 60]}
    data = market(closes, [act(2, "B", "rename", other_id="C")])
    with pytest.raises(DataError, match="they close at 50 and 60, as two companies would"):
        calculate(PAIR, data)
    with pytest.raises(DataError, match="both B and C under weights"):
        calculate(PAIR | {"weights": {"B": 1, "C": 1}}, data)


def test_a_carried_close_keeps_its_currency():
    closes = {"A": [100] * 4, "B": [50, 50, None, 25]}
    result = calculate(PAIR, market(closes, dated=[since(2, "B", currency="EUR")], fx=EURO))
    assert result.levels["level"].tolist() == [100] * 4
    assert result.findings.empty


def test_a_change_of_currency_that_the_closes_do_not_show_blocks():
    data = market({"A": [100] * 3, "B": [50] * 3}, dated=[since(2, "B", currency="EUR")], fx=EURO)
    with pytest.raises(DataError, match="makes its last close of 50 one of 25"):
        calculate(PAIR, data)


@pytest.mark.parametrize(
    ("kind", "keys", "dated", "kept"),
    [
        ("return_of_capital", {"variant": "net"}, [], 1),
        ("return_of_capital", {"variant": "price"}, [], 1),
        ("special_dividend", {"variant": "net"}, [], 0.7),
        ("dividend", {"variant": "net", "withholding_by_id": {"B": 0.1}}, [], 0.9),
        ("dividend", {"variant": "net", "withholding_by_id": {"A": 0.1}}, [], 0.7),
        ("dividend", {"variant": "net"}, [since(1, "B", country="GB")], 1),
        ("dividend", {"variant": "net"}, [since(2, "B", country="GB")], 0.7),
    ],
)
def test_what_is_kept_of_a_payment(kind, keys, dated, kept):
    data = market({"A": [100] * 3, "B": [50, 45, 45]}, [act(1, "B", kind, amount=5)], dated)
    result = calculate(PAIR | keys | {"withholding": {"US": 0.3, "GB": 0}}, data)
    assert result.levels["unrounded"].iloc[-1] == pytest.approx(100 * 95 / (100 - 5 * kept))


@pytest.mark.parametrize("weights", [{"A": 1, "B": 1}, "compositions"])
def test_an_id_that_trades_again_and_is_asked_for_blocks(weights):
    old = pd.DataFrame([{"date": pd.Timestamp("2013-05-22"), "id": "A", "close": 4}])
    given = pd.DataFrame({"date": DAYS[0], "index": "t", "id": ["A", "B"], "weight": 1})
    delisted = {"ex_date": pd.Timestamp("2013-05-23"), "id": "A", "type": "delisting"}
    data = market({"A": [50, 55], "B": [20, 20]}, [delisted], compositions=given)
    data = data.replace(prices=pd.concat([old, data.prices]))
    keys = PAIR | {"weights": weights, "rebalance": None if weights == "compositions" else "never"}
    with pytest.raises(DataError, match="t asks for A, which has a close on 2024-03-25, after"):
        calculate(keys, data)
    assert levels(keys, data, accept=[("A", DAYS[0])]) == [100, 100]


def holder_of(inner):
    return PAIR | {"weights": {"IN": 1, "A": 1}, "indices": {"IN": inner | {"id": "inner"}}}


def test_a_held_index_that_ends_leaves_as_a_delisted_stock():
    data = market({"A": [100, 100, 100, 110], "B": [50, 60, 70, 80]})
    result = calculate(holder_of(PAIR | {"end": "2024-03-26"}), data)
    assert result.levels["level"].tolist() == [100, 105, 105, 115.5]
    assert result.weights.iloc[-1][["id", "weight"]].tolist() == ["A", 1]


def test_a_held_index_that_falls_to_its_floor_leaves_with_nothing():
    short = {"weights": {"B": -1}, "scale_weights": False, "floor_at_zero": True}
    data = market({"A": [100, 100, 100, 110], "B": [50, 65, 110, 110]})
    assert levels(holder_of(PAIR | short), data) == [100, 50 + 35, 50, 55]


LONG = pd.bdate_range("2023-11-01", "2024-04-05")
IDS = ["A", "B", "C", "D"]
KINDS = {
    "divisor": PAIR
    | {"weights": dict.fromkeys(IDS, 1), "variant": "net", "rebalance": "month_end"},
    "shares": PAIR | {"weights": dict.fromkeys(IDS, 1), "formula": "shares", "reinvest": "close"},
    "selection": COMMON
    | {"method": "selection", "rebalance": "month_end", "universe": {"countries": ["US"]}}
    | {"rank": ["free_float_value"], "select": {"top": 2}, "weighting": "free_float_value"},
    "total returns": COMMON
    | {"method": "factor_rotation", "components": IDS[:3], "rebalance": "month_end"}
    | {"look_back_years": 1},
}


def random_tables(random):
    days = pd.bdate_range("2022-12-01", DAYS[-1])
    walks = 50 * np.exp(random.normal(0, 0.01, (len(days), len(IDS))).cumsum(axis=0))
    prices = pd.DataFrame(walks, days.rename("date"), IDS).reset_index()
    paid = [act(n, name, "dividend", amount=0.2) for n in (1, 4, 7) for name in IDS]
    rates = 2 * np.exp(random.normal(0, 0.005, len(days)).cumsum())
    return {
        "prices": prices.melt("date", var_name="id", value_name="close"),
        "securities": pd.DataFrame({"id": IDS, "currency": "USD", "country": "US"}),
        "actions": pd.DataFrame(paid),
        "shares": pd.DataFrame({"date": days[0], "id": IDS, "float_shares": 1e6}),
        "fx": pd.DataFrame({"date": days, "base": "EUR", "quote": "USD", "rate": rates}),
    }


def renamed(tables, name, day):
    """To an id that sorts before all others."""
    changed = {}
    for table, dated in (("prices", "date"), ("actions", "ex_date")):
        rows = tables[table]
        changed[table] = rows.assign(
            id=rows["id"].mask((rows["id"] == name) & (rows[dated] >= day), "0")
        )
    declared = pd.DataFrame([{"ex_date": day, "id": name, "type": "rename", "other_id": "0"}])
    return tables | changed | {"actions": pd.concat([changed["actions"], declared])}


def requoted(tables, name, day):
    """Into euros at each day's rate. Its dividends are still paid in dollars."""
    prices, rates = tables["prices"], tables["fx"].set_index("date")["rate"]
    in_euros = (prices["id"] == name) & (prices["date"] >= day)
    row = pd.DataFrame([{"id": name, "currency": "EUR", "from": day}])
    return tables | {
        "prices": prices.assign(
            close=prices["close"] / prices["date"].map(rates).where(in_euros, 1)
        ),
        "securities": pd.concat([tables["securities"], row]),
        "actions": tables["actions"].assign(currency="USD"),
    }


@pytest.mark.parametrize("change", [renamed, requoted])
@pytest.mark.parametrize("kind", KINDS)
def test_a_new_id_or_currency_moves_no_level_and_no_decision(kind, change):
    random = np.random.default_rng(list(KINDS).index(kind))
    tables = random_tables(random)
    if change is requoted and kind in ("shares", "total returns"):
        # A payment is converted at the rate of its eve, and these reinvest it a day later.
        tables["fx"]["rate"] = 2.0
    before = calculate(KINDS[kind], MarketData(**tables))
    held = before.weights["id"].unique()
    for day in [DAYS[4], random.choice([*DAYS[1:], *LONG[:-20:10]])]:
        name = random.choice(held)
        after = calculate(KINDS[kind], MarketData(**change(tables, name, pd.Timestamp(day))))
        exact = 0 if change is renamed else 1e-12
        np.testing.assert_allclose(after.levels["unrounded"], before.levels["unrounded"], exact)
        targets = after.table("targets").replace({"id": {"0": name}})
        pd.testing.assert_frame_equal(
            targets.sort_values(["date", "id"], ignore_index=True), before.table("targets")
        )
        assert after.findings["check"].equals(before.findings["check"])
