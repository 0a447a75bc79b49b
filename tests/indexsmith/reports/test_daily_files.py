import pandas as pd
import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.errors import DataError
from indexsmith.market.market import Market
from indexsmith.reports.daily_files import DailyFiles
from indexsmith.stages.chain import Chain
from indexsmith.stages.raw_prices import freeze
from tests.builders import DAYS, action, basket, compositions, date, market, scripted
from tests.indexsmith.stages.test_mandates import MONTHLY, amended, flat


def chain(definition, data, day):
    definition = load_definition(definition)
    return Chain.from_raw(definition, freeze(definition, Market.of(data), date(day)))


def files(definition, data, day, published=None):
    return DailyFiles(chain(definition, data, published or day), Market.of(data)).on(date(day))


def by_id(rows, column):
    return rows.set_index("id")[column].to_dict()


def level_from(rows):
    return (rows["shares"] * rows["price"] * rows["fx"] / rows["divisor"]).sum()


def test_the_closing_composition_gives_the_level():
    data = market(
        {"A": [100, 110], "B": [20, 20]}, currencies={"B": "EUR"}, fx={"EURUSD": [1.25, 1.5]}
    )
    found = files(basket(), data, 1)
    assert found["closing"][["id", "currency", "price", "fx", "shares"]].values.tolist() == [
        ["A", "USD", 110, 1, 0.5],
        ["B", "EUR", 20, 1.5, 2],
    ]
    assert by_id(found["closing"], "weight") == pytest.approx({"A": 55 / 115, "B": 60 / 115})
    assert found["level"][["index", "level", "inputs"]].values.tolist() == [
        ["test", 115, "as loaded"]
    ]


def test_the_opening_composition_follows_the_rebalance_and_then_the_split():
    data = market({"A": [100, 140], "B": [50, 50]}, action(2, "A", "split", ratio=2))
    found = files(scripted((0, 0, {"A": 1, "B": 1}, {}), (1, 1, {"A": 1, "B": 1}, {})), data, 1)
    assert by_id(found["closing"], "shares") == {"A": 0.5, "B": 1}
    assert by_id(found["opening"], "price") == {"A": 70, "B": 50}
    assert by_id(found["opening"], "shares") == pytest.approx({"A": 60 / 70, "B": 1.2})
    assert set(found["opening"]["opening_date"]) == {date(2)}


TERMS = {
    "dividend": {"amount": 3, "currency": "USD"},
    "stock_dividend": {"ratio": 0.1},
    "rights": {"ratio": 0.5, "price": 40},
    "buyback": {"ratio": 0.1, "price": 130},
    "spin_off": {"ratio": 0.5, "other_id": "NEW"},
    "merger": {"ratio": 2.5, "other_id": "B"},
    "delisting": {},
}


@pytest.mark.parametrize("formula", ["divisor", "shares"])
@pytest.mark.parametrize("kind", TERMS)
def test_the_opening_composition_keeps_the_level_and_is_what_the_next_day_uses(kind, formula):
    def known(days):
        closes = {"A": [100, 100, 90], "B": [50, 60, 61], "C": [10, 10, 11], "NEW": [None, 8, 9]}
        return market(
            {name: values[:days] for name, values in closes.items()},
            action(2, "A", kind, **TERMS[kind]),
            currencies={"A": "EUR"},
            fx={"EURUSD": [1.25, 1.5, 1.4][:days]},
        )

    definition = basket("ABC", formula=formula, base=300)
    opening = files(definition, known(2), 1)["opening"]
    assert level_from(opening) == pytest.approx(120 + 120 + 100)

    used = chain(definition, known(3), 2).weights
    assert by_id(opening, "shares") == used.shares.loc[date(2)].dropna().to_dict()
    assert set(opening["divisor"]) == {used.divisors["divisor"].iloc[-1]}
    assert by_id(opening, "price").get("A") != 100


