"""Several measures as one: a shorthand for the weighted mean of `percentile` in a formula."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from indexsmith.core.settings import AnyCase, Positive, Settings, by_type
from indexsmith.parts import measures
from indexsmith.parts.functions import percentile
from indexsmith.parts.measures import Measure
from indexsmith.parts.return_measures import Momentum, Volatility
from indexsmith.parts.snapshot import Snapshot

OwnMeasure = (
    measures.FreeFloatValue
    | measures.MarketValue
    | measures.Price
    | measures.TradedValue
    | measures.DaysSinceClose
    | measures.DividendYield
    | measures.EarningsYield
    | measures.BookYield
    | Momentum
    | Volatility
    | measures.Piotroski
)
"""Those that depend on nothing but the stock itself."""


class Ingredient(Settings):
    measure: Annotated[OwnMeasure, Field(discriminator="type"), BeforeValidator(by_type)]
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
        values = pd.DataFrame([each.measure.of(ids, known) for each in self.ranks]).T
        peers = known.sectors.reindex(ids) if self.within == "sector" else pd.Series("all", ids)
        seen = values.notna().all(axis=1) & peers.notna()
        groups = pd.factorize(peers[seen])[0]
        score = sum(
            each.weight * percentile(-column if each.lowest_first else column, groups)
            for each, column in zip(self.ranks, values[seen].to_numpy(dtype=float).T, strict=True)
        )
        score = pd.Series(score / sum(each.weight for each in self.ranks), ids[seen])
        # Rounded, so that equal scores tie although their terms were added in another order.
        return score.round(12).reindex(ids)
