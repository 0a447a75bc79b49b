"""What today's market does to the published days.

Published rows and published decisions stand. Everything else follows today's data: the last
published day is worked out again from it, and the index continues from there.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from indexsmith.desk.tracing import EXACT, ignoring, trace
from indexsmith.errors import DataError, IndexsmithError, SolverError, listing
from indexsmith.market.inputs import ACTIONS, RESTRUCTURINGS
from indexsmith.market.market import Market
from indexsmith.records.differences import described, differences
from indexsmith.records.facts import Facts
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.revisions import Patch
from indexsmith.records.signals import Signals
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.stages.raw_prices import freeze
from indexsmith.stages.total_returns import total_returns

SIZED = 8
"""The most subjects whose effect is worked out one by one. Each takes a whole calculation."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """The history that late facts are measured against."""

    definition: Definition
    inputs: RawPrices
    decisions: Callable[[], Signals]
    levels: Callable[[Chain], pd.DataFrame]
    """Those without the late facts. It is shown the history with them, which may spare it work."""


class LateFacts:
    """`today` spares a freeze, for a caller that has the market's inputs of these days at hand."""

    def __init__(self, baseline: Baseline, market: Market, today: RawPrices | None = None) -> None:
        self.baseline, self.market = baseline, market
        self.definition = definition = baseline.definition
        self.patch = Patch()
        self.chain: Chain | None = None
        """The published days as they now come out, unless no input differs or they cannot."""
        self.failure: IndexsmithError | None = None
        self._today = today
        try:
            self._today = today = today or freeze(definition, market, baseline.inputs.last_day)
            self.patch = Patch.between(baseline.inputs, today)
            if self.patch:
                self.chain = Chain.from_raw(definition, today, baseline.decisions())
        except (DataError, SolverError) as failure:
            self.failure = failure

    def __bool__(self) -> bool:
        return bool(self.patch or self.failure)

    @cached_property
    def facts(self) -> Facts:
        return (
            trace(self.definition, self.market, self.baseline.inputs, self._today)
            if self
            else Facts()
        )

    @cached_property
    def _gaps(self) -> pd.Series:
        """Each level over the one that it had been, less 1."""
        if self.chain is None:
            return pd.Series([0.0])
        levels = (self.chain.levels.levels, self.baseline.levels(self.chain))
        new, old = (each.set_index("date")["unrounded"] for each in levels)
        gaps = (new / old - 1).dropna()
        return gaps.where(gaps.abs() > EXACT, 0.0)

    @property
    def jump(self) -> float | None:
        return None if self.failure else float(self._gaps.iloc[-1])

    @property
    def moves_levels(self) -> bool:
        return bool(self.failure or self._gaps.any())

    @property
    def limit(self) -> float:
        """The largest automatic jump, under the rules of the day that it would enter."""
        following = self.definition.business_days.shift(self.baseline.inputs.last_day, 1)
        return self.definition.on(following).corrections.automatic_up_to

    @property
    def needs_operator(self) -> bool:
        # At the limit itself, the last bits of a division must not decide.
        limit = self.limit + EXACT
        return self.jump is None or abs(self.jump) > limit

    def only(self, subjects: Collection[str]) -> LateFacts:
        """As if no other facts had come."""
        others = self.facts.apart_from(subjects)
        if not others:
            return self
        return LateFacts(self.baseline, ignoring(self.definition, self.market, others))

    def subjects_named(self, ids: Collection[str]) -> list[str]:
        """A held index goes by its own id, as well as by the one that it is held under."""
        held = {index.id: name for name, index in self.definition.indices.items()}
        ids = [name if name in self.facts.subjects else held.get(name, name) for name in ids]
        if unknown := [name for name in ids if not self.facts.subjects_named([name])]:
            there = f"some about {listing(self.facts.subjects)}" if self.facts else "none"
            raise IndexsmithError(
                f"{self.definition.id} has no late fact about {listing(unknown)}. It has {there}."
            )
        return self.facts.subjects_named(ids)

    @cached_property
    def alone(self) -> dict[str, LateFacts]:
        """Each of the likeliest subjects by itself, the largest effect first."""
        each = {subject: self.only([subject]) for subject in self._likeliest()[:SIZED]}
        return dict(sorted(each.items(), key=lambda item: item[1]._size, reverse=True))

    def lines(self) -> list[str]:
        """A line for each subject, with its effect on the last level."""
        if not self.facts:
            return self._differences()
        lines = [f"{self.facts.in_words(name)}: {it._effect}" for name, it in self.alone.items()]
        rest = [subject for subject in self._likeliest() if subject not in self.alone]
        return lines + [f"and facts about {listing(rest)}"] * bool(rest)

    def in_words(self) -> str:
        """The facts in one sentence, for the record."""
        subjects = self._likeliest()
        rest = [f"and facts about {listing(subjects[SIZED:], 100)}"] * (len(subjects) > SIZED)
        named = [self.facts.in_words(subject) for subject in subjects[:SIZED]]
        return "; ".join([*named, *rest] or self._differences())

    def refusal(self) -> IndexsmithError:
        if self.failure and not self.facts:
            return self.failure
        name, last = self.definition.id, self.baseline.inputs.last_day
        correct = f"indexsmith correct {name} --reason TEXT   (new levels follow them)"
        restate = f"indexsmith restate {name} --reason TEXT   (published levels do too)"
        waive = f"indexsmith waive {name} --reason TEXT     (this index ignores them)"
        if self.failure:
            why = f"with them, {last:%F} cannot be worked out"
            advice = [str(self.failure), "Mend the data and run again, or run:", waive]
            advice.append(
                "Once it can be worked out, `indexsmith correct` and `indexsmith restate` apply."
            )
        else:
            limit = self.limit
            why = (
                f"they move the level of {last:%F} by {_percent(self.jump)}, "
                f"which is over the limit of {100 * limit:g}%"
            )
            advice = ["If a row is wrong, correct or withdraw it. Otherwise run one of:"]
            advice += [correct, restate, *[waive] * bool(self.facts)]
        heading = f"{name} is on hold for late facts: {why}."
        return DataError("\n  ".join([heading, *(f"- {line}" for line in self.lines()), *advice]))

    @property
    def _size(self) -> tuple[float, float]:
        return np.inf if self.jump is None else abs(self.jump), self._gaps.abs().max()

    @property
    def _effect(self) -> str:
        if self.failure:
            return "the days cannot be worked out"
        if self.jump or not self.moves_levels:
            return _percent(self.jump) if self.jump else "no effect"
        day = self._gaps.abs().idxmax()
        return f"no effect on the last level, but {_percent(self._gaps[day])} on {day:%F}"

    def _likeliest(self) -> list[str]:
        """By a first estimate: each change in a day's return, times the weight that earned it.

        What that leaves of the jump goes to each subject that it cannot judge, such as a currency.
        """
        subjects = self.facts.subjects
        if self.chain is None or len(subjects) < 2:
            return subjects
        ids = self.chain.total_returns.total_return.columns.intersection(subjects)
        before = total_returns(self.definition, self.baseline.inputs).total_return
        old, new = (
            each.reindex(columns=ids).pct_change()
            for each in (before, self.chain.total_returns.total_return)
        )
        weight = self.chain.weights.weight.reindex(columns=ids).shift()
        effects = (weight * new.sub(old, fill_value=0.0)).sum()
        jump = self.jump or 0.0
        rest, sizes = abs(jump / (1 + jump) - effects.sum()), effects.abs()
        actions = self.facts.rows.get(ACTIONS, ACTIONS.empty())
        restructured = sizes.index.isin(actions["id"][actions["type"].isin(RESTRUCTURINGS)])
        sizes = sizes.mask(restructured, sizes.clip(lower=rest))
        return sorted(subjects, key=lambda subject: -sizes.get(subject, rest))

    def _differences(self) -> list[str]:
        """For a change that no row of the market accounts for, such as one in how it is read."""
        if self.chain is None:
            return []
        return described(differences(self.baseline.inputs, self.chain.raw_prices), 3)


def _percent(change: float | None) -> str:
    return f"{100 * change:+.3g}%" if change and abs(change) >= 1e-6 else "under 0.0001%"
