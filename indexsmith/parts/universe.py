"""Which stocks are considered."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from indexsmith.core.lookup import among
from indexsmith.core.settings import Count, Country, Id, Ids, Settings, added, lower
from indexsmith.parts.snapshot import Snapshot

UNPRICED = "no close yet"
NO_IDS = pd.Index([], dtype="str")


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
        stocks = securities.index[among(securities["country"], self.countries)]
        if self.members_of:
            stocks = parent[among(parent, stocks)] if self.countries else parent
        return union([stocks, pd.Index(self.ids, dtype="str")]) if self.ids else stocks

    def listed(self, known: Snapshot) -> pd.Index:
        """In order of id."""
        if self.members_of:
            return self.among(known.securities, known.composition(self.members_of).index)
        asked = (self.countries, self.ids)
        return known.lasting(asked, lambda: self.among(known.securities, NO_IDS))

    def members(self, known: Snapshot, listed: pd.Index | None = None) -> pd.Index:
        alive = self.listed(known) if listed is None else listed
        if not alive.equals(known.price.index):
            alive = alive[among(alive, known.price.index)]
        alive = alive[~among(alive, known.gone)] if len(known.gone) else alive
        if self.largest is None:
            return alive
        sizes = known.free_float_value.reindex(alive)
        by_size = sizes[sizes > 0].sort_values(ascending=False, kind="stable")
        return by_size.index[: self.largest].sort_values()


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


def union(groups: Iterable[pd.Index]) -> pd.Index:
    """In order of id, as each group must be if it is the only one."""
    first, *others = groups
    return (first.append(others).unique().sort_values() if others else first).rename(None)


def why_outside(outsiders: pd.Index, known: Snapshot) -> pd.Series:
    """For stocks that a region lists, but that are not in the universe."""
    reasons = pd.Series("not among the largest", outsiders, dtype="str")
    if len(outsiders):
        reasons[~(known.free_float_value.reindex(outsiders) > 0)] = "no float shares"
        reasons[~among(outsiders, known.price.index)] = UNPRICED
        reasons[among(outsiders, known.gone)] = "removed or insolvent"
    return reasons
