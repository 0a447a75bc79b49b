"""A method from another package, found as an installed one would be."""

import sys

import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.definitions.catalogue import json_schema, load_definition
from tests.indexsmith.methods.markets import basket, index, levels, market, weekdays, weights_on

PACKAGE = """
import indexsmith

class Winners(indexsmith.Method):
    top: int = 1

    def weigh(self, total_returns):
        growth = total_returns.iloc[-1] / total_returns.iloc[0]
        return dict.fromkeys(growth.nlargest(self.top).index, 1)

class Given(indexsmith.Method):
    answer: dict[str, str]

    def weigh(self, total_returns):
        return {name: float(text) for name, text in self.answer.items()}

class Unfinished(indexsmith.Method):
    pass
"""
CLOSES = pd.DataFrame(100.0, weekdays("2024-01-01", "2024-03-01"), ["A", "B"])
CLOSES.loc["2024-01-10":, "A"] = 110
CLOSES.loc["2024-02-29":, "B"] = 105
CLOSES.loc["2024-03-01", "B"] = 126


@pytest.fixture
def install(tmp_path, monkeypatch):
    (tmp_path / "their_methods.py").write_text(PACKAGE)
    monkeypatch.syspath_prepend(tmp_path)

    def distribution(name, entry):
        folder = tmp_path / f"{name}-1.0.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(f"[indexsmith.methods]\n{entry}\n")

    yield distribution
    sys.modules.pop("their_methods", None)


def theirs(**keys):
    rules = {"components": ["A", "B"], "rebalance": "month_end", "look_back_days": 20}
    return index("theirs", "2024-01-31", **rules | keys)


def test_it_sees_only_the_past_and_has_its_own_keys(install):
    install("one", "theirs = their_methods:Winners")
    result = calculate(theirs(), market(CLOSES))
    assert weights_on(result, "2024-01-31") == {"A": 1}
    assert levels(result).iloc[-1] == pytest.approx(100 * 126 / 105)
    assert weights_on(calculate(theirs(top=2), market(CLOSES)), "2024-01-31") == {
        "A": 0.5,
        "B": 0.5,
    }

    definition = load_definition(theirs(top=2))
    assert load_definition(definition.model_dump(mode="json")) == definition
    assert "theirs" in json_schema()["properties"]["method"]["enum"]
    with pytest.raises(IndexsmithError, match=r"Did you mean top\?"):
        load_definition(theirs(tops=2))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"C": "1"}, "weights C on 2024-01-31"),
        ({"A": "2", "B": "-1"}, "not negative"),
        ({"A": "1", "B": "nan"}, "must be finite"),
        ({}, "not all 0"),
        ({"A": "all"}, "failed on 2024-01-31 with ValueError"),
    ],
)
def test_a_bad_answer_is_refused(answer, message, install):
    install("one", "theirs = their_methods:Given")
    with pytest.raises(IndexsmithError, match=message):
        calculate(theirs(answer=answer), market(CLOSES))


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (["Missing"], "cannot be loaded"),
        (["Unfinished"], "subclass of indexsmith.Method"),
        (["indexsmith"], "subclass of indexsmith.Method"),
        (["Winners", "Given"], "Uninstall all but one"),
    ],
)
def test_a_bad_entry_point_is_refused(targets, message, install):
    for target in targets:
        install(target, f"theirs = their_methods:{target}")
    with pytest.raises(IndexsmithError, match=message):
        load_definition(theirs())


def test_a_package_cannot_replace_a_built_in_method(install):
    install("one", "basket = their_methods:Winners")
    assert load_definition(basket("2024-01-02")).weights == {"A": 1}
    assert "their_methods" not in sys.modules
