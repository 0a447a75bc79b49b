import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from indexsmith.definitions.catalogue import BUILT_IN, EXAMPLES, json_schema, load_definition
from tests.indexsmith.methods.markets import basket

COMMITTED = json.loads((Path(__file__).parents[3] / "docs/definition.schema.json").read_text())
EDITOR = Draft202012Validator(COMMITTED)
PLAIN = basket("2024-01-02")


def test_the_committed_schema_is_current():
    Draft202012Validator.check_schema(COMMITTED)
    assert json_schema() == COMMITTED, "Write it again, as docs/definitions.md shows."


@pytest.mark.parametrize("path", [*BUILT_IN.iterdir(), *EXAMPLES.iterdir()], ids=lambda p: p.stem)
def test_it_accepts_a_shipped_definition_as_written_and_as_dumped(path):
    written = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
    assert list(EDITOR.iter_errors(written)) == []
    assert list(EDITOR.iter_errors(load_definition(path).model_dump(mode="json"))) == []


@pytest.mark.parametrize(
    "keys",
    [
        PLAIN | {"weights": "compositions", "cash": "SOFR"},
        PLAIN | {"indices": {"A": {"extends": "solaq", "universe": ["X", "Y"]}}},
    ],
)
def test_it_accepts_the_other_shorthands(keys):
    assert EDITOR.is_valid(keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"id": "no_method"},
        {"id": "no_start", "method": "basket"},
        {"extends": "solaq", "strat": "2024-01-02"},
        PLAIN | {"method": "baskit"},
        PLAIN | {"lead": 0.02},
        PLAIN | {"rebalance": "hourly"},
        PLAIN | {"overlays": [{"type": "fee"}]},
        PLAIN | {"indices": {"A": {"id": "inner"}}},
    ],
    ids=str,
)
def test_it_rejects_validation_errors(keys):
    assert not EDITOR.is_valid(keys)
