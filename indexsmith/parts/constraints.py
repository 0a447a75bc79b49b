"""Caps, floors, exact weights and limits on concentration, as a definition states them."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Discriminator, Field, Tag, model_validator

from indexsmith.core.arithmetic import Floats, Integers, Words
from indexsmith.core.settings import Cap, Fraction, Id, Settings
from indexsmith.errors import DataError, listing
from indexsmith.optimisation.capping import (
    Bounds,
    Concentration,
    Limit,
    Range,
    UnmetError,
    constrained,
)
from indexsmith.parts.evidence import Constrained
from indexsmith.parts.formula import Formula
from indexsmith.parts.shortlist import Shortlist

KINDS = ("cap", "floor", "weight", "above")


def _form(level: Any) -> str:
    if isinstance(level, str):  # YAML reads 5e-2 as text.
        return "<formula>" if np.isnan(pd.to_numeric(level, errors="coerce")) else "<number>"
    if isinstance(level, list | tuple):
        return "<list>"
    return "<mapping>" if isinstance(level, dict) else "<number>"


Part = Annotated[float, Field(gt=0, le=1)]
Level = Annotated[
    Annotated[Part, Tag("<number>")]
    | Annotated[Formula, Tag("<formula>")]
    | Annotated[tuple[Part, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[dict[Id, Part], Field(min_length=1), Tag("<mapping>")],
    Discriminator(_form),
]
"""One number, a formula, a list by rank whose last holds for the rest, or numbers by group."""


class Easing(Settings):
    step: Cap
    until: Fraction | None = None
    """The limit beyond which it does not ease."""


class Constraint(Settings):
    cap: Level | None = None
    floor: Level | None = None
    weight: Level | None = None
    """An exact weight."""
    above: Cap | None = None
    """The weights above this may sum to `sum_at_most`, or else are cut or scaled."""
    sum_at_most: Fraction = 0
    cut_to: Cap | None = None
    """What the smallest of them is cut to, until their sum fits."""
    scale_to: Cap | None = None
    """The sum to which all of them are scaled instead."""
    keep_remainder: bool = False
    """Whether the last one that is cut keeps what is left of the sum, if that is more."""
    others_at_most: Cap | None = None
    """A cap on those that are not above."""
    per: Formula | None = None
    """What makes a group, such as `issuer`. By default, each stock is its own."""
    ease: Easing | None = None
    """How a cap or `sum_at_most` rises, or a floor falls, while the constraints cannot be met."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in KINDS) != 1:
            raise ValueError("give one of cap, floor, weight or above, and list any other apart")
        if self.weight and self.ease:
            raise ValueError("an exact weight cannot ease; give a cap and a floor that do")
        if self.above is None:
            for key in ("sum_at_most", "cut_to", "scale_to", "keep_remainder", "others_at_most"):
                if getattr(self, key):
                    raise ValueError(f"{key} goes with above")
        elif (self.cut_to is None) == (self.scale_to is None):
            raise ValueError("above needs either cut_to or scale_to")
        elif max(self.cut_to or 0, self.others_at_most or 0) > self.above:
            raise ValueError("cut_to and others_at_most cannot exceed above")
        elif self.scale_to and (self.scale_to > self.sum_at_most or self.keep_remainder):
            raise ValueError("scale_to needs a sum_at_most that is no lower, and no keep_remainder")
        return self

    @property
    def formulas(self) -> list[str]:
        return [each for each in (self._level, self.per) if isinstance(each, str)]

    def described(self, eased: int = 0) -> str:
        per = f" per {self.per}" * bool(self.per)
        by = f", eased by {_percent(eased * self.ease.step)}" if self.ease and eased else ""
        if self.above and self.sum_at_most:
            most, line = _percent(self.sum_at_most), _percent(self.above)
            return f"limit of {most} on weights above {line}{per}{by}"
        if self.above:
            return f"cut of weights above {_percent(self.above)}{per}{by}"
        kind = "cap" if self.cap else "floor" if self.floor else "exact weight"
        if isinstance(self._level, float | str):
            level = _percent(self._level) if isinstance(self._level, float) else self._level
            return f"{kind} of {level}{per}{by}"
        return f"{kind}{' by rank' * isinstance(self._level, tuple)}{per}{by}"

    def can_ease(self, eased: int, limit: Limit) -> bool:
        if isinstance(limit, Range):
            levels = limit.bounds.lower if self.floor else limit.bounds.upper
        else:
            levels = self._eased(np.array([self.sum_at_most]), eased)
        return bool((abs(self._eased(levels, 1) - levels) > 0).any())

    def limit(self, stocks: Shortlist, sizes: pd.Series, eased: int) -> Limit:
        groups, names = stocks.groups(self.per or "id", sizes.index, f"the {self.described()}")
        if self.above:
            most = float(self._eased(np.array(self.sum_at_most), eased))
            cuts = (self.cut_to, self.scale_to, self.keep_remainder, self.others_at_most)
            return Concentration(
                groups, np.bincount(groups, sizes).astype(float), self.above, most, *cuts
            )
        levels = self._eased(self._levels(stocks, sizes, groups, names), eased)
        none = np.full(len(names), np.nan)
        return Range(groups, Bounds(none if self.cap else levels, none if self.floor else levels))

    @property
    def _level(self) -> float | str | tuple[float, ...] | dict[str, float] | None:
        return self.cap or self.floor or self.weight

    def _levels(
        self, stocks: Shortlist, sizes: pd.Series, groups: Integers, names: Words
    ) -> Floats:
        level, where = self._level, f"On {stocks.known.day:%F} the {self.described()}"
        if isinstance(level, tuple):
            by_size = self.per or not stocks.is_ranked
            order = -np.bincount(groups, sizes) if by_size else stocks.numbers("rank", sizes.index)
            places = np.argsort(np.argsort(order, kind="stable"))
            return np.array(level)[np.minimum(places, len(level) - 1)]
        if isinstance(level, dict):
            spelled = stocks.spelling(self.per or "id")
            given, present = {spelled(n): each for n, each in level.items()}, [*map(spelled, names)]
            if not self.cap and (empty := [n for n in level if spelled(n) not in present]):
                raise DataError(
                    f"{where} cannot be met: no selected stock is in {listing(empty)}, only in "
                    f"{listing(names)}. Correct the name, or widen the selection."
                )
            return np.array([given.get(name, np.nan) for name in present])
        if not isinstance(level, str):
            return np.full(len(names), level)
        values, levels = stocks.numbers(level, sizes.index), np.empty(len(names))
        levels[groups] = values
        usable = (values >= 0 if self.floor else values > 0) & np.isclose(values, levels[groups])
        if not usable.all():
            raise DataError(
                f"{where} is blank, not above 0, or differs within a group, for "
                f"{listing(sizes.index[~usable])}. Screen them out, or change the formula."
            )
        return levels

    def _eased(self, levels: Floats, steps: int) -> Floats:
        if not (self.ease and steps):
            return levels
        shift = steps * self.ease.step
        if self.floor:
            return np.minimum(levels, np.maximum((levels - shift).round(12), self.ease.until or 0))
        return np.maximum(levels, np.minimum((levels + shift).round(12), self.ease.until or 1))


