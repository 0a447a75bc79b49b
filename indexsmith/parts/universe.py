"""Which stocks are considered, and which of those are screened out."""

from typing import Annotated, Self

import pandas as pd
from pydantic import Field, model_validator

from indexsmith.parts.measures import AnyMeasure
from indexsmith.parts.snapshot import Snapshot
from indexsmith.settings import Count, Country, Settings


class Region(Settings):
    countries: Annotated[tuple[Country, ...], Field(min_length=1)]
    """Of listing."""
    largest: Count | None = None
    """How many to take by free-float value. By default, all that have a price."""

    def listed(self, securities: pd.DataFrame) -> pd.Index:
        return securities.index[securities["country"].isin(self.countries)]

    def members(self, known: Snapshot) -> pd.Index:
        priced = self.listed(known.raw.reference).intersection(known.price.index)
        alive = priced.difference(known.gone).sort_values()
        if self.largest is None:
            return alive
        sizes = known.free_float_value.reindex(alive)
        return sizes[sizes > 0].sort_values(ascending=False, kind="stable").index[: self.largest]


class Screen(Settings):
    """A stock passes if its measure exists and lies within the bounds."""

    measure: AnyMeasure
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _precedes_the_optimiser(self) -> Self:
        if self.measure.type == "optimised_weight":
            raise ValueError("screens come before the optimiser, so they cannot use its weights")
        return self

    def failures(self, values: pd.Series) -> pd.Series:
        """The reason for each stock that fails."""
        reasons = dict.fromkeys(values.index[values.isna()], "no value")
        for word, bound, sign in (("below", self.at_least, -1), ("above", self.at_most, 1)):
            if bound is not None:
                beyond = values[(values - bound) * sign > 0]
                reasons |= {n: f"{v:,.10g} is {word} {bound:,.12g}" for n, v in beyond.items()}
        return pd.Series(reasons, dtype="str")


def spelling(sector: str) -> str:
    """A sector's name without what vendors vary: case, spacing and punctuation."""
    return "".join(filter(str.isalnum, sector.casefold()))
