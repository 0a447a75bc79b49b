"""One review of a stock index. Section numbers are those of the SOLAQ guideline."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.lookup import among
from indexsmith.errors import DataError
from indexsmith.methods.selection_rules import InterimReview, SelectionRules
from indexsmith.optimisation.ladder import Decision
from indexsmith.parts.constraints import constrain
from indexsmith.parts.evidence import Evidence
from indexsmith.parts.ranking import ranking
from indexsmith.parts.screens import screen, screen_sectors
from indexsmith.parts.shortlist import Shortlist
from indexsmith.parts.snapshot import Snapshot
from indexsmith.parts.universe import NO_IDS, union, why_outside
from indexsmith.parts.vocabulary import OF_THE_RESULT, Calculated
from indexsmith.parts.weighting import Drifted, Optimised

TRIGGER = "only_if"
"""The signal that says for which members an interim review's condition held."""
NOBODY = pd.Series(index=NO_IDS, dtype=float)


class Standing(NamedTuple):
    """Where the index stands when a review begins."""

    members: pd.Index
    """Those that the review before selected."""
    ranks: pd.Series
    """At the last full review."""
    weights: Callable[[], pd.Series]
    """Of what is held at this close."""


class StockReview:
    def __init__(
        self,
        rules: SelectionRules,
        known: Snapshot,
        standing: Standing,
        reference_volatility: float,
        interim: InterimReview | None,
    ) -> None:
        self.rules, self.known, self.interim = rules, known, interim
        self.standing = standing._replace(weights=cache(standing.weights))
        self.reference_volatility = reference_volatility
        self.weighting, self.constraints = rules.weighing(interim)
        self.listed = {name: region.listed(known) for name, region in rules.universe.items()}
        self.regions = {n: rules.universe[n].members(known, ids) for n, ids in self.listed.items()}
        self.weights = self.ranks = NOBODY
        """What the review decided, once it has."""
        self.decisions: list[Decision] = []

    def decide(self) -> Evidence:
        return self._interim(self.interim) if self.interim else self._full()

    def _full(self) -> Evidence:
        """§3.1.1."""
        rules, listed = self.rules, union(self.listed.values())
        stocks = self._shortlist(union(self.regions.values()), self.standing.members)
        if len(listed) > len(stocks.ids):
            stocks.exclude("universe", why_outside(listed[~among(listed, stocks.ids)], self.known))
        self._screen(stocks, stocks.ids)
        select = rules.select
        needed = select.count if select and not select.or_fewer else None
        ranked = self._ranked(stocks, needed or rules.fewest_under_cap)
        return self._weighted(stocks, select.choose(ranked, stocks) if select else stocks.eligible)

    def _interim(self, interim: InterimReview) -> Evidence:
        members, selected = self._members(), self.standing.members
        stocks = self._shortlist(
            union([members, *self.regions.values()]) if interim.replace else members, members
        )
        stocks.exclude(
            "universe", why_outside(selected[among(selected, self.known.gone)], self.known)
        )
        if interim.only_if:
            triggered = pd.Series(stocks.holds(interim.only_if, members), members)
            stocks.record(TRIGGER, triggered)
            if not triggered.any():
                return stocks.evidence
        listed = union(self.listed.values())
        left = members[among(members, selected) & ~among(members, listed)]
        stocks.exclude("universe", pd.Series("no longer in the universe", left))
        screen(stocks, interim.screens, stocks.ids)
        self._screen(stocks, stocks.ids[~among(stocks.ids, members)])
        ranked = self._ranked(stocks, 1, staying=members)
        staying = among(ranked, members)
        newcomers = ranked[~staying][: len(members) - staying.sum()]
        return self._weighted(stocks, ranked[staying].append(newcomers).sort_values())

    def _members(self) -> pd.Index:
        """Those that an interim review starts from. A spin-off stays only if weights drift."""
        members = self.standing.members
        if isinstance(self.weighting, Drifted):
            members = self.standing.weights().index
        elif self.rules.minimum:  # The reserve may have been drawn on.
            members = members.union(
                self.standing.weights().index.intersection(self.standing.ranks.index)
            )
        return members[~among(members, self.known.gone)].sort_values().rename(None)

    def _shortlist(self, ids: pd.Index, members: pd.Index) -> Shortlist:
        def parent_weight() -> pd.Series:
            rows = pd.concat([self.known.composition(name) for name in self.rules.parents])
            return (rows.groupby(level=0).sum() / rows.sum()).reindex(ids, fill_value=0.0)

        def region() -> pd.Series:
            """The first that has it or, for a member that is no longer large, that lists it."""
            names = np.full(len(ids), None, dtype=object)
            for name, stocks in reversed([*self.regions.items(), *self.listed.items()]):
                names[among(ids, stocks)] = name
            return pd.Series(names, ids, dtype=object)

        facts = {
            "member": lambda: pd.Series(among(ids, members), ids),
            "previous_rank": lambda: self.standing.ranks,
            "current_weight": lambda: self.standing.weights().reindex(ids, fill_value=0.0),
            "parent_weight": parent_weight,
            "region": region,
        }
        return Shortlist(ids, self.known, self.rules.vocabulary, facts)

    def _screen(self, stocks: Shortlist, ids: pd.Index) -> None:
        """§3.1.1.1."""
        if len(ids):
            screen_sectors(stocks, self.rules.exclude_sectors, ids)
            screen(stocks, self.rules.screens, ids)
        if self.rules.optimiser and len(ids):
            stocks.exclude("history", self.rules.optimiser.risk.too_short(ids, self.known))
        stocks.close_screens()
        basis = self.weighting.measure
        if basis and not stocks.vocabulary.names([basis]).keys() & set(OF_THE_RESULT):
            # A formula may have no value outside the stocks that passed.
            is_formula = isinstance(stocks.vocabulary.meant(basis), Calculated)
            ids = stocks.eligible if is_formula else stocks.ids
            if (unusable := ~(stocks.measure(basis, ids).to_numpy() > 0)).any():
                stocks.exclude(basis.label, pd.Series("no value to weight by", ids[unusable]))

    def _ranked(self, stocks: Shortlist, needed: int, staying: pd.Index | None = None) -> pd.Index:
        """§3.1.1.2."""
        self._require(stocks, needed)
        if self.rules.ranks_by_optimiser:
            self.known.optimised_weights = self._optimised("selection", stocks.eligible, stocks)
        ranked = ranking(stocks, self.rules.rank, staying)
        self._require(stocks, needed)
        self.ranks = ranks = pd.Series(np.arange(len(ranked)) + 1.0, ranked)
        stocks.facts["rank"], stocks.is_ranked = lambda: ranks, bool(self.rules.rank)
        stocks.record("rank", ranks)
        return ranked

    def _weighted(self, stocks: Shortlist, chosen: pd.Index) -> Evidence:
        ids = stocks.ids  # A fact that held the shortlist would keep every panel from being freed.
        stocks.facts["selected"] = lambda: pd.Series(among(ids, chosen), ids)
        is_solved = isinstance(self.weighting, Optimised)
        if is_solved:
            sizes = self._optimised("weighting", chosen, stocks)
        else:
            sizes = self.weighting.sizes(chosen, stocks)
        weights = sizes = sizes[sizes > 0] if is_solved else sizes
        if self.constraints or not is_solved:
            weights = constrain(sizes, self.constraints, stocks)
        if len(self.constraints) > len(self.weighting.constraints):
            stocks.record("unconstrained_weight", sizes / sizes.sum())
        self.weights = weights
        stocks.record("weight", weights)
        if self.rules.optimiser:
            reserve = self.rules.optimiser.reserve(self.known.optimised_weights, chosen)
            stocks.record("reserve", pd.Series(1.0, reserve))
        return stocks.evidence

    def _optimised(self, name: str, ids: pd.Index, stocks: Shortlist) -> pd.Series:
        assert self.rules.optimiser is not None
        decision = self.rules.optimiser.solve(name, ids, stocks, self.reference_volatility)
        self.decisions.append(decision)
        return pd.Series(decision.weights, ids)

    def _require(self, stocks: Shortlist, needed: int) -> None:
        if (eligible := len(stocks.eligible)) < needed:
            select = self.rules.select
            fewer = ", add or_fewer: true to select" * bool(select and eligible)
            if select and not select.or_fewer and needed == select.count:
                why = " for select"
            else:
                why = f" under its cap of {self.rules.lowest_cap:g}" * (needed > 1)
            is_first = self.standing.members.empty
            raise DataError(
                f"On {self.known.day:%F} only {eligible} stocks are eligible for {self.rules.id}, "
                f"which needs {needed}{why}. Excluded by {stocks.losses or 'nothing'}. "
                f"Load more stocks or more history{fewer}, or "
                + ("set a later start." if is_first else "amend the rules.")
            )
