"""Putting the eligible stocks in order, and taking the best."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexsmith.core.arithmetic import Floats, Integers
from indexsmith.core.lookup import among
from indexsmith.core.settings import Cap, Count, Id, Lag, Settings, added
from indexsmith.errors import DataError, listing
from indexsmith.parts.formula import Formula
from indexsmith.parts.shortlist import Shortlist
from indexsmith.parts.vocabulary import AnyMeasure

NOISE = 1e-12
Margin = Lag | Annotated[float, Field(ge=0, le=1)]


class RankBy(Settings):
    measure: AnyMeasure
    lowest_first: bool = False

    WORDS = ()

    @classmethod
    def from_word(cls, word: str) -> Any:
        return {"measure": word}


def ranking(stocks: Shortlist, keys: Sequence[RankBy], staying: pd.Index | None) -> pd.Index:
    """Ids from best to worst. Each key breaks the ties of the one before, and the id the last.

    A stock without the first key cannot be ranked, and is excluded unless it is `staying`.
    """
    ids = stocks.eligible
    if not keys:
        return ids
    signs = [1 if key.lowest_first else -1 for key in keys]
    values = [
        stocks.measure(k.measure, ids).to_numpy() * s for k, s in zip(keys, signs, strict=True)
    ]
    blank = np.isnan(values[0])
    if blank.any():
        blank &= True if staying is None else ~among(ids, staying)
        stocks.exclude(keys[0].measure.label, pd.Series("no value", ids[blank]))
    order = np.lexsort(values[::-1])
    return stocks.part(ids, order[~blank[order]])


class Select(Settings):
    top: Count | dict[Id, Count] | None = None
    """How many, or how many by group."""
    buffer: Margin = 0
    """A member stays while it ranks no further than this below the top."""
    minimum: Lag = 0
    """When removals leave fewer members than this, the next in the ranking join."""
    fraction: Cap | None = added(None)
    """In place of `top`: this part of the eligible stocks. `sure` and `buffer` are parts too."""
    coverage: Cap | None = added(None)
    """In place of `top`: stocks until they make up this part of the eligible stocks' value."""
    of: Formula = added("free_float_value")
    """The value that `coverage` is a part of."""
    sure: Margin = added(0)
    """These ranks are taken before any member within the buffer."""
    keep_if: Formula | None = added(None)
    """What a member must meet to be kept by the buffer."""
    per: Formula | None = added(None)
    """Selects within each group, such as `sector`."""
    at_most_per: dict[Formula, Count] = added({})
    """Passes over a stock whose group is full, as in `{sector: 5}`."""
    all_with: Formula | None = added(None)
    """Every stock that meets this is taken, even beyond the top."""
    or_fewer: bool = added(False)
    """Whether too few eligible stocks are all taken. Otherwise the review is refused."""

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        size = self.top or self.fraction or self.coverage
        if sum(map(bool, (self.top, self.fraction, self.coverage))) != 1 or not size:
            raise ValueError("give one of top, fraction or coverage")
        if isinstance(size, dict) and not self.per:
            raise ValueError("a top by group needs the key per, such as per: region")
        if self.top and (self.sure % 1 or self.buffer % 1):
            raise ValueError("with top, sure and buffer are whole numbers of places")
        if not self.top and self.buffer > 1:
            raise ValueError("with a fraction or a coverage, the buffer is one too, such as 0.04")
        if self.sure > (min(size.values()) if isinstance(size, dict) else size):
            raise ValueError("sure cannot exceed what is selected")
        if self.count and self.minimum > self.count:
            raise ValueError(f"minimum cannot exceed top, {self.top}")
        return self

    @property
    def count(self) -> int | None:
        """How many are selected, if that is known in advance."""
        return self.top if isinstance(self.top, int) and not (self.per or self.all_with) else None

    @property
    def formulas(self) -> list[str]:
        used = [self.keep_if, self.per, self.all_with, self.coverage and self.of, *self.at_most_per]
        return [each for each in used if isinstance(each, str)]

    def choose(self, ranked: pd.Index, stocks: Shortlist) -> pd.Index:
        """The sure ranks, the members within the buffer and then the best of the rest, by id."""
        groups, names = np.zeros(len(ranked), dtype=np.intp), np.array(["all"], dtype=object)
        if self.per:
            groups, names = stocks.groups(self.per, ranked, "select")
        sizes = self._sizes(ranked, stocks, groups)
        target, sure, reach = self._targets(stocks, groups, list(names))
        ahead = _ahead(sizes, groups)
        kept = stocks.holds("member", ranked) & stocks.holds(self.keep_if or "true", ranked)
        certain = stocks.holds(self.all_with or "false", ranked)
        claims = [certain, ahead < sure[groups] - NOISE, kept & (ahead < reach[groups] - NOISE)]
        order = np.argsort(np.select(claims, [0, 1, 2], 3), kind="stable")

        if self.at_most_per:
            quotas = [
                (stocks.groups(by, ranked, "select")[0], n) for by, n in self.at_most_per.items()
            ]
            order = _within_quotas(
                order, quotas, groups, sizes, np.where(certain, np.inf, target[groups])
            )
        full = _ahead(sizes[order], groups[order]) >= target[groups[order]] - NOISE
        chosen = order[certain[order] | ~full]
        taken = np.bincount(groups[chosen], sizes[chosen], len(names))
        for group in np.flatnonzero(taken < target - 1e-9)[: 0 if self.or_fewer else 1]:
            where = f" with {self.per} {names[group]}" if self.per else ""
            raise DataError(
                f"On {stocks.known.day:%F} too few stocks{where} can be selected: "
                f"{taken[group]:.4g} of {target[group]:.4g}. Excluded by "
                f"{stocks.losses or 'nothing'}. Load more stocks, or add or_fewer: true to select."
            )
        return stocks.part(stocks.ids, np.sort(stocks.places(ranked)[chosen]))

    def _sizes(self, ranked: pd.Index, stocks: Shortlist, groups: Integers) -> Floats:
        """What each stock counts for towards its group's target."""
        if not self.coverage:
            return np.ones(len(ranked))
        values = stocks.numbers(self.of, ranked)
        if (unusable := ~(values > 0)).any():
            raise DataError(
                f"On {stocks.known.day:%F} a coverage needs {self.of} above 0 for "
                f"{listing(ranked[unusable])}. Load it, or add the screen {self.of} > 0."
            )
        return values / np.bincount(groups, values)[groups]

    def _targets(self, stocks: Shortlist, groups: Integers, names: list[str]) -> list[Floats]:
        """For each group: what is to be selected, what is sure, and where the buffer ends."""
        top: Any = self.top or self.fraction or self.coverage
        if isinstance(top, dict):
            spelled = stocks.spelling(self.per or "")
            present = [spelled(name) for name in names]
            if not self.or_fewer and (empty := [n for n in top if spelled(n) not in present]):
                raise DataError(
                    f"On {stocks.known.day:%F} no stock with {self.per} {empty[0]} is eligible. "
                    "Correct the name, or add or_fewer: true to select."
                )
            given = {spelled(name): count for name, count in top.items()}
            top = np.array([given.get(name, 0) for name in present])
        levels = [np.ones(len(names)) * each for each in (top, self.sure, top + self.buffer)]
        if self.fraction:  # To the nearest stock, and at least one.
            levels = [np.floor(each * np.bincount(groups) + 0.5 + 1e-9) for each in levels]
            levels[0] = np.maximum(levels[0], 1)
        return levels


def _ahead(sizes: Floats, groups: Integers) -> Floats:
    """What the earlier stocks of each one's group add up to."""
    through = pd.Series(sizes).groupby(groups).cumsum() if groups.any() else sizes.cumsum()
    return np.asarray(through) - sizes


def _within_quotas(
    order: Integers,
    quotas: list[tuple[Integers, int]],
    groups: Integers,
    sizes: Floats,
    targets: Floats,
) -> Integers:
    """Those that are taken in turn. Only a stock that is taken uses up a quota."""
    left = [(codes, np.full(codes.max() + 1, most)) for codes, most in quotas]
    taken, chosen = np.zeros(groups.max() + 1), []
    for at in order.tolist():
        if taken[groups[at]] < targets[at] - NOISE and all(n[codes[at]] for codes, n in left):
            chosen.append(at)
            taken[groups[at]] += sizes[at]
            for codes, places in left:
                places[codes[at]] -= 1
    return np.array(chosen, dtype=np.intp)
