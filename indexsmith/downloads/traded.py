"""Yahoo's split-adjusted values, turned back into those that were traded."""

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day
from indexsmith.downloads.errors import FetchError

PRECISION = 2.0**-23
"""Yahoo keeps single-precision floats, so a close of 123.45 comes as 123.449997."""
SIXTH_DECIMAL, THIRD_DECIMAL = 5e-7, 5e-4
"""How far Yahoo usually, and at worst, rounds a value that it has adjusted."""

TELLING_SPLIT = 1.45
"""From this ratio on, a split stands out from a day's move."""
NEAR_SPLIT = 5
"""Trading days by which Yahoo's adjustment may miss the ex-date."""
TELLING_GAIN = 0.05
"""From this share of the price on, a capital gain does."""


def turned_back(adjusted: pd.Series, splits: pd.Series, name: str) -> pd.DataFrame:
    """Each value before the splits that follow it, their `factor`, and its `slack`."""
    factor = np.ones(len(adjusted))
    for ex_date, ratio in splits.items():
        factor[pd.DatetimeIndex(adjusted.index) < ex_date] *= ratio
    traded = adjusted.to_numpy() * factor
    rounded = np.where(factor == 1, 0, factor)
    noise = traded * PRECISION
    return pd.DataFrame(
        {
            name: _shortest(traded, noise + rounded * SIXTH_DECIMAL),
            "factor": factor,
            "slack": 2 * noise + rounded * THIRD_DECIMAL,
        },
        adjusted.index,
    )


def check_adjusted(close: pd.Series, splits: pd.Series) -> None:
    """Yahoo sometimes lists a split without applying it, or applies it twice."""
    for ex_date, ratio in splits.items():
        if not ratio > 0:
            raise FetchError(f"Yahoo lists a split of {ratio:g} on {ex_date:%Y-%m-%d}.")
        at, size = close.index.searchsorted(ex_date), abs(np.log(ratio))
        if 0 < at < len(close) and size >= np.log(TELLING_SPLIT):
            move = close.iloc[at] / close.iloc[at - 1]
            if abs(np.log(move)) > 0.7 * size:
                raise FetchError(
                    f"Yahoo's adjusted closes move by {move - 1:+.0%} at its split of "
                    f"{ex_date:%Y-%m-%d}, so either they or the split are wrong."
                )
    for day in unapplied(close, splits)[:1]:
        raise FetchError(
            f"Yahoo's adjusted closes move on {day:%Y-%m-%d} by the ratio of a split of a nearby "
            "day, so those before it seem not to be adjusted."
        )


def unapplied(close: pd.Series, splits: pd.Series) -> list[Day]:
    """The days near a split on which adjusted closes move as only traded ones should."""
    moves, days = np.log(close).diff(), []
    for ex_date, ratio in splits[splits > 0].items():
        at, size = close.index.searchsorted(ex_date), np.log(ratio)
        if abs(size) >= np.log(TELLING_SPLIT):
            near = moves.iloc[max(at - NEAR_SPLIT, 0) : at + NEAR_SPLIT + 1]
            days += near.index[abs(near + size) < 0.2 * abs(size)].tolist()
    return days


def is_repair(scale: pd.Series, days: list[Day]) -> bool:
    """Whether rescaling changes the moves of those days alone. It may take a crash for a split."""
    changed = scale.index[abs(np.log(scale).diff()) > 1e-6]
    return bool(scale.notna().all() and np.isclose(scale.iloc[-1], 1) and changed.isin(days).all())


def distribution(dividend: float, gain: float, closes: pd.Series) -> tuple[float, str | None]:
    """All that was paid on an ex-date, and a remark if that is a guess.

    For some funds Yahoo's dividend already contains the capital gain. `closes` are those of the
    day before and of the day.
    """
    if not gain or dividend < gain:
        return dividend + gain, None
    apart = False
    if len(closes) == 2 and gain >= TELLING_GAIN * closes.iloc[0]:
        apart = closes.iloc[0] - closes.iloc[1] > dividend + gain / 2
    reading = "apart from" if apart else "as part of"
    remark = f"Yahoo's capital gain of {gain:g} is taken {reading} its dividend of {dividend:g}"
    return dividend + gain * apart, remark


def _shortest(values: Floats, tolerance: Floats) -> Floats:
    """The numbers with the fewest decimals that lie within `tolerance`."""
    shortest = values
    for decimals in range(10, -1, -1):
        rounded = values.round(decimals)
        shortest = np.where(abs(rounded - values) <= tolerance, rounded, shortest)
    return shortest
