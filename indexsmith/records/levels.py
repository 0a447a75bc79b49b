"""Stage 5's output: the published levels."""

from dataclasses import dataclass

import pandas as pd

from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.records.outputs import Output

LEVELS = Table(
    "levels", {"date": DATE, "level": NUMBER, "unrounded": NUMBER, "status": TEXT}, key=("date",)
)
PORTFOLIO = Table("portfolio", {"date": DATE, "level": NUMBER}, key=("date",))


@dataclass(frozen=True, eq=False)
class Levels(Output):
    STAGE = "levels"
    TABLES = (LEVELS, PORTFOLIO)

    levels: pd.DataFrame
    portfolio: pd.DataFrame
    """The level of the holdings before any overlay, on every day since they were first bought."""
