"""Calculating days that are not yet published, to learn how far they go and what they use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import IndexsmithError
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import Signals
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Reach(Generic[T]):
    result: T | None
    """Of the last day that was not refused."""
    refused: Day | None = None
    refusal: IndexsmithError | None = None


def furthest(days: pd.DatetimeIndex, attempt: Callable[[Day, T | None], T]) -> Reach[T]:
    """How far `attempt` gets. It takes a day and its latest result, and covers all earlier days.

    No day's outcome depends on a later day, so the first refused one is found by halving.
    """
    result, refusal = None, None
    good, bad = -1, len(days)
    # Mostly all days pass. Failing that, it is mostly the first that does not.
    likely = iter([len(days) - 1, 0])
    while bad - good > 1:
        at = next(likely, (good + bad) // 2)
        try:
            result, good = attempt(days[at], result), at
        except IndexsmithError as error:
            refusal, bad = error, at
    return Reach(result, days[bad] if refusal else None, refusal)


def rehearse(
    definition: Definition,
    days: pd.DatetimeIndex,
    inputs: Callable[[Day], RawPrices],
    decided: Signals,
) -> Reach[Chain]:
    """Every stage, as far into `days` as they go. No decision is worked out twice."""

    def attempt(last: Day, before: Chain | None) -> Chain:
        return Chain.from_raw(definition, inputs(last), before.signals if before else decided)

    return furthest(days, attempt)
