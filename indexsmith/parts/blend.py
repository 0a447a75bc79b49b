"""Several measures as one, by their ranks."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from indexsmith.core.settings import AnyCase, Positive, Settings, by_type
from indexsmith.parts.measures import AnyOwnMeasure, Measure, OptimisedWeight, OwnMeasure
from indexsmith.parts.snapshot import Snapshot


class Ingredient(Settings):
    measure: AnyOwnMeasure
    lowest_first: bool = False
    weight: Positive = 1

    WORDS = ()

    @classmethod
    def from_word(cls, word: str) -> Any:
        return {"measure": word}


class Blend(Measure):
    """The weighted mean of percentile ranks, among the stocks that have every ingredient."""

    type: Literal["blend"]
    ranks: Annotated[tuple[Ingredient, ...], Field(min_length=1)]
    within: Annotated[Literal["all", "sector"], AnyCase] = "all"
    """Within sectors, a stock that has no sector has no value."""

    def with_ingredients(self) -> Iterator[Measure]:
        yield from (each.measure for each in self.ranks)
        yield self

    def of(self, ids: pd.Index, known: Snapshot) -> pd.Series:
        values = pd.DataFrame([each.measure.of(ids, known) for each in self.ranks]).T.dropna()
        peers = known.sectors if self.within == "sector" else pd.Series("all", ids)
        peers = peers.reindex(values.index)
        score = sum(
            each.weight * percentile(values.iloc[:, column], peers, each.lowest_first)
            for column, each in enumerate(self.ranks)
        )
        # Rounded, so that equal scores tie although their terms were added in another order.
        return pd.Series(score / sum(each.weight for each in self.ranks)).round(12).reindex(ids)


def percentile(values: pd.Series, peers: pd.Series, lowest_first: bool) -> pd.Series:
    """Near 1 for the best. The middle of each rank, so that a small group has no advantage."""
    groups = values.groupby(peers)
    return (groups.rank(ascending=not lowest_first) - 0.5) / groups.transform("count")


PlainOrBlended = Annotated[
    OwnMeasure | Blend, Field(discriminator="type"), BeforeValidator(by_type)
]
"""Any measure that exists before the optimiser has run."""

AnyMeasure = Annotated[
    OwnMeasure | Blend | OptimisedWeight, Field(discriminator="type"), BeforeValidator(by_type)
]
