"""How much of the index each selected stock makes up."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from indexsmith.core.settings import Cap, Count, Settings, by_type
from indexsmith.parts.measures import TRADING_YEAR, FreeFloatValue, Measure, Volatility


class Weighting(Settings):
    type: str

    @property
    def measure(self) -> Measure | None:
        """What the weights follow. Only a stock for which it is above 0 is eligible."""
        return None

    @property
    def highest_weight(self) -> float:
        return 1.0

    def weights(self, measures: pd.DataFrame) -> pd.Series:
        """`measures` has a row for each selected stock, and a column for `measure`."""
        return pd.Series(1 / len(measures), measures.index)


class Equal(Weighting):
    type: Literal["equal"]


class Optimised(Weighting):
    """The definition's optimiser, solved among the selected stocks alone."""

    type: Literal["optimised"]


class _Capped(Weighting):
    cap: Cap = 1
    """The most that one stock may make up on the selection day."""

    @property
    def highest_weight(self) -> float:
        return self.cap


class ByFreeFloatValue(_Capped):
    type: Literal["free_float_value"]

    @property
    def measure(self) -> Measure:
        return FreeFloatValue(type="free_float_value")

    def weights(self, measures: pd.DataFrame) -> pd.Series:
        return capped(measures[self.measure.label], self.cap)


class InverseVolatility(_Capped):
    type: Literal["inverse_volatility"]
    days: Annotated[Count, Field(ge=2)] = TRADING_YEAR

    @property
    def measure(self) -> Measure:
        return Volatility(type="volatility", name="weighting_volatility", days=self.days)

    def weights(self, measures: pd.DataFrame) -> pd.Series:
        return capped(1 / measures[self.measure.label], self.cap)


AnyWeighting = Annotated[
    Equal | ByFreeFloatValue | InverseVolatility | Optimised,
    Field(discriminator="type"),
    BeforeValidator(by_type),
]


def capped(sizes: pd.Series, cap: float) -> pd.Series:
    """In proportion to positive `sizes`, with what exceeds the cap spread pro rata, repeatedly."""
    weights = sizes / sizes.sum()
    at_cap = pd.Series(False, sizes.index)
    while (weights > cap).any():
        at_cap |= weights > cap
        rest = sizes[~at_cap] / sizes[~at_cap].sum() * (1 - cap * np.count_nonzero(at_cap))
        weights = rest.reindex(sizes.index, fill_value=cap)
    return weights
