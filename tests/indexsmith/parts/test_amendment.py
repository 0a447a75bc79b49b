"""Amended valuation, worked out by hand, and amendments that are refused."""

import json
import math

import pytest

from indexsmith import calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.definitions.fingerprints import as_json
from indexsmith.errors import DefinitionError
from indexsmith.reports.explanation.attribution import attribute
from tests.builders import action, basket, date, levels, long, market
from tests.indexsmith.stages.test_mandates import amended

TWO_DIVIDENDS = market(
    {"A": [100, 90, 80, 80], "B": [50] * 4},
    action(1, "A", "dividend", amount=10),
    action(2, "A", "dividend", amount=10),
)
FIRST = 95 * 100 / (100 - 0.5 * 7)
"""Half a share of A pays 7 after tax, which the divisor takes in."""


@pytest.mark.parametrize(
    ("keys", "growth"),
    [
        ({"withholding": {"US": 0.15}}, 90 / (95 - 0.5 * 8.5)),
        ({"variant": "gross"}, 1),
        ({"variant": "price"}, 90 / 95),
        ({"formula": "shares"}, (0.5 * 90 / 83 * 80 + 50) / 95),
    ],
)
def test_keys_of_valuation_first_act_on_the_return_of_their_day(keys, growth):
    definition = basket(variant="net", amendments=[amended(2, **keys)])
    expected = [100, FIRST, FIRST * growth, FIRST * growth]
    assert levels(definition, TWO_DIVIDENDS) == pytest.approx(expected, rel=1e-12)


def test_each_of_several_amendments_builds_on_those_before():
    changes = [amended(2, withholding={"US": 0}), amended(1, variant="net")]
    assert levels(basket(amendments=changes), TWO_DIVIDENDS)[1:] == pytest.approx([FIRST] * 3)


def test_overlays_go_on_from_the_level_of_their_eve():
    changes = [
        amended(2, overlays=[{"type": "fee", "rate": 0.365}]),
        amended(3, overlays=[{"type": "decrement", "points": 365}]),
        amended(4, overlays=[]),
    ]
    data = market({"A": [100, 200, 200, 200, 100]})
    expected = [100, 200, 199.8, 198.8, 99.4]
    assert levels(basket("A", amendments=changes), data) == pytest.approx(expected)


def test_a_new_volatility_target_measures_the_days_before_it():
    target = {"type": "volatility_target", "target": 0.1, "window": 1, "lag": 0}
    data = market({"A": [100, 110, 121]})
    exposure = 0.1 / (math.log(1.1) * math.sqrt(365))
    definition = basket("A", amendments=[amended(2, overlays=[target])])
    assert levels(definition, data) == pytest.approx([100, 110, 110 * (1 + 0.1 * exposure)])
    with pytest.raises(DefinitionError, match="amend them from 2024-03-06 or later"):
        load_definition(basket("A", amendments=[amended(1, overlays=[target])]))


def test_cash_can_be_brought_in_and_moved_to_another_rate():
    rates = long({"OLD": {1: 36.5}, "NEW": {2: 73}}, "percent")
    changes = [amended(2, cash="OLD", overlays=["excess_return"]), amended(3, cash="NEW")]
    data = market({"A": [100] * 4}, rates=rates)
    expected = [100, 100, 99.9, 99.9 * 0.998]
    assert levels(basket("A", amendments=changes), data) == pytest.approx(expected)


def test_rounding_changes_from_its_day():
    data = market({"A": [100, 100.444, 100.444, 100.444]})
    changes = [amended(2, level_decimals=3), amended(3, price_decimals=1)]
    published = calculate(basket("A", amendments=changes), data).levels["level"]
    assert published.tolist() == [100, 100.44, 100.444, 100.4]


def test_an_amendment_can_end_the_index():
    definition = basket(amendments=[amended(1, end=date(2).date())])
    assert len(levels(definition, TWO_DIVIDENDS)) == 3


def test_an_amended_definition_is_recorded_whole():
    changes = [
        amended(2, weights={"X": 1}, indices={"X": basket(id="inner")}, rebalance="month_end"),
        amended(3, closures=[date(9).date()], extra_rebalances=[]),
    ]
    definition = load_definition(basket(amendments=changes, extra_rebalances=[date(7).date()]))
    assert load_definition(json.loads(as_json(definition))) == definition
    assert not definition.timetable.extra


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([amended(2, currency="EUR")], "currency cannot be amended"),
        ([amended(2)], "it changes nothing"),
        ([amended(0, variant="net")], "is not after the start"),
        ([{"from": "2024-03-06", "variant": "net"}], "reason is missing"),
        (
            [amended(2, wieghts={"A": 1})],
            "2024-03-06.wieghts is not a known key. Did you mean weights",
        ),
        (
            [amended(2, overlays=["excess_return"])],
            "2024-03-06: an excess return needs the key cash",
        ),
        ([amended(2, variant="net"), amended(2, variant="price")], "two of them replace variant"),
    ],
)
def test_a_faulty_amendment_is_refused_by_its_date_and_key(changes, message):
    with pytest.raises(DefinitionError, match=message):
        load_definition(basket(amendments=changes))


def test_the_parts_of_a_day_follow_that_days_rules():
    definition = basket(variant="net", amendments=[amended(2, withholding={"US": 0.15})])
    result = calculate(definition, TWO_DIVIDENDS)
    parts = attribute(result._chain).totals
    assert (-parts["tax"] / parts["dividends"]).dropna().tolist() == pytest.approx([0.3, 0.15])
    assert "less 30% tax" in result.explain(date(1))
    assert "less 15% tax" in result.explain(date(2))
