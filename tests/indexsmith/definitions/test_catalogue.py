import copy
import json

import pytest

from indexsmith.definitions.catalogue import built_in_ids, example_ids, load_definition
from indexsmith.errors import DefinitionError
from tests.indexsmith.methods.markets import basket

SHIPPED = [*built_in_ids(), *example_ids()]
PLAIN = basket("2024-01-02")


def write(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, keys in files.items():
        (folder / f"{name}.yaml").write_text(json.dumps(keys))
    return folder / f"{name}.yaml"


def refusal(source):
    with pytest.raises(DefinitionError) as caught:
        load_definition(source)
    return str(caught.value)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_definition_survives_json_unchanged(name):
    definition = load_definition(name)
    dumped = definition.model_dump(mode="json")
    again = load_definition(json.loads(json.dumps(dumped, sort_keys=True)))
    assert definition.id == name
    assert again == definition == load_definition(dumped)
    assert again.model_dump(mode="json") == dumped


def test_examples_are_listed_apart():
    assert built_in_ids() == ["awsrsk", "awsusf", "smidai2", "smidai2_gross", "solaq", "soludpnr"]
    assert "sixty_forty" in example_ids()


def test_each_key_comes_whole_from_the_nearest_definition_that_gives_it(tmp_path):
    middle = {"extends": "soludpnr", "base": 500, "rebalance": {"months": [1]}}
    write(tmp_path / "shared", middle=middle)
    path = write(tmp_path, last={"extends": "shared/middle.yaml", "id": "last", "base": 7})
    definition = load_definition(path)
    assert (definition.id, definition.base, definition.variant) == ("last", 7, "net")
    assert not definition.rebalance.skip_short_days


def test_a_users_file_may_extend_the_built_in_of_its_name_but_changes_no_other(tmp_path):
    write(tmp_path, awsusf={"extends": "awsusf", "base": 5})
    assert load_definition("awsusf", [tmp_path]).base == 5
    assert load_definition("awsusf_stocks", [tmp_path]).base == 1000


def test_circles_of_extends_are_refused(tmp_path):
    assert "b.yaml → a.yaml → b.yaml" in refusal(
        write(tmp_path, a={"extends": "b"}, b={"extends": "a"})
    )
    assert "c.yaml → c.yaml" in refusal(write(tmp_path, c={"extends": "c"}))


def test_held_indices_are_found_from_the_file_that_names_them(tmp_path):
    held = {"A": "inner.yaml", "B": "soludpnr", "C": {"extends": "inner", "id": "inline"}}
    write(tmp_path / "shared", inner=PLAIN | {"id": "inner"}, outer=PLAIN | {"indices": held})
    definition = load_definition(write(tmp_path, heir={"extends": "shared/outer.yaml"}))
    assert [each.id for each in definition.held_indices()] == ["inner", "soludpnr", "inline"]
    dumped = definition.model_dump(mode="json")
    (tmp_path / "shared" / "inner.yaml").unlink()
    assert load_definition(dumped) == definition


def test_circles_of_held_indices_are_refused(tmp_path):
    a, b = (PLAIN | {"id": own, "indices": {"A": other}} for own, other in ("ab", "ba"))
    assert "circle: b → a → b" in refusal(write(tmp_path, a=a, b=b))
    inline = PLAIN | {"indices": {"A": {"extends": "c", "id": "inner"}}}
    assert "circle: test → inner → inner" in refusal(write(tmp_path, c=inline))


def test_keys_and_words_may_be_in_any_case_but_ids_keep_theirs():
    shouted = {
        "ID": "test",
        "Method": "Basket",
        "CURRENCY": "usd",
        "Calendar": "Weekdays",
        "Start": "2024/1/2",
        "Variant": "GROSS",
        "Weights": {"A": 1},
        "Overlays": [{"Type": "Fee", "RATE": "0.01"}],
    }
    assert load_definition(shouted) == load_definition(
        PLAIN | {"overlays": [{"type": "fee", "rate": 0.01}]}
    )
    assert load_definition(PLAIN | {"weights": {"a": 1}}).weights == {"a": 1}
    assert load_definition("SOLAQ").id == "solaq"


@pytest.mark.parametrize("name", ["../up", "a/b", "a b", "", "_x", "é", "x" * 65, "Market", "a\n"])
def test_an_unsafe_id_is_refused(name):
    assert "\n  id: " in refusal(PLAIN | {"id": name})


def extending(parent, **keys):
    return {"extends": parent} | keys


FEE = {"type": "fee", "rate": 0.01}
MISTAKES = [
    ("solac", "Did you mean solaq?"),
    ("no/such.yaml", "no definition file"),
    ("x" * 5000 + ".yaml", "Check the path"),
    ({"extend": "solaq"}, "Did you mean extends?"),
    ({"extends": ["solaq", "awsusf"]}, "extends must be an index id or a path"),
    (PLAIN | {"method": "baskit"}, "Did you mean basket?"),
    (PLAIN | {"rebalence": "never"}, "rebalence is not a known key. Did you mean rebalance?"),
    (
        PLAIN | {"rebalance": {"month": [1]}},
        "rebalance.month is not a known key. Did you mean months?",
    ),
    (PLAIN | {"rebalance": "quarterly_end"}, "Did you mean quarter_end?"),
    (PLAIN | {"rebalance": {"day": "third fryday"}}, "Did you mean third friday?"),
    (PLAIN | {"overlays": [FEE | {"daycount": 360}]}, "Did you mean day_count?"),
    (PLAIN | {"overlays": ["exces_return"]}, "Did you mean excess_return?"),
    (PLAIN | {"overlays": "excess_return"}, "overlays must be a list"),
    (PLAIN | {"overlays": ["excess_return"]}, "needs the key cash"),
    (PLAIN | {"overlays": [FEE | {"rate": "1%"}]}, "such as 0.05 for 5%"),
    (PLAIN | {"overlays": [FEE | {"rate": 5}]}, "less than or equal to 1"),
    (PLAIN | {"overlays": [{"type": "decrement", "points": 50}, FEE]}, "comes last"),
    (PLAIN | {"variant": "nett"}, "Did you mean net?"),
    (PLAIN | {"base": True}, "base must be a number"),
    (PLAIN | {"base": "inf"}, "finite"),
    (PLAIN | {"BASE": 1, "base": 2}, "given twice"),
    (PLAIN | {"withholding": {"us": 0.1, "US": 0.3}}, "given twice"),
    (PLAIN | {"currency": "dollar"}, "no currency code"),
    (PLAIN | {"calendar": "XNYSE"}, "Did you mean XNYS?"),
    (PLAIN | {"calendar": {"close": 1350}}, "write the local time"),
    (PLAIN | {"start": "06/07/2005"}, "YYYY-MM-DD"),
    (PLAIN | {"start": "2024-01-06"}, "the next one is 2024-01-08"),
    (PLAIN | {"start": "1960-01-04"}, "known from 1970-01-01"),
    (PLAIN | {"end": "2023-01-02"}, "is before start"),
    (PLAIN | {"indices": {"A": "solac"}}, "Did you mean solaq?"),
    (PLAIN | {"indices": {"A": "solaq", "B": extending("solaq", base=1)}}, "have the id solaq"),
    (PLAIN | {"indices": {"test": "solaq"}}, "test already names something else"),
    (extending("awsrsk", variant="net"), "must be gross"),
    (extending("awsrsk", start="1992-01-02"), "signals_start must be"),
    (extending("awsrsk", macd_days=[26, 12, 9]), "fast average before"),
    (extending("awsusf", components=["A", "B", "A"]), "A is listed twice"),
    (extending("awsusf", weights_otherwise=[1, 1]), "one weight per component"),
    (extending("smidai2", portfolio_start="2007-03-27"), "such as 2007-03-26"),
    (extending("smidai2", start="2007-04-02"), "portfolio_start must be"),
    (extending("smidai2", sub_baskets={"a": {"cap": 1, "assets": {"A": 0.9}}}), "add up to 0.9"),
    (extending("smidai2", rebalance="year_end", performance="six_months"), "six_months needs"),
    (extending("solaq", optimiser=None), "the key optimiser goes with"),
    (extending("solaq", rank=[{"measure": {"type": "momentom"}}]), "Did you mean momentum?"),
    (extending("solaq", universe={"europe": {}}), "give countries or ids"),
    (
        extending(
            "solaq", rank=["optimised_weight", {"measure": {"type": "traded_value", "months": 3}}]
        ),
        "a name of its own",
    ),
    (extending("us_large_capped", select={"top": 19}), "at least 20 under the cap"),
]


@pytest.mark.parametrize(("source", "message"), MISTAKES, ids=[each for _, each in MISTAKES])
def test_a_mistake_is_named(source, message):
    assert message in refusal(source)


def places(value):
    """Each container with each of its keys, or the first of a list's."""
    for key in list(value) if isinstance(value, dict) else range(min(len(value), 1)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.mark.parametrize("name", ["soludpnr", "awsusf", "awsrsk", "smidai2", "solaq", "us_value"])
@pytest.mark.system
def test_no_wrong_value_ends_in_a_traceback(name):
    keys, refused = copy.deepcopy(load_definition(name).model_dump(mode="json")), []
    for container, key in list(places(keys)):
        right = container[key]
        for wrong in (None, "", "x", 0, 10**30, "9999-12-31", [], [[]], {}, {1: 2}):
            container[key] = wrong
            try:
                load_definition(keys)
            except DefinitionError as error:
                refused.append(str(error))
        container[key] = right
    assert len(refused) > 100
