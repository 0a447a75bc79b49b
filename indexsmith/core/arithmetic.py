"""Numerical habits that make a level the same on every run."""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Words = NDArray[np.object_]

CACHED = 2**15
"""How many numbers stay in the processor's cache."""
WIDE = 200
"""From this many columns, whole rows multiply faster than `cumprod` takes one number at a time."""


def round_half_up(values: Floats, decimals: int | None) -> Floats:
    """Commercial rounding of positive values. None leaves them as they are."""
    if decimals is None:
        return values
    # A tie such as 1.005 is a hair less in binary. The nudge is well below any real difference.
    scaled = values * 10.0**decimals
    return np.floor(scaled + np.minimum(scaled * 1e-14, 1e-3) + 0.5) / 10.0**decimals


def ordered_sum(values: Floats) -> Floats:
    """Sums along the last axis strictly left to right.

    numpy's own sum groups terms by their count, so a column of zeros for a stock that joins years
    later would change the last bits of today's level.
    """
    if values.ndim == 2 and len(values) > 1:
        # Down the rows of an array it does add in order, and several times faster than cumsum.
        return np.ascontiguousarray(values.T).sum(axis=0)
    return np.cumsum(values, axis=-1)[..., -1]


def compound(factors: Floats) -> Floats:
    """The running product down each column, in place."""
    if factors.shape[1] < WIDE:
        return np.cumprod(factors, axis=0, out=factors)
    for earlier, later in pairwise(factors):
        later *= earlier
    return factors


def blocks(panel: Floats) -> list[slice]:
    """Its rows, in runs that fit the cache. Fresh memory for a whole panel costs more than sums."""
    days = CACHED // max(panel.shape[1], 1) + 1
    return [slice(first, first + days) for first in range(0, len(panel), days)]


def worth(shares: Floats, values: Floats) -> Floats:
    """Each day's `ordered_sum` of shares times values, in which a blank counts as 0."""
    totals = np.empty(len(shares))
    for rows in blocks(shares):
        positions = shares[rows] * values[rows]
        positions[np.isnan(positions)] = 0.0
        totals[rows] = ordered_sum(positions)
    return totals


def calendar_days(days: pd.DatetimeIndex, span: int = 1) -> pd.Series:
    """Calendar days since the business day `span` days before."""
    return days.to_series().diff(span).dt.days
