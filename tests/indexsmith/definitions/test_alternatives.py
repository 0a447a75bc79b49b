import pytest

from indexsmith.definitions.alternatives import alternatives
from indexsmith.definitions.catalogue import load_definition
from indexsmith.errors import DefinitionError
from tests.builders import basket

DEFINITION = load_definition(basket(overlays=[{"type": "fee", "rate": 0.01}], live="2024-05-01"))


def test_every_combination_is_made_and_the_definition_is_marked():
    found = alternatives(DEFINITION, ["variant=net,gross", "rebalance.offset=0,-1"])
    assert {label: (each.variant, each.rebalance.offset) for label, each in found.items()} == {
        "variant=net rebalance.offset=0": ("net", 0),
        "variant=net rebalance.offset=-1": ("net", -1),
        "variant=gross rebalance.offset=0 (as defined)": ("gross", 0),
        "variant=gross rebalance.offset=-1": ("gross", -1),
    }


@pytest.mark.parametrize(
    ("option", "read", "expected"),
    [
        ("overlays.fee.rate=0.02", lambda d: d.overlays[0].rate, [0.01, 0.02]),
        ("overlays.0.rate=0.02", lambda d: d.overlays[0].rate, [0.01, 0.02]),
        ("withholding.us=0.15", lambda d: d.withholding, [{"US": 0.3}, {"US": 0.15}]),
        ("withholding.NO=0.25", lambda d: d.withholding.get("NO"), [None, 0.25]),
        ("rebalance.months=[3,9],[6]", lambda d: d.rebalance.months, [(), (3, 9), (6,)]),
        ("rebalance=year_end", lambda d: d.rebalance.months, [(), (12,)]),
        ("live=null", lambda d: d.live is None, [False, True]),
    ],
)
def test_keys_and_values(option, read, expected):
    assert [read(each) for each in alternatives(DEFINITION, [option]).values()] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["variant"], "is not KEY=A,B"),
        (["variant=[net"], "is not KEY=A,B"),
        (["=1"], "is not KEY=A,B"),
        (["varient=net"], "Did you mean variant"),
        (["variant=nett"], "--try variant=nett"),
        (["overlays.3.rate=0"], "3 is not in that list, which has: 0, fee"),
        (["base.x=1"], "has no keys"),
        (["base=1", "BASE=2"], "names base twice"),
        (["base=1,2,3,4,5,6,7,8,9", "level_decimals=1,2,3,4,5,6,7,8"], "72 combinations"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(DefinitionError, match=message):
        alternatives(DEFINITION, options)


def test_a_formula_keeps_the_commas_between_its_brackets():
    keys = {key: value for key, value in basket().items() if key != "weights"}
    stocks = load_definition(keys | {"method": "selection", "universe": ["A"]})
    found = alternatives(stocks, ["weighting=max(roe, min(a, 1)),equal,'min(b, 2)'"])
    assert list(found) == [
        "weighting=max(roe, min(a, 1))",
        "weighting=equal (as defined)",
        "weighting='min(b, 2)'",
    ]
    assert found["weighting=max(roe, min(a, 1))"].weighting.by.formula == "max(roe, min(a, 1))"
