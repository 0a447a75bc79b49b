"""The geometry of the charts.

Shapes are drawn in a square that the page stretches, and labels are placed over it in percent. So
text keeps its size on a phone and on paper.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day

SIDE = 1000
COLUMNS = 500
"""About as many as a page can show. Longer histories are thinned to them."""
MOST_DATES = 8
LOG_FROM = 5
"""The ratio of highest to lowest level from which a linear scale hides the early years."""


class Tick(NamedTuple):
    percent: float
    """From the left, or from the top."""
    label: str


@dataclass(frozen=True, eq=False)
class Timeline:
    days: pd.DatetimeIndex

    def share(self, days: pd.DatetimeIndex | Day) -> Floats:
        return np.asarray((days - self.days[0]) / (self.days[-1] - self.days[0]))

    @property
    def ticks(self) -> list[Tick]:
        first, last = self.days[[0, -1]]
        if (last - first).days < 62:
            dates, style = self.days[:: -(-len(self.days) // MOST_DATES)], "{0.day} {0:%b}"
        else:
            months = pd.date_range(first, last, freq="MS")
            for step in (1, 2, 3, 6, 12, 24, 60, 120, 240):
                dates = months[(months.year * 12 + months.month - 1) % step == 0]
                if len(dates) <= MOST_DATES:
                    break
            style = "{0:%Y}" if step >= 12 else "{0:%b %Y}"
        return [Tick(100 * float(self.share(date)), style.format(date)) for date in dates]


@dataclass(frozen=True, eq=False)
class Scale:
    marks: Floats
    label: Callable[[float], str]
    log: bool = False

    def share(self, values: Floats) -> Floats:
        """From the top."""
        ends = self.marks[[0, -1]]
        values, (low, high) = (np.log(values), np.log(ends)) if self.log else (values, ends)
        return (high - values) / (high - low)

    @property
    def ticks(self) -> list[Tick]:
        places = 100 * self.share(self.marks)
        return [Tick(at, self.label(mark)) for at, mark in zip(places, self.marks, strict=True)]


@dataclass(frozen=True, eq=False)
class Chart:
    scale: Scale
    line: str = ""
    areas: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    """Several, each in a colour of its own."""


def level_chart(levels: pd.Series) -> Chart:
    scale = _level_scale(levels.min(), levels.max())
    return _line_chart(levels, scale, scale.marks[0])


def comparison_chart(levels: pd.DataFrame) -> Chart:
    """A line for each column, which may begin late or end early."""
    scale, timeline = (
        _level_scale(levels.min(axis=None), levels.max(axis=None)),
        Timeline(levels.index),
    )
    return Chart(
        scale, lines=tuple(_line(levels[each].dropna(), timeline, scale) for each in levels)
    )


def _level_scale(low: float, high: float) -> Scale:
    log = bool(0 < LOG_FROM * low <= high)
    marks = _doublings(low, high) if log else _round_marks(low, max(high, low * 1.001), 5)
    return Scale(marks, lambda mark: f"{mark:,.10g}", log)


def percent_chart(values: pd.Series) -> Chart:
    """Filled from zero, as for a drawdown or an exposure."""
    high = max(values.max(), 0.0)
    marks = _round_marks(min(values.min(), 0.0 if high else -0.01), high, 3)
    return _line_chart(values, Scale(marks, _percent), 0.0)


def stacked_chart(weights: pd.DataFrame) -> Chart:
    """Long positions above zero and short ones below.

    Each area holds those before it, so they are listed from the widest, to be drawn over.
    """
    column = _columns(len(weights))
    means = weights.groupby(column).mean()
    tops, bottoms = means.clip(lower=0).cumsum(axis=1), means.clip(upper=0).cumsum(axis=1)
    low, high = bottoms.min(axis=None), max(tops.max(axis=None), 1.0)
    scale = Scale(_round_marks(low, high, 4), _percent)
    begins = Timeline(weights.index).share(weights.index[np.diff(column, prepend=-1) > 0])
    steps = np.append(begins, 1.0).repeat(2)[1:-1]

    def area(band: str) -> str:
        top, bottom = (scale.share(each[band].to_numpy()).repeat(2) for each in (tops, bottoms))
        if not bottoms[band].any():
            return _filled(_points(steps, top), bottom[0])
        return f"{_points(steps, top)} {_points(steps[::-1], bottom[::-1])}"

    return Chart(scale, areas=tuple(map(area, weights))[::-1])


def _line_chart(values: pd.Series, scale: Scale, floor: float) -> Chart:
    line = _line(values, Timeline(values.index), scale)
    return Chart(scale, line, (_filled(line, scale.share(np.array([floor]))[0]),))


def _line(values: pd.Series, timeline: Timeline, scale: Scale) -> str:
    # Thinning keeps each column's extremes, so that no crash is smoothed away.
    columns = values.groupby(_columns(len(values)))
    kept = values.index.isin([*columns.idxmin(), *columns.idxmax(), *values.index[[0, -1]]])
    return _points(timeline.share(values.index[kept]), scale.share(values.to_numpy()[kept]))


def _columns(count: int) -> Floats:
    return np.floor(np.arange(count) * COLUMNS / count)


def _points(across: Floats, down: Floats) -> str:
    return " ".join(f"{x * SIDE:.1f},{y * SIDE:.0f}" for x, y in zip(across, down, strict=True))


def _filled(line: str, floor: float) -> str:
    return f"{line} {SIDE},{floor * SIDE:.0f} 0,{floor * SIDE:.0f}"


def _round_marks(low: float, high: float, most_steps: int) -> Floats:
    rough = (high - low) / most_steps
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[np.argmax(steps >= rough * (1 - 1e-9))]
    return np.arange(np.floor(low / step + 1e-9), np.ceil(high / step - 1e-9) + 1) * step


def _doublings(low: float, high: float) -> Floats:
    decades = 10 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    marks = np.outer(decades, [1, 2, 5] if high / low < 300 else [1]).ravel()
    return marks[marks.searchsorted(low, side="right") - 1 : marks.searchsorted(high) + 1]


def _percent(mark: float) -> str:
    return f"{round(mark * 100, 8) + 0:g}%".replace("-", "−")
