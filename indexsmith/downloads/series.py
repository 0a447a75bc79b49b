"""What is asked of a vendor, and what it gives."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.market.inputs import ACTIONS, FX, PRICES, RATES

VALUE = {PRICES: "close", RATES: "percent", FX: "rate", ACTIONS: "amount"}
SETTLING = pd.Timedelta(minutes=30)
"""When a bar counts. Quotes come up to 20 minutes late, and an auction ends after the session."""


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
    stored: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([], dtype="M8[us]"))
    """The days for which the store has a value already."""


@dataclass(frozen=True, eq=False)
class Download:
    """Rows as traded. In `slack`, a row says how far a vendor's rounding may have moved it."""

    rows: pd.DataFrame
    actions: pd.DataFrame = field(default_factory=ACTIONS.empty)
    security: dict[str, str | None] | None = None
    awaited: Day | None = None
    """A trading day that the vendor has skipped and may yet fill in. The rows end before it."""
    listed_through: Day | None = None
    """The reply's last day, which may be blank."""
