"""Stage 4's output: the holdings, and how they came to change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags
from indexsmith.core.lookup import positions
from indexsmith.core.tables import DATE, INTEGER, NUMBER, TEXT, Table
from indexsmith.records.outputs import Deferred, Output, Panel

ADJUSTMENTS = Table(
    "adjustments",
    {
        "date": DATE,
        "step": INTEGER,
        "id": TEXT,
        "type": TEXT,
        "cause": TEXT,  # The security whose action it was.
        "shares_before": NUMBER,
        "shares_after": NUMBER,
        "divisor_before": NUMBER,
        "divisor_after": NUMBER,
    },
    key=("date", "step"),
)
WEIGHTS = Panel("weights", {"date": DATE, "id": TEXT, "weight": NUMBER}, key=("date", "id"))
INDEX_SHARES = Panel("index_shares", {"date": DATE, "id": TEXT, "shares": NUMBER}, ("date", "id"))
DIVISORS = Table("divisors", {"date": DATE, "divisor": NUMBER}, key=("date",))
TARGETS = Table(
    "targets",
    {"date": DATE, "rebalance_date": DATE, "id": TEXT, "weight": NUMBER},
    key=("date", "rebalance_date", "id"),
)
LOOK_THROUGH = Table("look_through", {"date": DATE, "id": TEXT, "weight": NUMBER}, ("date", "id"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights(Output):
    STAGE = "weights"
    TABLES = (WEIGHTS, INDEX_SHARES, DIVISORS, ADJUSTMENTS, TARGETS, LOOK_THROUGH)

    weight: Deferred = Deferred()
    """After each day's close and any rebalance: what earns the next day's return."""
    shares: pd.DataFrame
    """In force during each day: what makes its level."""
    divisors: pd.DataFrame
    adjustments: Deferred = Deferred()
    targets: Deferred = Deferred()
    """Dated by their selection day."""
    look_through: pd.DataFrame

    def holds(self, dates: pd.Series | pd.Index, ids: pd.Series | pd.Index) -> Flags:
        """Whether each id makes the level of the date beside it, or is bought at that close."""
        held = np.zeros(len(ids), dtype=bool)
        for panel in (self.shares, self.weight) if len(ids) else ():
            rows, columns = panel.index.get_indexer(dates), positions(panel.columns, ids)
            held |= (rows >= 0) & (columns >= 0) & (abs(panel.to_numpy()[rows, columns]) > 0)
        return held
