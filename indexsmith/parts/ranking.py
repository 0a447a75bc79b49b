"""Putting the eligible stocks in order, and taking the best."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd
from pydantic import model_validator

from indexsmith.core.settings import Count, Lag, Settings
from indexsmith.parts.blend import AnyMeasure


class RankBy(Settings):
    measure: AnyMeasure
    lowest_first: bool = False

    WORDS = ()

    @classmethod
    def from_word(cls, word: str) -> Any:
        return {"measure": word}


def ranking(values: pd.DataFrame, keys: Sequence[RankBy]) -> pd.Index:
    """Ids from best to worst. Each key breaks the ties of the one before, and the id the last."""
    by = [key.measure.label for key in keys]
    ascending = [key.lowest_first for key in keys]
    return values.sort_index().sort_values(by, ascending=ascending, kind="stable").index


class Select(Settings):
    top: Count
    buffer: Lag = 0
    """A member stays while it ranks no more than this many places below the top."""
    minimum: Lag = 0
    """When removals leave fewer members than this, the next in the ranking join."""

    @model_validator(mode="after")
    def _minimum_is_attainable(self) -> Self:
        if self.minimum > self.top:
            raise ValueError(f"minimum cannot exceed top, {self.top}")
        return self

    def choose(self, ranked: pd.Index, members: pd.Index) -> pd.Index:
        """The members within the buffer, and then the best of the others, in order of id."""
        near = ranked[: self.top + self.buffer]
        staying = near.isin(members)
        return near[staying].append(near[~staying])[: self.top].sort_values()
