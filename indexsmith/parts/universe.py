"""Which stocks are considered, and which of those are screened out."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from indexsmith.core.lookup import among
from indexsmith.core.settings import Count, Country, Id, Ids, Settings
from indexsmith.parts.blend import PlainOrBlended
from indexsmith.parts.snapshot import Snapshot, spelling


class Region(Settings):
    countries: tuple[Country, ...] = ()
    """Every security that is listed in one of these."""
    ids: Ids = ()
    """These securities, wherever they are listed."""
    largest: Count | None = None
    """How many to take by free-float value. By default, all that have a price."""

    @model_validator(mode="after")
    def _names_stocks(self) -> Self:
        if not (self.countries or self.ids):
            raise ValueError("give countries or ids")
        return self

    def listed(self, securities: pd.DataFrame) -> pd.Index:
        by_country = securities.index[securities["country"].isin(self.countries)]
        return by_country.union(pd.Index(self.ids, dtype="str"))

    def members(self, known: Snapshot) -> pd.Index:
        priced = self.listed(known.securities).intersection(known.price.index)
        alive = priced.difference(known.gone).sort_values()
        if self.largest is None:
            return alive
        sizes = known.free_float_value.reindex(alive)
        return sizes[sizes > 0].sort_values(ascending=False, kind="stable").index[: self.largest]


def _as_regions(universe: Any) -> Any:
    return {"listed": {"ids": universe}} if isinstance(universe, list | tuple) else universe


Regions = Annotated[dict[Id, Region], Field(min_length=1)]
Universe = Annotated[
    Regions, BeforeValidator(_as_regions, json_schema_input_type=Regions | list[str])
]


def members_and_outsiders(regions: Iterable[Region], known: Snapshot) -> tuple[pd.Index, pd.Series]:
    """The universe, and for each other stock of its regions the reason why it is not in it."""
    regions = list(regions)
    members = _union(region.members(known) for region in regions)
    outside = _union(region.listed(known.securities) for region in regions).difference(members)
    reasons = pd.Series("not among the largest", outside, dtype="str")
    reasons[~(known.free_float_value.reindex(outside) > 0)] = "no float shares"
    reasons[~among(outside, known.price.index)] = "no close yet"
    reasons[among(outside, known.gone)] = "removed or insolvent"
    return members, reasons


def in_sectors(ids: pd.Index, sectors: Iterable[str], known: Snapshot) -> pd.Series:
    """The sector of each stock that is in one of `sectors`, as the data spells it."""
    inside = known.sectors.reindex(ids).isin([spelling(sector) for sector in sectors])
    return known.securities["sector"].reindex(ids)[inside]


class Screen(Settings):
    """A stock passes if its measure exists and lies within the bounds."""

    measure: PlainOrBlended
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


def _union(groups: Iterable[pd.Index]) -> pd.Index:
    return pd.Index([], dtype="str").append(list(groups)).unique().sort_values().rename(None)
