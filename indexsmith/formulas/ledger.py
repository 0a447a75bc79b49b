"""The record that a portfolio leaves behind: shares, divisors and adjustments."""

import numpy as np
import pandas as pd

from indexsmith.arithmetic import Floats, Integers, Words, ordered_sum
from indexsmith.formulas.valuation import Valuation
from indexsmith.tables import DATE, INTEGER, NUMBER, TEXT, Table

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


class Ledger:
    def __init__(self, market: Valuation) -> None:
        self.market = market
        self.shares = np.zeros_like(market.value)
        """In force during each day, so before any rebalance at its close."""
        self.divisor = np.full(len(market.days), np.nan)
        self.rebalanced: dict[int, Floats] = {}
        """The shares after the close, on the days on which they differ."""
        self._entries: list[tuple[Floats, ...]] = []

    def note(
        self,
        row: int | Integers,
        column: int | Integers,
        kind: str | Words,
        cause: int | Integers,
        shares: tuple[float | Floats, float | Floats],
        divisor: tuple[float | Floats, float | Floats],
    ) -> None:
        """Log adjustments, with the shares and the divisor before and after each."""
        entry = (row, np.atleast_1d(column), kind, cause, *shares, *divisor)
        self._entries.append(tuple(np.array(each) for each in np.broadcast_arrays(*entry)))

    def levels(self) -> pd.Series:
        levels = ordered_sum(self.shares * self.market.value) / self.divisor
        return pd.Series(levels, self.market.days).dropna()

    def index_shares(self) -> pd.DataFrame:
        return self._panel(self.shares, self.shares)

    def weights(self) -> pd.DataFrame:
        """After each day's close and any rebalance."""
        shares = self.shares.copy()
        for row, after in self.rebalanced.items():
            shares[row] = after
        positions = shares * self.market.value
        with np.errstate(invalid="ignore"):
            positions /= ordered_sum(positions)[:, None]
        return self._panel(positions, shares)

    def adjustments(self) -> pd.DataFrame:
        if not self._entries:
            return ADJUSTMENTS.empty()
        row, column, kind, cause, *numbers = map(np.concatenate, zip(*self._entries, strict=True))
        ids = self.market.ids
        log = pd.DataFrame(dict(zip(list(ADJUSTMENTS.columns)[-4:], numbers, strict=True)))
        log = log.assign(date=self.market.days[row], id=ids[column], type=kind, cause=ids[cause])
        return ADJUSTMENTS.conform(log.assign(step=log.groupby("date").cumcount() + 1))

    def _panel(self, values: Floats, shares: Floats) -> pd.DataFrame:
        held = shares > 0
        panel = np.where(held, values, np.nan)
        frame = pd.DataFrame(panel, self.market.days, self.market.ids, copy=False)
        return frame.loc[:, held.any(axis=0)]
