"""What a file's own numbers show about its closes, which outranks any guess from its header.

Moves are in logarithms, so a split of 7 in closes as traded is a move of -log 7.
"""

from fractions import Fraction
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.readers.options import SPLIT_ADJUSTED, TRADED
from indexsmith.readers.rules import Rows

_PLAIN_SPLIT = np.log(1.19)
"""A split of six for five, or more, stands out from a day's move even in a short file."""
_ENOUGH_DAYS = 20


class Evidence:
    """Each property is by row, in the order of the rows."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    def basis(self) -> str | None:
        """Whether the closes contain the splits, if most splits that can be seen agree."""
        if "split" not in self.rows:
            return TRADED if self.unlisted_splits("close", "adjusted_close").any() else None
        ratio = self._log(self.rows["split"].to_numpy())
        if not (at := np.flatnonzero(abs(ratio) > 0.04)).size:
            return None
        size, move = abs(ratio[at]), self.move("close")[at]
        plain = size > np.fmin(8 * self.noise[at], _PLAIN_SPLIT)
        traded = plain & (abs(move + ratio[at]) < size / 3)
        if "adjusted_close" in self.rows:  # The vendor's own view, whatever the price did.
            traded |= abs(move - self.move("adjusted_close")[at] + ratio[at]) < size / 10
        votes = traded.sum() - (plain & ~traded & (abs(move) < size / 3)).sum()
        return None if not votes else TRADED if votes > 0 else SPLIT_ADJUSTED

    def unlisted_splits(self, traded: str, adjusted: str) -> np.ndarray:
        """The ratio where one column jumps by a split that the other does not show, or else 0."""
        found = np.zeros(len(self.rows[traded]))
        if adjusted not in self.rows:
            return found
        gap = self._log(self.rows[traded].to_numpy()) - self._log(self.rows[adjusted].to_numpy())
        # A close known to be unadjusted needs no proof that its step is a split's.
        certain = traded == "unadjusted_close"
        least = 0.015 if certain else _PLAIN_SPLIT
        if not (known := gap[np.isfinite(gap)]).size or np.ptp(known) < least:
            return found
        step, move = self._change(gap), self.move(traded)
        for at in np.flatnonzero(abs(step) > least):
            ratio = float(np.exp(np.clip(abs(step[at]), 0, 20)))
            simple = float(Fraction(ratio).limit_denominator(5))
            jumps = abs(move[at] - step[at]) < abs(step[at]) / 3
            if certain or (jumps and abs(ratio / simple - 1) < 0.003):
                found[at] = 1 / ratio if step[at] > 0 else ratio
        return found

    def move(self, name: str) -> np.ndarray:
        return self._change(self._log(self.rows[name].to_numpy()))

    @cached_property
    def previous_close(self) -> np.ndarray:
        return np.where(self._previous < 0, np.nan, self.rows["close"].to_numpy()[self._previous])

    @cached_property
    def noise(self) -> np.ndarray:
        """The median size of the security's daily moves, where the file has enough of them."""
        moves = pd.Series(abs(self.move("close"))).groupby(self._ids)
        return moves.transform("median").where(moves.transform("count") >= _ENOUGH_DAYS).to_numpy()

    def _change(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._previous < 0, np.nan, values - values[self._previous])

    @cached_property
    def _ids(self) -> np.ndarray:
        return self.rows["id"].combine_chunks().dictionary_encode().indices.to_numpy()

    @cached_property
    def _previous(self) -> np.ndarray:
        """The position of the security's last row with a close before each such row, or -1."""
        days = self.rows["date"].cast(pa.int32()).to_numpy()
        order = np.lexsort((days, self._ids))
        order = order[self.rows["close"].to_numpy()[order] > 0]
        previous = np.full(len(days), -1)
        follows = self._ids[order[1:]] == self._ids[order[:-1]]
        previous[order[1:][follows]] = order[:-1][follows]
        return previous

    @staticmethod
    def _log(values: np.ndarray) -> np.ndarray:
        return np.log(np.where(values > 0, values, np.nan))
