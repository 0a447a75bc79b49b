"""The tests that a stock must pass to be eligible."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Discriminator, Tag, model_validator

from indexsmith.core.settings import Settings
from indexsmith.parts.formula import Formula
from indexsmith.parts.measures import Measure
from indexsmith.parts.shortlist import Shortlist
from indexsmith.parts.snapshot import spelling
from indexsmith.parts.vocabulary import PlainMeasure, calculated


class Screen(Settings):
    """A stock passes if its measure exists and lies within the bounds."""

    measure: PlainMeasure
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _can_be_passed(self) -> Self:
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least is above at_most")
        return self

    def failures(self, values: pd.Series) -> pd.Series:
        """The reason for each stock that fails."""
        reasons = dict.fromkeys(values.index[values.isna()], "no value")
        for word, bound, sign in (("below", self.at_least, -1), ("above", self.at_most, 1)):
            if bound is not None:
                beyond = values[(values - bound) * sign > 0]
                reasons |= {n: f"{v:,.10g} is {word} {bound:,.12g}" for n, v in beyond.items()}
        return pd.Series(reasons, dtype="str")


def _form(screen: Any) -> str:
    return "<formula>" if isinstance(screen, str) else "<bounds>"


Screens = tuple[
    Annotated[
        Annotated[Formula, Tag("<formula>")] | Annotated[Screen, Tag("<bounds>")],
        Discriminator(_form),
    ],
    ...,
]


def measures_of(screens: Iterable[Screen | str]) -> list[Measure]:
    return [calculated(each) if isinstance(each, str) else each.measure for each in screens]


def screen(stocks: Shortlist, screens: Iterable[Screen | str], ids: pd.Index) -> None:
    """Each screen sees all of `ids`, so a stock may fail several."""
    for each in screens:
        if isinstance(each, str):
            stocks.exclude_unless(each, ids)
        else:
            stocks.exclude(each.measure.label, each.failures(stocks.measure(each.measure, ids)))


def screen_sectors(stocks: Shortlist, sectors: Sequence[str], ids: pd.Index) -> None:
    """`exclude_sectors`, which lets a stock without a sector pass."""
    for sector in sectors:
        failing = ids[stocks.holds(f"sector == '{spelling(sector)}'", ids)]
        if len(failing):
            stocks.exclude("sector", stocks.known.securities["sector"].reindex(failing))
