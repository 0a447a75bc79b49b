"""How many days can be calculated when a close has not come."""

import pytest

import indexsmith
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.stages.readiness import readiness
from tests.builders import DAYS, action, basket, compositions, market


def ready(lengths, *actions, definition=None, through=None, excused=(), **tables):
    """Each series has closes on as many days as `lengths` gives it."""
    data = market({name: [10] * length for name, length in lengths.items()}, *actions, **tables)
    definition = load_definition(definition or basket("".join(lengths)))
    found = readiness(definition, Market.of(data), through, excused)
    return len(found.days), found.late


@pytest.mark.parametrize(
    ("lengths", "days", "late"),
    [
        ({"A": 4, "B": 4}, 4, ()),
        ({"A": 3, "B": 4}, 3, ("A",)),
        ({"A": 3, "B": 8}, 3, ("A",)),  # B's last close, on day 7, is four days on from day 3.
        ({"A": 3, "B": 9}, 4, ("A",)),
        ({"A": 3, "B": 18}, 13, ("A",)),
        ({"A": 3, "B": 3, "C": 18}, 3, ("A", "B")),  # One file ahead proves nothing.
        ({"A": 3, "B": 3, "C": 9, "D": 9}, 4, ("A", "B")),
        ({"A": 1, "B": 18, "C": 18, "D": 18, "E": 14, "F": 14, "G": 14}, 9, ("A",)),
    ],
)
def test_a_close_is_given_up_once_most_others_are_five_days_on(lengths, days, late):
    assert ready(lengths) == (days, late)


def test_a_later_close_shows_that_a_gap_is_real_and_the_carried_close_is_recorded():
    result = indexsmith.calculate(basket(), market({"A": [10, None, 12], "B": [10, 11, 11]}))
    assert result.levels["level"].tolist() == [100, 105, 115]
    assert result.table("carried").to_numpy().tolist() == [[DAYS[1], "prices", "A", DAYS[0]]]
    assert any("carried from an earlier day: 1," in notice for notice in result.notices)


@pytest.mark.parametrize(("country", "days"), [("US", 20), ("JP", 19), (None, 19)])
def test_no_close_is_expected_when_its_own_market_is_closed(country, days):
    assert ready({"A": 19, "B": 21}, countries={"A": country}) == (days, ("A",))


@pytest.mark.parametrize("kind", ["merger", "delisting", "nationalisation", "insolvency"])
def test_a_stock_is_waited_for_until_it_exits(kind):
    assert ready({"A": 2, "B": 5}, action(2, "A", kind)) == (5, ())
    assert ready({"A": 2, "B": 5}, action(3, "A", kind)) == (2, ("A",))


def test_an_insolvent_stock_that_still_trades_is_waited_for_until_it_falls_silent():
    assert ready({"A": 3, "B": 4}, action(1, "A", "insolvency")) == (3, ("A",))
    assert ready({"A": 3, "B": 13}, action(1, "A", "insolvency")) == (13, ())


def test_a_spin_off_is_waited_for_until_it_falls_silent():
    spin_off = action(1, "A", "spin_off", ratio=0.1, other_id="C")
    assert ready({"A": 4, "C": 3}, spin_off, definition=basket("A")) == (3, ("C",))
    assert ready({"A": 13, "C": 3}, spin_off, definition=basket("A")) == (13, ())


def test_a_proxy_is_waited_for_in_its_components_place():
    assert ready({"P": 2, "B": 4}, definition=basket(), proxies={"A": "P"}) == (2, ("A",))


def test_a_signal_series_is_waited_for():
    class Watching(type(load_definition(basket()))):
        def needs(self, market):
            needs = super().needs(market)
            return type(needs)(needs.first_day, needs.components, signal_series=("V",))

    assert ready({"A": 4, "V": 2}, definition=Watching(**basket("A"))) == (2, ("V",))
    assert ready({"A": 9, "V": 2}, definition=Watching(**basket("A"))) == (4, ("V",))


def test_a_member_is_waited_for_through_the_day_on_which_it_is_sold():
    given = {
        "definition": basket("compositions"),
        "compositions": compositions({0: {"A": 1}, 2: {"B": 1}}),
    }
    assert ready({"A": 3, "B": 6}, **given) == (6, ())
    assert ready({"A": 2, "B": 6}, **given) == (2, ("A",))


def test_an_excused_close_and_a_disrupted_day_hold_nothing_up():
    assert ready({"A": 2, "B": 4}, excused=[(DAYS[2], "A")]) == (3, ("A",))
    assert ready({"A": 2, "B": 4}, definition=basket(disrupted=[DAYS[2].date()])) == (3, ("A",))


def test_the_last_day_asked_for_and_the_end_of_the_index():
    assert ready({"A": 3, "B": 4}, through=DAYS[1]) == (2, ())
    assert ready({"A": 4, "B": 4}, through=DAYS[9]) == (4, ("A", "B"))
    assert ready({"A": 3, "B": 4}, definition=basket(end=DAYS[2].date())) == (3, ())


def test_calculate_says_what_it_waits_for(caplog):
    indexsmith.calculate(basket(), market({"A": [10], "B": [10, 11]}))
    assert "2024-03-05 waits for the close of A." in caplog.text
