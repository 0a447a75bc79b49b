"""Stage 2's output: what holding each component earns."""

from dataclasses import dataclass

import pandas as pd

from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.records.effects import EFFECTS
from indexsmith.records.outputs import Deferred, Output, Panel

BASE = 100.0
TOTAL_RETURNS = Panel(
    "total_returns",
    {"date": DATE, "id": TEXT, "total_return": NUMBER, "price_return": NUMBER, "price": NUMBER},
    key=("date", "id"),
)
PROXIED = Table("proxied", {"date": DATE, "id": TEXT, "proxy": TEXT}, key=("date", "id"))


@dataclass(frozen=True, eq=False, kw_only=True)
class TotalReturns(Output):
    STAGE = "total_returns"
    TABLES = (TOTAL_RETURNS, EFFECTS, PROXIED)

    total_return: Deferred = Deferred()
    """In the security's own currency, from 100."""
    price_return: Deferred = Deferred()
    """The same without regular dividends."""
    price: pd.DataFrame
    """What a share is valued at: its close, or what stands in for one."""
    effects: pd.DataFrame
    proxied: pd.DataFrame
    """The days on which a series took its proxy's return or value."""
