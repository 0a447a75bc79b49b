"""What each selected stock's weight is in proportion to, before any constraint."""

from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from indexsmith.core.settings import Cap, Count, Positive, Settings, by_type, lower
from indexsmith.errors import DataError, listing
from indexsmith.parts.constraints import Constraint
from indexsmith.parts.measures import Measure
from indexsmith.parts.return_measures import TRADING_YEAR, Volatility
from indexsmith.parts.shortlist import Shortlist
from indexsmith.parts.vocabulary import BUILT_IN, PlainMeasure, calculated


class Weighting(Settings):
    type: str

    @property
    def measure(self) -> Measure | None:
        """What the weights follow. Only a stock for which it is above 0 is eligible."""
        return None

    @property
    def constraints(self) -> list[Constraint]:
        return []

    def sizes(self, chosen: pd.Index, stocks: Shortlist) -> pd.Series:
        if self.measure is None:
            return pd.Series(1.0, chosen)
        values = stocks.measure(self.measure, chosen)
        if (unusable := ~(values > 0)).any():
            raise DataError(
                f"On {stocks.known.day:%F} {self.measure.label} is not above 0 for "
                f"{listing(chosen[unusable])}, which cannot be weighted by it. Screen them out."
            )
        return values


class Equal(Weighting):
    type: Literal["equal"]


class Optimised(Weighting):
    """The definition's optimiser, solved among the selected stocks alone."""

    type: Literal["optimised"]


class ByPrice(Weighting):
    """The same number of shares of each member, whatever its splits."""

    type: Literal["price"]

    @property
    def measure(self) -> Measure:
        return BUILT_IN["price"]


class Drifted(Weighting):
    """In an interim review: the weights as they stand. Newcomers share those of the leavers."""

    type: Literal["drifted"]

    def sizes(self, chosen: pd.Index, stocks: Shortlist) -> pd.Series:
        held = stocks.measure(calculated("current_weight"), chosen)
        return held.mask(held == 0, (1 - held.sum()) / max((held == 0).sum(), 1))


class _Capped(Weighting):
    cap: Cap = 1
    """A shorthand for a first constraint: the most that one stock may make up."""

    @property
    def constraints(self) -> list[Constraint]:
        return [Constraint(cap=self.cap)] if self.cap < 1 else []


class ByMeasure(_Capped):
    type: Literal["by"] = "by"
    by: PlainMeasure

    @property
    def measure(self) -> Measure:
        return self.by


class ByRank(Weighting):
    type: Literal["by_rank"] = "by_rank"
    by_rank: Annotated[tuple[Positive, ...], Field(min_length=1)]
    """From the best of the selected stocks to the worst, scaled to sum to 1."""

    def sizes(self, chosen: pd.Index, stocks: Shortlist) -> pd.Series:
        if len(chosen) > len(self.by_rank):
            raise DataError(
                f"On {stocks.known.day:%F} {len(chosen)} stocks are selected, but by_rank has "
                f"{len(self.by_rank)} weights. Add more, or select: {{top: {len(self.by_rank)}}}."
            )
        places = np.argsort(np.argsort(stocks.numbers("rank", chosen)))
        return pd.Series(np.array(self.by_rank)[places], chosen)


class ByFreeFloatValue(_Capped):
    type: Literal["free_float_value"]

    @property
    def measure(self) -> Measure:
        return BUILT_IN["free_float_value"]


class InverseVolatility(_Capped):
    type: Literal["inverse_volatility"]
    days: Annotated[Count, Field(ge=2)] = TRADING_YEAR

    @property
    def measure(self) -> Measure:
        return Volatility(type="volatility", name="weighting_volatility", days=self.days)

    def sizes(self, chosen: pd.Index, stocks: Shortlist) -> pd.Series:
        return 1 / super().sizes(chosen, stocks)


_Any = (
    Equal
    | ByMeasure
    | ByRank
    | ByPrice
    | ByFreeFloatValue
    | InverseVolatility
    | Drifted
    | Optimised
)
WEIGHTINGS = [get_args(kind.model_fields["type"].annotation)[0] for kind in get_args(_Any)]


def _with_type(value: Any) -> Any:
    """`by` and `by_rank` are types of their own, and a formula alone stands for `by`."""
    if isinstance(value, str) and lower(value) not in WEIGHTINGS:
        value = {"by": value}
    if isinstance(value := by_type(value), dict) and "type" not in value:
        return value | {"type": "by_rank" if "by_rank" in value else "by"}
    return value


_Typed = Annotated[_Any, Field(discriminator="type")]
AnyWeighting = Annotated[_Typed, BeforeValidator(_with_type, json_schema_input_type=_Typed | str)]
