"""Simulated markets, each with the built-in indices fitted to its dates."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from indexsmith.definitions.catalogue import built_in_ids, load_definition
from indexsmith.simulation.countries import EUROPE
from indexsmith.simulation.tables import SEED, simulate


@dataclass(frozen=True, eq=False)
class Scenario:
    first: dt.date
    """Of the data, which begins early enough for every look-back."""
    last: dt.date
    stocks: int
    seed: int = SEED
    shared: Mapping[str, Any] = field(default_factory=dict)
    """Keys that every definition is given."""
    by_method: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Keys for the definitions of one method."""

    def tables(self) -> dict[str, pd.DataFrame]:
        return simulate(self.first, self.last, seed=self.seed, stocks=self.stocks)

    def definitions(self) -> list[dict[str, Any]]:
        return [self.fitted(name) for name in built_in_ids()]

    def fitted(self, index: str) -> dict[str, Any]:
        """A definition, given by id or path, extended to run on this market."""
        original = load_definition(index)
        return {
            "extends": index,
            "id": original.id,
            "name": f"{original.name or original.id} (simulated)",
            "end": self.last,
            **self.shared,
            **self.by_method.get(original.method, {}),
        }


def _universe(europe: int, america: int) -> dict[str, Any]:
    return {
        "europe": {"countries": list(EUROPE), "largest": europe},
        "america": {"countries": ["US"], "largest": america},
    }


FULL = Scenario(dt.date(1993, 1, 4), dt.date(2025, 12, 31), stocks=1100)

DEMO = Scenario(
    dt.date(2020, 7, 1),
    dt.date(2025, 12, 31),
    stocks=120,
    shared={"start": dt.date(2023, 1, 3), "live": dt.date(2024, 7, 1)},
    by_method={
        "risk_switch": {"signals_start": dt.date(2020, 7, 1)},
        "dynamic_allocation": {"portfolio_start": dt.date(2022, 10, 25)},
        "selection": {"universe": _universe(55, 45)},
    },
)

TINY = Scenario(
    dt.date(2022, 3, 1),
    dt.date(2023, 10, 31),
    stocks=80,
    shared={"start": dt.date(2023, 4, 3), "live": dt.date(2023, 8, 1)},
    by_method={
        "risk_switch": {"signals_start": dt.date(2022, 3, 1), "sma_days": 50},
        "factor_rotation": {"look_back_years": 1},
        "dynamic_allocation": {
            "portfolio_start": dt.date(2023, 2, 22),
            "observation_days": 35,
            "variance_days": 30,
        },
        "selection": {"universe": _universe(40, 33)},
    },
)
