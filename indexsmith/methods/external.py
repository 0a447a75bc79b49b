"""The base of a method that another package supplies."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from indexsmith.core.settings import Day, Ids, Lag
from indexsmith.errors import DefinitionError, IndexsmithError, listing
from indexsmith.market.market import Market
from indexsmith.parts.schedule import Schedule
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals, across_ids
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition


class Method(Definition):
    """Subclass it, write `weigh`, and name the class in the entry point group `indexsmith.methods`.

    Annotated attributes become keys of the definition. Those keys and `weigh` are public; whatever
    else the class inherits is internal.
    """

    components: Annotated[Ids, Field(min_length=1)]
    rebalance: Schedule
    look_back_days: Lag = 0
    """Business days of history that the method sees before each selection day."""

    @abstractmethod
    def weigh(self, total_returns: pd.DataFrame) -> "Mapping[str, float] | pd.Series":
        """Weights by id, which are scaled to sum to 1.

        `total_returns` has a column for each component, in the index currency, and a row for the
        selection day and each of the `look_back_days` before it.
        """

    def needs(self, market: Market) -> Needs:
        first_day = self.business_days.shift(self.inception, -self.look_back_days)
        members = dict.fromkeys(self.components, first_day)
        return Needs(first_day, members, required=members, compositions=self.components)

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        levels = raw.returns_in_index_currency(returns.total_return[list(self.components)])
        decided, parts = known.by_day("weight"), [known]
        for day, _ in self.reviews(raw.last_day):
            if day not in decided:
                weights = self._weights(levels.loc[:day].iloc[-self.look_back_days - 1 :], day)
                parts.append(Signals(across_ids(day, weights.to_frame("weight"))))
        return Signals.join(parts)

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        return self.rebalance.trades(
            self.business_days, self.reviews(raw.last_day), signals.by_day("weight")
        )

    def _weights(self, history: pd.DataFrame, day: Day) -> pd.Series:
        who = f"The method {self.method} of {self.id}"
        try:
            weights = pd.Series(self.weigh(history.copy()), dtype=float)
        except IndexsmithError:
            raise
        except Exception as error:
            raise DefinitionError(
                f"{who} failed on {day:%F} with {error!r}. Report it to the method's authors."
            ) from error
        strangers = weights.index[~weights.index.isin(self.components) | weights.index.duplicated()]
        if len(strangers):
            raise DefinitionError(
                f"{who} weights {listing(strangers)} on {day:%F}. "
                f"It may weight each of {listing(self.components)} once."
            )
        if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
            raise DefinitionError(
                f"{who} gives {listing(f'{name}: {w:g}' for name, w in weights.items()) or 'none'} "
                f"on {day:%F}. Weights must be finite, not negative, and not all 0."
            )
        return weights / weights.sum()
