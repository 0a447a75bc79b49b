"""What is asked of a vendor, and what it gives."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.market.inputs import ACTIONS, FX, PRICES, RATES

VALUE = {PRICES: "close", RATES: "percent", FX: "rate", ACTIONS: "amount"}


@dataclass(frozen=True)
class Requirement:
    """A series that an index reads. In `fx`, the id is the currency that a euro buys."""

    table: Table
    id: str
    first: Day
    last: Day
    """The last day that matters, which is today for a series still in use."""


@dataclass(frozen=True)
class Request:
    required: Requirement
    symbol: str
    """The vendor's name for the series."""
    since: Day
    now: datetime
    cache: Path


@dataclass(frozen=True, eq=False)
class Download:
    """Rows as traded. In `slack`, a row says how far a vendor's rounding may have moved it."""

    rows: pd.DataFrame
    actions: pd.DataFrame = field(default_factory=ACTIONS.empty)
    security: dict[str, str | None] | None = None