def test_a_price_index_opens_lower_by_its_dividends():
    data = market({"A": [100, 100], "B": [50, 50]}, action(2, "A", "dividend", amount=4))
    level = files(basket(variant="price"), data, 1)["level"]
    assert level[["portfolio_close", "portfolio_open"]].values.tolist() == [[100, 98]]


def test_an_action_waits_while_the_exchange_of_its_stock_is_closed():
    data = market({"A": [100] * 19, "B": [50] * 19}, action(19, "A", "split", ratio=2))
    assert by_id(files(basket(), data, 18)["opening"], "shares") == {"A": 0.5, "B": 1}


def test_an_action_that_has_waited_for_a_close_is_expected_at_the_next_open():
    data = market({"A": [100, None], "B": [50, 50]}, action(1, "A", "split", ratio=2))
    assert by_id(files(basket(), data, 1)["opening"], "shares") == {"A": 1, "B": 1}


def test_a_dividend_worth_more_than_the_share_is_refused():
    data = market({"A": [100, 100], "B": [50, 50]}, action(2, "A", "dividend", amount=120))
    with pytest.raises(DataError, match="A on 2024-03-06 leave it no price"):
        files(basket(), data, 1)


def test_the_last_day_of_an_index_has_no_opening():
    found = files(basket(end=date(1).date()), market({"A": [100, 100], "B": [50, 50]}), 1)
    assert (len(found["closing"]), len(found["opening"])) == (2, 0)


def test_the_pro_forma_runs_from_selection_to_rebalance_and_follows_prices_and_actions():
    data = market(
        {"A": [100] * 6, "B": [None, None, 50, 37.5, 37.5, 37.5]}, action(3, "B", "split", ratio=2)
    )
    definition = scripted(
        (0, 0, {"A": 1}, {}), (2, 4, {"A": 1, "B": 1}, {"shares_fixed_at_selection": True})
    )
    history = DailyFiles(chain(definition, data, 5), Market.of(data))
    assert [len(history.on(date(day))["pro_forma"]) for day in range(6)] == [1, 0, 2, 2, 2, 0]

    pro_forma = files(definition, data, 3)["pro_forma"]
    assert by_id(pro_forma, "target_weight") == {"A": 0.5, "B": 0.5}
    assert by_id(pro_forma, "weight") == pytest.approx({"A": 0.4, "B": 0.6})
    assert by_id(pro_forma, "shares") == pytest.approx({"A": 0.4, "B": 1.6})


def test_coming_actions_are_those_of_members_in_the_next_thirty_days():
    paying = [(1, "A"), (5, "A"), (5, "OTHER"), (23, "B"), (24, "B")]
    data = market(
        {"A": [100, 99], "B": [50, 50], "OTHER": [1, 1]},
        *(action(day, name, "dividend", amount=1) for day, name in paying),
    )
    coming = files(basket(), data, 1)["actions"]
    assert by_id(coming, "ex_date") == {"A": date("2024-03-11"), "B": date("2024-04-04")}
    assert len(coming) == 2


def test_simulated_data_and_proxies_are_labelled():
    data = market({"A": [100, 100], "P": [10, 11]}, currencies={"B": "USD"}, proxies={"B": "P"})
    data = data.replace(securities=data.securities.assign(source="simulated"))
    found = files(basket(), data, 1)
    assert by_id(found["closing"].dropna(subset="proxy"), "proxy") == {"B": "P"}
    for name in ("level", "closing", "opening"):
        assert set(found[name]["inputs"]) == {"simulated, proxies"}


def announced(table):
    rows = table[["announced", "effective", "type", "id"]].itertuples(index=False)
    return {(DAYS.get_loc(first), DAYS.get_loc(on), kind, name) for first, on, kind, name in rows}


