"""The optimisation that a stock selection may rank or weight by (SOLAQ §3.1.1.1)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from indexsmith.core.settings import Cap, Count, Fraction, Id, Positive, Settings
from indexsmith.optimisation.ladder import Decision, Problem, Rung, maximise, minimise_volatility
from indexsmith.parts.risk import Risk
from indexsmith.parts.shortlist import Shortlist
from indexsmith.parts.vocabulary import PlainMeasure
from indexsmith.records.signals import Signals


class ReferenceBasket(Settings):
    """A region of the universe, weighted by free-float value on the index's own schedule."""

    region: Id
    window: Count = 120


class Optimiser(Settings):
    maximise: PlainMeasure | None = None
    """A stock without a value counts as 0. Without this key, volatility is minimised."""
    cap: Cap = 1
    risk: Risk = Risk()
    volatility_limits: tuple[Positive, ...] = ()
    """Tried in order. If none can be met, the lowest volatility is taken and flagged."""
    relative_to: ReferenceBasket | None = None
    """Makes the limits multiples of this basket's volatility."""
    negligible: Fraction = 0.0001
    """A stock that is not selected is in the reserve if its weight is above this."""

    @model_validator(mode="after")
    def _objective_has_limits(self) -> Self:
        if bool(self.maximise) != bool(self.volatility_limits):
            raise ValueError("maximise and volatility_limits go together")
        if self.relative_to and not self.maximise:
            raise ValueError("relative_to scales volatility_limits, so it needs them")
        if list(self.volatility_limits) != sorted(self.volatility_limits):
            raise ValueError("volatility_limits must rise")
        return self

    def solve(self, name: str, ids: pd.Index, stocks: Shortlist, reference: float) -> Decision:
        """`reference` is the volatility that the limits are multiples of."""
        known, gains = stocks.known, pd.Series(0.0, ids)
        if self.maximise:
            gains = stocks.afresh(self.maximise, ids).fillna(0.0)
        problem = Problem(known.day, name, gains, self.risk.factor(ids, known))
        caps = np.full(len(ids), self.cap)
        if self.maximise is None:
            return minimise_volatility(problem, caps)
        return maximise(problem, [Rung(each * reference, caps) for each in self.volatility_limits])

    def reserve(self, weights: pd.Series, chosen: pd.Index) -> pd.Index:
        """SOLAQ §2.3: the stocks that have a weight but were not selected."""
        return weights.index[weights > self.negligible].difference(chosen)


def record(decisions: Sequence[Decision]) -> Signals:
    """Decisions as the rows that are stored."""
    if not decisions:
        return Signals()
    summary = pd.DataFrame(
        {
            "date": each.problem.day,
            "problem": each.problem.name,
            "step": each.step,
            "limit": each.rung.limit,
            "volatility": each.volatility,
            "objective": each.problem.gains.to_numpy() @ each.weights,
            "status": each.status,
            "flagged": each.flagged,
        }
        for each in decisions
    )
    gains = pd.concat([each.problem.gains for each in decisions])
    weights = summary.loc[
        summary.index.repeat([len(each.weights) for each in decisions]), ["date", "problem"]
    ].assign(
        id=gains.index,
        weight=np.concatenate([each.weights for each in decisions]),
        cap=np.concatenate([each.rung.caps for each in decisions]),
        gain=gains.to_numpy(),
    )
    return Signals.join([Signals(optimisations=summary, optimal_weights=weights)])
