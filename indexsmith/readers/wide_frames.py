"""A frame of closes with a column for each id, which is a grid already and need not become rows."""

import numpy as np
import pandas as pd

from indexsmith.core.lookup import cells
from indexsmith.core.series import History
from indexsmith.errors import DataError
from indexsmith.market.inputs import PRICES
from indexsmith.market.prices import GriddedPrices
from indexsmith.readers.frames import from_frame
from indexsmith.readers.headings import SPELLINGS, plain
from indexsmith.readers.wide import are_ids

NAME = "The prices frame"


def is_wide(frame: object) -> bool:
    if not isinstance(frame, pd.DataFrame) or not isinstance(frame.index, pd.DatetimeIndex):
        return False
    if frame.empty or frame.columns.nlevels > 1:
        return False
    headings = [str(name) for name in frame.columns.tolist()]
    words = {plain(heading) for heading in headings}
    return are_ids(headings) and any(words.isdisjoint(SPELLINGS[name]) for name in ("id", "close"))


def gridded(frame: pd.DataFrame) -> GriddedPrices:
    """A blank cell is a day without a close."""
    for name, dtype in zip(frame.columns.tolist(), frame.dtypes, strict=True):
        if dtype.kind not in "fiu":
            raise DataError(
                f"{NAME} has a column for each id, but {name} holds {dtype} and not numbers. "
                "Convert it with to_numeric(), or drop it."
            )
    dates, down = _labels("date", frame.index, id="A")
    ids, across = _labels("id", frame.columns, date=pd.Timestamp("2000-01-03"))
    closes = _as_written(frame)
    for row, column in zip(*cells(np.isinf(closes)), strict=True):
        raise DataError(
            f"{NAME}: the close of {frame.columns[column]} on {frame.index[row]:%F} is infinite. "
            "Correct it, or leave it blank."
        )
    blank = np.isnan(closes)
    on_day, of_id = ~blank.all(axis=1)[down], ~blank.all(axis=0)[across]
    dates, down, ids, across = dates[on_day], down[on_day], ids[of_id], across[of_id]
    grid = History.blank(len(dates), len(ids))
    whole = [
        np.array_equal(at, np.arange(size))
        for at, size in zip((down, across), closes.shape, strict=True)
    ]
    grid[:-1, :-1] = closes if all(whole) else closes[np.ix_(down, across)]
    volumes = np.broadcast_to(np.nan, grid.shape)
    return GriddedPrices(History(dates, ids, grid), History(dates, ids, volumes))


def _labels(name: str, labels: pd.Index, **other: object) -> tuple[pd.Index, np.ndarray]:
    """Sorted, with their places in the frame. They are read as those of a long frame are."""
    rows = pd.DataFrame({name: labels, "close": np.arange(len(labels)), **other})
    try:
        rows = from_frame(PRICES, rows)
    except DataError:
        read = from_frame(PRICES, rows.assign(close=0))  # Which refuses any other fault.
        raise DataError(
            f"{NAME} has a column for each id, and only {len(read):,} of its {len(labels):,} "
            f"{name}s differ. Keep one of each."
        ) from None
    return pd.Index(rows[name].array), rows["close"].to_numpy(dtype=np.intp)


def _as_written(frame: pd.DataFrame) -> np.ndarray:
    """A short float means its decimals, as in a long frame."""
    short = [
        name for name, dtype in frame.dtypes.items() if dtype.kind == "f" and dtype.itemsize < 8
    ]
    if short:
        frame = frame.astype(dict.fromkeys(short, "float32")).astype(dict.fromkeys(short, str))
    return frame.to_numpy(dtype=float, na_value=np.nan)
