"""The recipes of docs/cookbook.md, as a reader would copy them."""

import re
from functools import cache
from pathlib import Path

import pytest
import yaml

from indexsmith import calculate
from tests.rule_books import stand_in

PAGE = (Path(__file__).parents[2] / "docs/cookbook.md").read_text()
BASE, *RECIPES = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL))
SENTENCES = re.findall(r"^\*\*(.*?)\*\*", PAGE, re.MULTILINE)
inputs = cache(stand_in.inputs)


def targets(keys):
    rows = calculate(BASE | keys, inputs(), through="2022-06-30").table("targets")
    return rows.set_index(["date", "rebalance_date", "id"])["weight"]


@pytest.fixture(scope="module")
def plain():
    return targets({})


@pytest.mark.system
@pytest.mark.parametrize(
    ("sentence", "keys"), list(zip(SENTENCES, RECIPES, strict=True)), ids=SENTENCES
)
def test_a_recipe_runs_and_changes_the_index(sentence, keys, plain):
    weights = targets(keys)
    assert weights.groupby("date").sum().to_numpy() == pytest.approx(1)
    assert weights.sub(plain, fill_value=0).abs().max() > 1e-4
