import numpy as np
import pandas as pd
import pytest

from indexsmith.stages.chain import TABLES
from indexsmith.stages.schemas import violations

DAY = pd.Timestamp("2024-03-04")
SOUND = {
    "raw_prices": {"id": ["A", "B"], "close": [1.0, 2.0]},
    "carried": {"table": ["prices"], "id": "A", "dated": DAY - pd.Timedelta(days=3)},
    "weights": {"id": ["A", "B"], "weight": [0.25, 0.75]},
    "levels": {"level": [100.0], "unrounded": 100.004, "status": "live"},
    "optimisations": {"problem": ["p"], "step": 0, "limit": 0.1, "volatility": 0.1}
    | {"objective": 0.0, "status": "optimal", "flagged": False},
    "optimal_weights": {"problem": "p", "id": ["A", "B"], "weight": 0.5, "cap": 0.5, "gain": 0.0},
}


def rows(name, **changes):
    table = TABLES[name][1]
    return table, table.conform(pd.DataFrame({"date": DAY} | SOUND[name] | changes))


@pytest.mark.parametrize("name", SOUND)
def test_sound_rows_pass(name):
    assert violations(*rows(name)) == []


@pytest.mark.parametrize(
    ("name", "changes", "fault"),
    [
        (
            "raw_prices",
            {"close": [1.0, np.inf]},
            "close fails the check 'is finite' at 2024-03-04, B",
        ),
        ("raw_prices", {"close": [np.nan, 1.0]}, "close fails the check 'not_nullable'"),
        ("raw_prices", {"id": ["A", "A"]}, "uniqueness"),
        ("carried", {"dated": DAY + pd.Timedelta(days=1)}, "dated is not in the future"),
        ("weights", {"weight": [0.25, 0.74]}, "weights sum to 1"),
        ("optimal_weights", {"weight": [-0.25, 1.25]}, "weight fails the check 'in_range"),
        ("levels", {"level": [101.0]}, "rounded"),
        ("levels", {"status": "draft"}, "levels.status"),
        ("optimisations", {"volatility": 0.11}, "within its limit"),
        ("optimal_weights", {"cap": [0.5, 0.4]}, "within its cap' at 2024-03-04, p, B"),
    ],
)
def test_a_broken_rule_is_named(name, changes, fault):
    assert fault in "\n".join(violations(*rows(name, **changes)))


def test_a_wrong_type_or_column_is_named():
    table, sound = rows("weights")
    assert "weights.weight" in violations(table, sound.astype({"weight": "float32"}))[0]
    assert "column_in_schema" in violations(table, sound.assign(extra=1))[0]