def test_changes_of_members_are_announced_from_their_selection_until_they_are_made():
    definition = basket(**MONTHLY, amendments=[amended(5, weights={"A": 1, "C": 1})])
    made = DailyFiles(chain(definition, flat(), 20), Market.of(flat()))
    changes = {(16, 19, "rebalance", "test"), (16, 19, "addition", "C"), (16, 19, "deletion", "B")}
    found = [announced(made.on(date(day))["announcements"]) for day in (15, 16, 19, 20)]
    assert found == [set(), changes, changes, set()]


def test_an_announcement_keeps_the_day_on_which_it_was_first_made():
    closes = {"A": [100] * 4, "B": [50] * 4}
    early = files(basket(end=date(9).date()), market(closes), 1)["announcements"]
    definition = basket(end=date(9).date(), amendments=[amended(5, variant="net")])
    data = market(closes, action(6, "A", "dividend", amount=2))
    later = DailyFiles(chain(definition, data, 2), Market.of(data))
    rows = later.on(date(2), early)["announcements"]
    assert announced(rows) == {
        (1, 9, "termination", "test"),
        (2, 5, "amendment", "test"),
        (2, 6, "dividend", "A"),
    }
    assert rows["detail"].tolist()[:2] == ["A review of the rules (variant)", "amount 2.0"]
    # Written again, an older day does not claim to have announced what came after it.
    again = later.on(date(1), pd.concat([early, rows]))["announcements"]
    assert announced(again) == {(1, 9, "termination", "test")}


def test_a_supplied_composition_is_announced_before_its_date():
    data = flat(3, compositions=compositions({0: {"A": 1}, 4: {"A": 1, "B": 3}}))
    rows = files(basket("compositions"), data, 2)["announcements"]
    assert announced(rows) == {(2, 4, "rebalance", "test"), (2, 4, "addition", "B")}
    assert rows["detail"][0] == "target weight 75.0000%"


def test_the_opening_composition_follows_an_amendment_of_the_next_day():
    data = market({"A": [100, 100]}, action(2, "A", "dividend", amount=10))
    found = files(basket("A", amendments=[amended(2, variant="net")]), data, 1)
    assert found["opening"]["divisor"].item() == pytest.approx(0.93)


def test_the_level_carries_the_identifiers():
    codes = {"isin": "us 0378331005", "ticker": "T"}
    level = files(basket(identifiers=codes), flat(2), 1)["level"]
    assert level[["isin", "ric", "ticker"]].fillna("").values.tolist() == [
        ["US0378331005", "", "T"]
    ]


def test_a_short_position_and_its_cash_are_in_the_files():
    data = market({"A": [100, 110, 55], "B": [50, 40, 40]}, action(2, "A", "split", ratio=2))
    found = files(basket({"A": -1, "B": 0.5}, scale_weights=False), data, 1)
    assert by_id(found["closing"], "shares") == pytest.approx({"A": -1, "B": 1, "CASH": 150})
    assert by_id(found["opening"], "shares")["A"] == pytest.approx(-2)
    assert [level_from(found[name]) for name in ("closing", "opening")] == pytest.approx([80, 80])


@pytest.mark.parametrize("formula", ["divisor", "shares"])
@pytest.mark.parametrize("published", [1, 2])
def test_a_dividend_that_waits_for_the_close_does_not_move_the_open(formula, published):
    data = market({"A": [50, 50, 60], "B": [50, 50, 50]}, action(2, "A", "dividend", amount=2))
    opening = files(basket(reinvest="close", formula=formula), data, 1, published)["opening"]
    assert by_id(opening, "price") == {"A": 48, "B": 50}
    assert level_from(opening) == pytest.approx(100)


def test_nothing_opens_after_a_fall_to_zero():
    keys = basket({"A": -2}, scale_weights=False, floor_at_zero=True, rebalance="daily")
    found = files(keys, market({"A": [100, 160, 100]}), 1, published=2)
    assert found["level"]["level"].item() == 0
    assert found["opening"].empty
    assert found["pro_forma"].empty
