"""Which stocks are considered."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from indexsmith.core.lookup import among
from indexsmith.core.settings import Count, Country, Id, Ids, Settings, added, lower
from indexsmith.parts.snapshot import Snapshot

UNPRICED = "no close yet"


class Region(Settings):
    countries: tuple[Country, ...] = ()
    """Every security that is listed in one of these."""
    ids: Ids = ()
    """These securities, wherever they are listed."""
    largest: Count | None = None
    """How many to take by free-float value. By default, all that have a price."""
    members_of: Id | None = added(None)
    """An index whose latest rows in `compositions` name the stocks. `countries` narrows them."""

    @model_validator(mode="after")
    def _names_stocks(self) -> Self:
        if not (self.countries or self.ids or self.members_of):
            raise ValueError("give countries or ids, or members_of")
        return self

    def among(self, securities: pd.DataFrame, parent: pd.Index) -> pd.Index:
        """`parent` are the members of the index that it names."""
        stocks = securities.index[securities["country"].isin(self.countries)]
        if self.members_of:
            stocks = parent.intersection(stocks) if self.countries else parent
        return stocks.union(pd.Index(self.ids, dtype="str")) if self.ids else stocks

    def listed(self, known: Snapshot) -> pd.Index:
        return self.among(known.securities, known.composition(self.members_of).index)

    def members(self, known: Snapshot) -> pd.Index:
        listed = self.listed(known)
        alive = listed[among(listed, known.price.index) & ~among(listed, known.gone)].sort_values()
        if self.largest is None:
            return alive
        sizes = known.free_float_value.reindex(alive)
        return sizes[sizes > 0].sort_values(ascending=False, kind="stable").index[: self.largest]


def _as_regions(universe: Any) -> Any:
    if isinstance(universe, list | tuple):
        return {"listed": {"ids": universe}}
    if isinstance(universe, dict) and Region.model_fields.keys() & map(lower, universe):
        unnamed = not any(isinstance(each, dict | Region) for each in universe.values())
        return {"listed": universe} if unnamed else universe
    return universe


Regions = Annotated[dict[Id, Region], Field(min_length=1)]
Universe = Annotated[
    Regions, BeforeValidator(_as_regions, json_schema_input_type=Regions | Region | list[str])
]


def regions_of(universe: Mapping[str, Region], known: Snapshot) -> pd.Series:
    """The universe in order of id, with the first region that each stock belongs to."""
    each = [pd.Series(name, region.members(known), object) for name, region in universe.items()]
    regions = pd.concat(each)
    return regions[~regions.index.duplicated()].sort_index().rename_axis(None)


def listed_in(regions: Iterable[Region], known: Snapshot) -> pd.Index:
    return pd.Index([], dtype="str").append([each.listed(known) for each in regions]).unique()


def why_outside(outsiders: pd.Index, known: Snapshot) -> pd.Series:
    """For stocks that a region lists, but that are not in the universe."""
    reasons = pd.Series("not among the largest", outsiders, dtype="str")
    if len(outsiders):
        reasons[~(known.free_float_value.reindex(outsiders) > 0)] = "no float shares"
        reasons[~among(outsiders, known.price.index)] = UNPRICED
        reasons[among(outsiders, known.gone)] = "removed or insolvent"
    return reasons
