"""A decision to trade, as a method hands it to the level formulas."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import Day


@dataclass(frozen=True, eq=False)
class Rebalance:
    selection_day: Day
    day: Day
    """The weights apply after this day's close. It may still lie ahead."""
    weights: pd.Series
    """By id, summing to 1."""
    fixing_day: Day | None = None
    """Whose closes turn the weights into shares. By default, those of each day of the trade."""
    phase_in: int = 1
    minimum: int = 0
    reserve: Sequence[str] = ()
    """Who joins, in this order, when removals leave fewer than `minimum` members."""
    equal_shares: bool = False
    """Whether it buys and keeps the same number of shares of each, whatever their weights."""
