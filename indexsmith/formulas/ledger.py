"""The record that a portfolio leaves behind: shares, divisors and adjustments."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from indexsmith.core.arithmetic import Floats, Integers, ordered_sum, worth
from indexsmith.formulas.holdings import Holdings, Span, held_values
from indexsmith.formulas.moves import Moves
from indexsmith.formulas.valuation import Valuation
from indexsmith.records.weights import ADJUSTMENTS

REINVESTMENT = "reinvestment"
"""The type of the adjustments that are made at the close."""

Entries = tuple[ArrayLike, ...]
"""The row, column, type and cause, then the shares and the divisor before and after."""


class Ledger:
    def __init__(self, market: Valuation) -> None:
        self.market = market
        self.shares = Holdings(market.days, market.ids)
        """In force during each day, so before any rebalance at its close."""
        self.divisor = np.full(len(market.days), np.nan)
        self.rebalanced: dict[int, Floats] = {}
        """The shares after the close, on the days on which they differ."""
        self._entries: list[Callable[[], Entries]] = []
        """Worked out only if the log is read."""
        self._owed: dict[int, tuple[Floats, float, Integers, Floats]] = {}
        self._last_day = market.days[-1]

    def note_held(self, span: Span, divisors: Floats | float) -> None:
        self.shares.add(span)
        self.divisor[span.rows] = divisors

    def note_moves(
        self, moves: Moves, opening: Floats, value: Floats, at_open: Floats, at_close: Floats
    ) -> None:
        """Log each move, given its shares and the basket's value at the previous close."""
        self._entries.append(partial(_apportioned, moves, opening, value, at_open, at_close))

    def note_change(
        self,
        row: int,
        kind: str,
        cause: int,
        shares: tuple[Floats, Floats],
        divisor: tuple[float, float],
    ) -> None:
        """Log each position that differs before and after, or else a change of the divisor."""
        before, after = shares
        changed = np.flatnonzero(before != after)
        if not len(changed) and divisor[0] != divisor[1]:
            changed = np.array([cause])
        entries = (row, changed, kind, cause, before[changed], after[changed], *divisor)
        self._entries.append(lambda: entries)

    def note_owed(
        self, row: int, shares: Floats, divisor: float, payers: Integers, dividends: Floats
    ) -> None:
        """What was held during a day, at whose close these dividends are reinvested."""
        self._owed[row] = shares.copy(), divisor, payers, dividends

    def end(self, row: int) -> None:
        """Nothing is held after this close."""
        self._last_day = self.market.days[row]
        self.shares.end_before(row + 1)
        self.divisor[row + 1 :] = np.nan
        self.rebalanced = {at: shares for at, shares in self.rebalanced.items() if at < row}
        self.rebalanced[row] = np.zeros(len(self.market.ids))

    def during(self, row: int) -> tuple[Floats, float, Floats]:
        """The shares, the divisor, and each position's dividends that wait for the close."""
        if row not in self._owed or self.market.days[row] > self._last_day:
            return self.shares[row], self.divisor[row], np.zeros(len(self.market.ids))
        shares, divisor, payers, dividends = self._owed[row]
        return shares, divisor, np.bincount(payers, dividends, len(shares)).astype(float)

    def at_open(self, row: int) -> tuple[Floats, float]:
        """The shares and the divisor, which makes up for any dividends that wait for the close."""
        shares, divisor, dividends = self.during(row)
        if not dividends.any():
            return shares, divisor
        value = float(ordered_sum(shares * self.market.opening(row)))
        return shares, divisor * value / (value + float(ordered_sum(dividends)))

    def levels(self) -> pd.Series:
        totals = np.zeros(len(self.divisor))
        for span in self.shares:
            if span.held.any():
                totals[span.rows] = worth(span.amounts, held_values(span, self.market.value))
        return pd.Series(totals / self.divisor, self.market.days)[~np.isnan(self.divisor)]

    def index_shares(self) -> pd.DataFrame:
        return self.shares.panel()

    def weights(self) -> pd.DataFrame:
        """After each day's close and any rebalance."""
        weights = Holdings(self.market.days, self.market.ids)
        for span in self.shares:
            weights.add(self._as_weights(span))
            if (last := span.rows.stop - 1) in self.rebalanced:  # A trade always ends a span.
                weights.add(self._as_weights(Span.of_day(last, self.rebalanced[last])))
        return weights.panel()

    def adjustments(self) -> pd.DataFrame:
        if not self._entries:
            return ADJUSTMENTS.empty()
        entries = (np.broadcast_arrays(*each()) for each in self._entries)
        row, column, kind, cause, *numbers = map(np.concatenate, zip(*entries, strict=True))
        ids = self.market.ids
        log = pd.DataFrame(dict(zip(list(ADJUSTMENTS.columns)[-4:], numbers, strict=True)))
        log = log.assign(date=self.market.days[row], id=ids[column], type=kind, cause=ids[cause])
        log = log[log["date"] <= self._last_day]
        return ADJUSTMENTS.conform(log.assign(step=log.groupby("date").cumcount() + 1))

    @np.errstate(invalid="ignore")
    def _as_weights(self, shares: Span) -> Span:
        if not shares.held.any():
            return shares
        values = held_values(shares, self.market.value)
        positions = shares.amounts * values
        positions /= worth(shares.amounts, values)[:, None]
        return shares._replace(amounts=positions)


def _apportioned(
    moves: Moves, opening: Floats, value: Floats, at_open: Floats, at_close: Floats
) -> Entries:
    """A day's divisor changes once, from `at_open` to `at_close`. Each move gets its part."""
    applied = (moves.factor != 1) | (moves.inflow != 0)
    moves = moves.where(applied)
    opening, value, at_open, at_close = np.array([opening, value, at_open, at_close])[:, applied]
    opens_day = np.diff(moves.row, prepend=-1) > 0
    flow = opening * moves.inflow
    so_far = np.cumsum(flow)
    so_far -= (so_far - flow)[opens_day][np.cumsum(opens_day) - 1]
    after = np.where(np.roll(opens_day, -1), at_close, at_open * ((value + so_far) / value))
    before = np.where(opens_day, at_open, np.roll(after, 1))
    shares = opening * moves.earlier
    return (
        moves.row, moves.column, moves.type, moves.column,
        shares, shares * moves.factor, before, after,
    )  # fmt: skip
