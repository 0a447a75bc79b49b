"""What reviews have found, which is put into rows and words only when it is read."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day
from indexsmith.parts.evaluation import Values, shown
from indexsmith.records.outputs import Deferred
from indexsmith.records.signals import CONSTRAINTS, EXCLUSIONS, SIGNALS, Signals

Reasons = Callable[[], pd.Series]
"""Why stocks were excluded, by id."""


class Constrained(NamedTuple):
    """The weights that one constraint has moved."""

    constraint: str
    ids: pd.Index
    moved: Mapping[int, tuple[float, float]]
    """Before and after, by place among the ids."""


@dataclass(eq=False)
class Evidence:
    """Of one review."""

    day: Day
    ids: pd.Index
    values: dict[str, Floats] = field(default_factory=dict)
    """By signal, for all of the ids."""
    exclusions: list[tuple[str, Reasons]] = field(default_factory=list)
    constrained: list[Constrained] = field(default_factory=list)

    def signal(self, label: str) -> pd.Series:
        """By id, for those that have a value."""
        values = self.values.get(label, np.full(len(self.ids), np.nan))
        known = np.isfinite(values)
        return pd.Series(values[known], self.ids[known].rename("id"), name="value")

    def reasons(self) -> dict[str, pd.Series]:
        """By screen. Where one has excluded a stock twice, the first reason counts."""
        found: dict[str, pd.Series] = {}
        for screen, worded in self.exclusions:
            found[screen] = found[screen].combine_first(worded()) if screen in found else worded()
        return found

    def signal_rows(self) -> pd.DataFrame:
        labels = sorted(self.values)
        values = np.column_stack([self.values[label] for label in labels])
        rows, columns = np.nonzero(np.isfinite(values))
        named = {"id": self.ids[rows], "signal": pd.Index(labels, dtype="str")[columns]}
        return pd.DataFrame({"date": self.day, **named, "value": values[rows, columns]}, copy=False)

    def exclusion_rows(self) -> list[pd.DataFrame]:
        return [
            pd.DataFrame({"date": self.day, "id": why.index, "screen": screen, "reason": why.array})
            for screen, why in self.reasons().items()
        ]

    def constraint_rows(self) -> pd.DataFrame:
        moved = {
            (self.day, name, each.constraint): change
            for each in self.constrained
            for name, change in zip(each.ids[list(each.moved)], each.moved.values(), strict=True)
        }
        rows = [(*key, *change) for key, change in moved.items()]
        return pd.DataFrame(rows, columns=list(CONSTRAINTS.columns))


@dataclass(frozen=True, eq=False, kw_only=True)
class Reviewed(Signals):
    """A wide universe has millions of rows of evidence, of which a level needs only the weights."""

    signals: Deferred = Deferred()
    exclusions: Deferred = Deferred()
    constraints: Deferred = Deferred()
    evidence: Sequence[Evidence]
    others: Signals
    """Whatever else has been decided."""

    @classmethod
    def of_reviews(cls, evidence: Sequence[Evidence], others: Signals) -> Reviewed:
        return cls(
            signals=lambda: SIGNALS.join([others.signals, *(e.signal_rows() for e in evidence)]),
            exclusions=lambda: EXCLUSIONS.join(
                [others.exclusions, *(rows for e in evidence for rows in e.exclusion_rows())]
            ),
            constraints=lambda: CONSTRAINTS.join(
                [others.constraints, *(e.constraint_rows() for e in evidence)]
            ),
            optimisations=others.optimisations,
            optimal_weights=others.optimal_weights,
            evidence=evidence,
            others=others,
        )

    def by_day(self, signal: str) -> dict[Day, pd.Series]:
        if "signals" in vars(self):  # Rows that have been written out may since have been replaced.
            return super().by_day(signal)
        made = {each.day: values for each in self.evidence if len(values := each.signal(signal))}
        given = self.others.by_day(signal)
        if made.keys() & given.keys():
            return super().by_day(signal)
        return dict(sorted((given | made).items()))


def in_words(read: Mapping[str, Values], ids: pd.Index) -> pd.Series:
    """What a formula read for each stock, from the values of each of its names."""
    said = []
    for name, values in read.items():
        which, distinct = pd.factorize(values)
        words = [*(f"{name} is {shown(each)}" for each in distinct.tolist()), f"no {name}"]
        said.append(np.array(words, dtype=object)[which])
    lines = [", ".join(each) for each in zip(*said, strict=True)] if said else "never met"
    return pd.Series(lines, ids, dtype="str")
