"""Likely causes of a break: each known mistake is sized, and named if the size fits."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import listing
from indexsmith.formulas.moves import tax_rates
from indexsmith.reports.explanation.attribution import HOLDINGS, attribute
from indexsmith.reports.explanation.phrases import number, plural, rate, words
from indexsmith.reports.reconciliation.comparison import Comparison, room
from indexsmith.reports.reconciliation.shifts import likely_shifts
from indexsmith.reports.reconciliation.tilts import likely_tilts
from indexsmith.stages.chain import Chain

STANDS_OUT = 3
"""How many times larger than the gaps around it a lone wrong level must be."""
MOST_PEERS = 60
AROUND = 5
"""The days on either side that show how large gaps usually are."""
USUAL_DIVIDEND = 0.25
"""The share by which a dividend may differ from the one before it."""


class Suspect(NamedTuple):
    cause: str
    gap: float
    """What it would add to the official return."""
    kind: str = ""
    """The mistake, whichever security it is about. Blank if it has been tried on other days."""


class Diagnosis:
    def __init__(self, chain: Chain, comparison: Comparison) -> None:
        chain = chain.in_force(chain.raw_prices.last_day)
        self._chain, self._comparison = chain, comparison
        self._definition, self._attribution = chain.definition, attribute(chain)
        self._days = self._attribution.previous.index
        self._exposure = self._attribution.exposure[HOLDINGS]
        self._sized: dict[Day, list[Suspect]] = {}

    def of_break(self, day: Day) -> list[str]:
        """The causes that fit, best first."""
        step = self._comparison.steps.loc[day]
        fitting = _fitting(
            [*self._suspects(day), *self._shifts(day)], step["gap"], step["allowance"]
        )
        fitting = [each for each in fitting if self._fits_its_kind(each.kind, day)]
        fitting = fitting or _fitting(self._tilts(day), step["gap"], step["allowance"])
        return (
            [each.cause for each in fitting]
            or [*self._reversal(day)]
            or [*self._overdue(day, step["gap"])]
        )

    def of_drift(self) -> list[str]:
        comparison = self._comparison
        unbroken = comparison.unbroken
        spans = pd.IntervalIndex.from_arrays(unbroken["since"], unbroken.index)
        days = self._days[spans.get_indexer(self._days) >= 0]
        omitted = _suspects(self._omissions.loc[unbroken.index].sum())
        sized = [*self._distributions(days, singly=False), *omitted]
        return [
            each.cause for each in _fitting(sized, comparison.drift, comparison.drift_allowance)
        ]

    def _suspects(self, day: Day) -> list[Suspect]:
        if day not in self._sized:
            since = self._comparison.steps.at[day, "since"]
            days = self._days[(self._days > since) & (self._days <= day)]
            self._sized[day] = [*self._distributions(days), *_suspects(self._omissions.loc[day])]
        return self._sized[day]

    def _fits_its_kind(self, kind: str, day: Day) -> bool:
        """Among many breaks, any mistake fits a few by chance. A real one fits most where it could
        have been made, leaving aside those so much smaller that this one stands out from them."""
        breaks = self._comparison.breaks
        peers = breaks[STANDS_OUT * breaks["gap"].abs() >= abs(breaks.at[day, "gap"])]
        nearest = np.argsort(abs(peers.index - day), kind="stable")[:MOST_PEERS]
        fits = []
        for peer in peers.iloc[nearest].itertuples() if kind else ():
            own = [each for each in self._suspects(peer.Index) if each.kind == kind]
            if any(abs(each.gap) > peer.allowance / 2 for each in own):
                fits.append(bool(_fitting(own, peer.gap, peer.allowance)))
        return 2 * sum(fits) >= len(fits)

    def _distributions(self, days: pd.DatetimeIndex, singly: bool = True) -> Iterator[Suspect]:
        """Each payer's alone, and all together."""
        parts = self._attribution.components
        panels = {"paid": parts["dividends"], "tax": parts["tax"], "out": self._attribution.forgone}
        rows, exposure = self._days.get_indexer(days), self._exposure[days].to_numpy()
        sums = {name: exposure @ panel.to_numpy()[rows] for name, panel in panels.items()}
        pays = np.flatnonzero(sums["paid"] + sums["out"])
        if not len(pays):
            return
        payers = pd.DataFrame(sums, parts["tax"].columns).iloc[pays]
        rules = self._definition.on(days[-1])
        rates_due = np.nan_to_num(
            tax_rates(rules.conventions, self._chain.raw_prices, payers.index.to_series(), days[-1])
        )
        taxable = pd.Series(rates_due, payers.index)
        payers = payers.assign(due=(payers["paid"] + payers["out"]) * taxable)

        groups = [[name] for name in payers.index if singly]
        groups += [list(payers.index)] * (len(payers) > len(groups) or len(groups) > 1)
        for ids in groups:
            paid, tax, left_out, due = payers.loc[ids].sum()
            dividend = f"the dividend{'s' * (len(ids) > 1 or not singly)} of {listing(ids, 4)}"
            yield Suspect(f"the official levels miss {dividend}", -paid - tax, "missed")
            yield Suspect(f"the official levels leave out the tax on {dividend}", -tax, "untaxed")
            yield Suspect(f"the official levels reinvest {dividend}", left_out, "reinvested")
            if rules.variant != "net" and due:
                rates = listing(sorted({rate(each) for each in taxable[ids] if each}))
                cause = f"the official levels reinvest {dividend} after tax at {rates}"
                yield Suspect(cause, left_out - due, "taxed")

    @cached_property
    def _omissions(self) -> pd.DataFrame:
        """The gap on each step, by cause, if the official levels lack a whole part."""
        totals, comparison = self._attribution.totals, self._comparison
        exposure = self._attribution.exposure
        overlays = list(exposure.columns.drop(HOLDINGS))
        causes = {
            "fx": "keep the day before's exchange rates",
            "actions": "value a removal, a spin-off or an insolvency otherwise",
        } | {name: f"leave out the {words(name)}" for name in overlays}
        exposure = exposure.assign(fx=exposure[HOLDINGS], actions=exposure[HOLDINGS])
        gaps = -comparison.by_step(totals[list(causes)] * exposure[list(causes)])
        # An overlay is left out on every day or on none.
        refuted = comparison.gain(gaps[overlays]).sum() <= 0
        gaps = gaps.drop(columns=refuted.index[refuted])
        return gaps.rename(columns=lambda part: f"the official levels {causes[part]}")

    def _shifts(self, day: Day) -> Iterator[Suspect]:
        for _, traded, late, gap in self._shifted[self._shifted.index == day].itertuples():
            when = f"{plural(abs(late), 'day')} {'later' if late > 0 else 'earlier'}"
            yield Suspect(f"the official levels make the rebalance of {traded:%F} {when}", gap)

    def _tilts(self, day: Day) -> list[Suspect]:
        return [Suspect(cause, gaps[day]) for cause, gaps in self._tilted if day in gaps.index]

    def _reversal(self, day: Day) -> Iterator[str]:
        steps = self._comparison.steps
        at = steps.index.get_loc(day)
        for first in (at, at - 1):
            pair = steps.iloc[max(first, 0) : first + 2]
            undone = abs((pair["gap"] / (1 + pair["ours"])).sum())
            if len(pair) == 2 and undone <= room(pair["gap"].iloc[0], pair["allowance"].max()):
                around = steps.iloc[max(first - 1, 0) : first + 3].drop(pair.index)
                noise = (around["gap"].abs() - around["allowance"]).to_numpy().max(initial=0.0)
                if pair["gap"].abs().min() > max(pair["allowance"].max() / 2, STANDS_OUT * noise):
                    yield (
                        f"only the level of {pair.index[0]:%F} differs, as from another close, "
                        "a typing error, or an action dated a day apart"
                    )
                return

    def _overdue(self, day: Day, gap: float) -> Iterator[str]:
        """A dividend that our own inputs lack shows as a hole in a regular payer's rhythm."""
        chain, gaps = self._chain, self._comparison.steps["gap"].abs()
        at = gaps.index.get_loc(day)
        noise = gaps.iloc[max(at - AROUND, 0) : at + AROUND + 1].drop(day).median()
        rules = self._definition.on(day)
        if gap <= 0 or gap < STANDS_OUT * noise or rules.variant == "price":
            return
        eve = self._definition.business_days.shift(day, -1)
        for name, weight in chain.weights.weight.loc[eve].dropna().items():
            paid = self._dividends.get(name)
            if paid is None or len(earlier := paid[:day]) < 2:
                continue
            tax = np.nan_to_num(
                tax_rates(rules.conventions, chain.raw_prices, pd.Series([name]), day)[0]
            )
            kept = 1 - tax * (rules.variant == "net")
            per_unit = weight * self._exposure[day] * kept / chain.total_returns.price[name][eve]
            usual = per_unit * earlier.iloc[-1]
            if abs(gap - usual) <= USUAL_DIVIDEND * usual and _is_due(paid.index, day):
                yield (
                    f"the loaded actions miss a dividend of {name} of about "
                    f"{number(gap / per_unit, 2)}; its last was {number(earlier.iloc[-1])}, "
                    f"on {earlier.index[-1]:%F}"
                )

    @cached_property
    def _shifted(self) -> pd.DataFrame:
        return likely_shifts(self._chain, self._comparison)

    @cached_property
    def _tilted(self) -> list[tuple[str, pd.Series]]:
        earned = sum(self._attribution.components.values())
        return list(likely_tilts(self._chain, self._comparison, earned, self._exposure))

    @cached_property
    def _dividends(self) -> dict[str, pd.Series]:
        effects = self._chain.total_returns.effects
        regular = effects[effects["type"] == "dividend"].set_index("date").sort_index()
        return dict(iter(regular.groupby("id")["cash"]))


def _is_due(paid: pd.DatetimeIndex, day: Day) -> bool:
    """Whether no dividend is near the day, by the pace of the last few."""
    earlier = paid[paid < day][-5:]
    return bool(abs(paid - day).min() > 0.6 * (earlier[1:] - earlier[:-1]).median())


def _suspects(gaps: pd.Series) -> list[Suspect]:
    return [Suspect(cause, gap, kind=cause) for cause, gap in gaps.items()]


def _fitting(suspects: list[Suspect], gap: float, allowance: float) -> list[Suspect]:
    """A suspect must also account for most of the gap: rounding alone nearly does."""
    near = min(room(gap, allowance), abs(gap) / 2)
    fitting = {each.cause: each for each in suspects if abs(gap - each.gap) <= near}
    return sorted(fitting.values(), key=lambda each: abs(gap - each.gap))
