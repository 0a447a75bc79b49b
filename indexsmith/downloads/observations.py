"""A vendor's CSV reply as dated values."""

import csv
import io
import math
from collections.abc import Collection
from datetime import datetime

import pandas as pd

from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.series import Request

BLANKS = ("", ".", "NaN")
LATENESS = pd.Timedelta(days=14)


def observations(
    vendor: str, text: str, dates: Collection[str], values: str, date_format: str = "%Y-%m-%d"
) -> pd.Series:
    """The column `values` by whichever column of `dates` there is. Days without a value are NaN."""
    try:
        header, *lines = filter(None, csv.reader(io.StringIO(text), strict=True))
    except (csv.Error, ValueError):
        raise FetchError(f"{vendor} sent something that is not CSV.") from None
    dated = next((name for name in dates if name in header), None)
    if dated is None or values not in header:
        raise FetchError(f"{vendor} sent other columns than expected: {','.join(header)!r:.80}.")
    found: dict[datetime, float] = {}
    for line in lines:
        try:
            cells = dict(zip(header, line, strict=True))
            day, value = datetime.strptime(cells[dated], date_format), _number(cells[values])
        except ValueError:
            raise FetchError(f"{vendor} sent a broken line: {','.join(line)!r:.80}.") from None
        if day in found:
            raise FetchError(f"{vendor} sent {day:%Y-%m-%d} twice.")
        found[day] = value
    index = pd.DatetimeIndex(list(found), name="date").as_unit("us")
    return pd.Series(list(found.values()), index, dtype=float).sort_index()


def published(vendor: str, values: pd.Series, request: Request) -> pd.Series:
    """The values asked for, if the reply reaches the present. One that is cut short does not."""
    if values.isna().all():
        raise FetchError(f"{vendor} sent no values.")
    # A monthly value is dated by the first of its month, and comes after the last.
    step = values.index.diff().median() if len(values) > 1 else pd.Timedelta(days=31)
    if values.index[-1] < request.required.last - LATENESS - 2 * step:
        raise FetchError(f"The reply of {vendor} ends on {values.index[-1]:%Y-%m-%d}.")
    return values.loc[request.since : pd.Timestamp(request.now.date())].dropna()


def _number(cell: str) -> float:
    if cell in BLANKS:
        return math.nan
    if not math.isfinite(value := float(cell)):
        raise ValueError(cell)
    return value
