"""How many days can be calculated when a close has not come."""

import pandas as pd
import pytest

import indexsmith
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.stages.readiness import Standing, readiness
from tests.builders import DAYS, action, basket, compositions, date, long, market


def ready(lengths, *actions, definition=None, through=None, standing=None, **tables):
    """Each series has closes on as many days as `lengths` gives it, or on the days listed."""
    days = {name: range(n) if isinstance(n, int) else n for name, n in lengths.items()}
    data = market({name: dict.fromkeys(on, 10) for name, on in days.items()}, *actions, **tables)
    definition = load_definition(definition or basket("".join(lengths)))
    found = readiness(definition, Market.of(data), through, Standing(**standing or {}))
    return len(found.days), found.late + found.late_rates


def selection(**keys):
    keys = {"method": "selection", "universe": ["A", "B"], "rebalance": "month_end"} | keys
    return {key: value for key, value in basket().items() if key != "weights"} | keys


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
    assert ready({"A": 2, "B": 4}, standing={"carried": [(DAYS[2], "A")]}) == (3, ("A",))
    assert ready({"A": 2, "B": 4}, definition=basket(disrupted=[DAYS[2].date()])) == (3, ("A",))


def test_the_last_day_asked_for_and_the_end_of_the_index():
    assert ready({"A": 3, "B": 4}, through=DAYS[1]) == (2, ())
    assert ready({"A": 4, "B": 4}, through=DAYS[9]) == (4, ("A", "B"))
    assert ready({"A": 3, "B": 4}, definition=basket(end=DAYS[2].date())) == (3, ())


def test_calculate_says_what_it_waits_for(caplog):
    indexsmith.calculate(basket(), market({"A": [10], "B": [10, 11]}))
    assert "2024-03-05 waits for the close of A." in caplog.text


def test_the_first_close_of_a_spin_off_is_waited_for():
    spin_off = action(1, "A", "spin_off", ratio=1, other_id="C")
    given = {"definition": basket("AB"), "currencies": {"C": "USD"}}
    given |= {"standing": {"awaits_debuts": True}}
    assert ready({"A": 2, "B": 2}, spin_off, **given) == (1, ("C",))
    assert ready({"A": 2, "B": 2, "C": [1]}, spin_off, **given) == (2, ())
    assert ready({"A": 13, "B": 13}, spin_off, **given) == (13, ())


def test_a_former_member_that_will_return_is_not_waited_for_until_it_is_bought():
    given = {
        "definition": basket("compositions"),
        "compositions": compositions({0: {"A": 1, "B": 1}, 1: {"A": 1}, 9: {"A": 1, "B": 1}}),
    }
    assert ready({"A": 9, "B": 2}, **given) == (9, ())
    assert ready({"A": 10, "B": 2}, **given) == (9, ("B",))


def test_a_candidate_is_waited_for_only_on_a_selection_day():
    shares = long({"A": {0: 9}, "B": {0: 1}}, "float_shares")
    top = selection(rank=["free_float_value"], select={"top": 1})
    given = {"definition": top, "shares": shares, "countries": {"A": "JP", "B": "JP"}}
    assert ready({"A": 9, "B": 7}, **given) == (9, ())
    assert ready({"A": 7, "B": 9}, **given) == (7, ("A",))
    assert ready({"A": 21, "B": 17}, **given) == (19, ("B",))


def test_a_published_day_waits_for_nothing():
    assert ready({"A": 2, "B": 4}, standing={"published": DAYS[2]}) == (3, ("A",))
    assert ready({"A": 2, "B": 4}, standing={"published": DAYS[3]}) == (4, ())


def test_a_holiday_is_no_silence():
    # Shanghai was shut from 9 to 16 February 2024.
    closes = {name: ["2024-02-07", "2024-02-08"] for name in "AB"}
    given = {"definition": selection(start="2024-02-07"), "countries": {"A": "CN", "B": "CN"}}
    assert ready(closes, through=date("2024-02-23"), **given) == (8, ("A", "B"))


def test_a_disruption_is_no_silence():
    disrupted = selection(disrupted=[each.date() for each in DAYS[2:8]])
    assert ready({"A": 2, "B": 9}, definition=disrupted) == (8, ("A",))


def test_days_with_no_close_at_all_wait_however_many_were_carried():
    carried = [(on, name) for on in DAYS[2:9] for name in "AB"]
    given = {"definition": selection(), "standing": {"carried": carried}}
    assert ready({"A": 2, "B": 2}, through=DAYS[15], **given) == (9, ("A", "B"))


def test_one_ruling_covers_a_suspension_and_no_later_silence():
    suspended = {"suspended": [(DAYS[2], "A")]}
    assert ready({"A": 2, "B": 9}, standing=suspended) == (9, ())
    assert ready({"A": [0, 1, 6], "B": 9}, standing=suspended) == (7, ("A",))


@pytest.mark.parametrize("mistyped", ["2025-03-06", "2024-04-05"])
@pytest.mark.parametrize("others", ["B", "BCD"])
def test_a_close_with_a_mistyped_date_switches_off_no_waiting(others, mistyped):
    closes = {"A": [0, 1, mistyped]} | dict.fromkeys(others, 3)
    assert ready(closes) == (2, ("A",))


def test_mistyped_years_do_not_vouch_for_each_other():
    closes = {"A": [0, 1, "2025-03-07"], "B": [0, 1, "2025-03-06"]}
    assert ready(closes) == (2, ())
    assert ready(closes, through=DAYS[2]) == (2, ("A", "B"))


def test_the_monthly_closes_of_a_sole_survivor_are_believed():
    closes = {"A": [0, "2024-04-01", "2024-05-01"], "B": 1, "C": 1}
    mergers = (action(1, name, "merger") for name in "BC")
    assert ready(closes, *mergers) == (len(pd.bdate_range(DAYS[0], "2024-05-01")), ())


def test_an_exchange_rate_is_waited_for_while_it_is_due_and_no_later_one_has_come():
    def with_rates(rates, **standing):
        given = {"currencies": {"B": "EUR"}, "fx": {"EURUSD": rates}, "standing": standing}
        return ready({"A": 3, "B": 3}, **given)

    assert with_rates([1, 1], rates_due_from=DAYS[2]) == (2, ("EUR",))
    assert with_rates([1, 1], rates_due_from=DAYS[3]) == (3, ())
    assert with_rates([1, None, 1], rates_due_from=DAYS[1]) == (3, ())
    assert with_rates([1, 1], rates_due_from=DAYS[2], carried=[(DAYS[2], "EUR")]) == (3, ())
