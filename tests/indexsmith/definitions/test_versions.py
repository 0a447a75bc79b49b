"""A family whose head holds the larger of two stocks, as long as it is worth 95 dollars."""

import pandas as pd
import pytest

from indexsmith import IndexsmithError, MarketData, calculate
from indexsmith.definitions.catalogue import load_definition, versions_of
from indexsmith.definitions.fingerprints import as_json
from indexsmith.desk import indices
from tests.desk import DAYS, PAIR, Desk
from tests.indexsmith.desk.office import action, closes, securities

FAMILY = {key: PAIR[key] for key in ("currency", "calendar", "start")} | {
    "id": "head",
    "method": "selection",
    "variant": "price",
    "universe": ["A", "B"],
    "screens": ["price > 95"],
    "rank": ["price"],
    "select": {"top": 1},
    "rebalance": {"every": "week", "day": "wednesday", "shares_fixed_day": {"offset": -1}},
    "versions": {"in_euros": {"variant": "net", "currency": "EUR"}},
}
TABLES = {
    "prices": closes(A=[100, 100, 100, 99, 99], B=[90, 90, 110, 100, 120]),
    "securities": securities("A", "B"),
    "actions": action(3, "B", "dividend", amount=10.0),
    "fx": pd.DataFrame({"date": DAYS[:5], "base": "EUR", "quote": "USD", "rate": 1.25}),
}
# Wednesday's review buys B, although no stock is worth 95 euros. 70% of its dividend is kept.
IN_EUROS = [100, 100, 100, 97.09, 116.5]


def test_a_version_follows_the_reviews_of_its_head():
    data = MarketData(**TABLES)
    head = calculate(FAMILY, data)
    assert head.levels["level"].tolist() == [100, 100, 100, 90.91, 109.09]
    assert head.version("in_euros").levels["level"].tolist() == IN_EUROS
    alone = calculate(versions_of(load_definition(FAMILY))["in_euros"], data)
    assert alone.levels["level"].tolist() == IN_EUROS
    with pytest.raises(IndexsmithError, match="Did you mean in_euros"):
        head.version("in_euro")


def test_the_versions_of_a_basket_share_its_supplied_weights():
    weights = pd.DataFrame({"date": DAYS[:1], "index": "pair", "id": "A", "weight": 1})
    keys = PAIR | {"weights": "compositions", "rebalance": None, "versions": {"big": {"base": 1e3}}}
    result = calculate(keys, MarketData(**TABLES, compositions=weights)).version("big")
    assert result.levels["level"].iloc[-1] == 990


def test_a_version_keeps_its_own_keys_through_an_amendment_and_can_be_stored():
    change = {"from": "2024-03-07", "reason": "Dividends", "variant": "gross", "select": {"top": 2}}
    version = versions_of(load_definition(FAMILY | {"amendments": [change]}))["in_euros"]
    assert (version.on(DAYS[4]).variant, version.on(DAYS[4]).select.top) == ("net", 2)
    assert as_json(load_definition(version.model_dump(mode="json"))) == as_json(version)


@pytest.mark.parametrize(
    ("versions", "message"),
    [
        ({"other": {"select": {"top": 2}}}, "select could change the decisions"),
        ({"other": {"variant": "nett"}}, "versions.other is not valid"),
        ({"other": {"start": "2024-03-01"}}, "versions.other"),
        ({"HEAD": {}}, "an id of its own"),
    ],
    ids=str,
)
def test_a_version_that_is_another_index_is_refused(versions, message):
    with pytest.raises(IndexsmithError, match=message):
        load_definition(FAMILY | {"versions": versions})


@pytest.mark.system
def test_a_family_is_run_day_by_day_and_restated(tmp_path):
    desk = Desk(tmp_path)
    path, prices = desk.define(FAMILY), TABLES["prices"]
    desk.load(**TABLES | {"prices": prices[prices["date"] <= DAYS[1]]})
    desk.run("run", path)
    desk.load(prices=prices)
    desk.run("run", "in_euros")
    assert desk.export("in_euros")["level"].tolist() == IN_EUROS
    assert {"head", "in_euros"} <= {each.id for each in indices.known(desk.home)}
    assert "review is that of head" in desk.run("explain", "in_euros", "2024-03-07").stdout

    desk.define(FAMILY, rank=["-price"])
    assert "in_euros" in desk.run("restate", path, "--reason", "The smaller").output
    desk.run("restate", "in_euros", "--reason", "As its head")
    assert desk.export("in_euros")["level"].tolist() == [100, 100, 100, 99, 99]
    desk.run("verify", "in_euros")