def constrain(sizes: pd.Series, constraints: Sequence[Constraint], stocks: Shortlist) -> pd.Series:
    """Weights in proportion to `sizes`, which are in order of id. Each that moved is recorded."""
    eased = [0] * len(constraints)
    while True:
        limits = [c.limit(stocks, sizes, n) for c, n in zip(constraints, eased, strict=True)]
        try:
            weights = constrained(sizes.to_numpy(dtype=float), limits)
            break
        except UnmetError as error:
            unmet = [at for at, limit in enumerate(limits) if limit in error.limits]
        # Where a constraint that does not ease fails, another may be what stands in its way.
        suspects = [*unmet, *(at for at, limit in enumerate(limits) if limit.bound)]
        easing = [at for at in suspects if constraints[at].can_ease(eased[at], limits[at])]
        if not easing:
            named = " and the ".join(constraints[at].described(eased[at]) for at in unmet)
            raise DataError(
                f"On {stocks.known.day:%F} the {named} cannot be met"
                f"{' together' * (len(unmet) > 1)} by the {len(sizes)} stocks selected. Select "
                "more, loosen it, or say how it eases, as in ease: {step: 0.01}."
            )
        eased[easing[0]] += 1

    for text, limit in zip(map(Constraint.described, constraints, eased), limits, strict=True):
        if limit.bound:
            stocks.evidence.constrained.append(Constrained(text, sizes.index, limit.bound))
    return pd.Series(weights, sizes.index)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"
