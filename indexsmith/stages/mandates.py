"""Which rules make which decisions. A method only ever sees one set of its keys.

Each amendment of a method's own keys opens a mandate: a copy of the definition under those keys,
which begins with its first review and makes every decision until the next amendment.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from indexsmith.core.calendars import FIRST, LAST
from indexsmith.core.settings import Day, day
from indexsmith.errors import DataError
from indexsmith.market.market import Market
from indexsmith.market.renames import NO_RENAMES, Renames
from indexsmith.parts.schedule import Review
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import Signals
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.dated_rules import EVE
from indexsmith.stages.definition import Definition
from indexsmith.stages.named_ids import own_keys, under_first_ids


def mandates(
    definition: Definition, last_day: Day, renames: Renames = NO_RENAMES
) -> list[Definition]:
    """Those that have made their first decision by `last_day`, the original rules first."""
    if not definition.amendments:
        return [under_first_ids(definition, definition, renames)]
    periods = definition.periods(*own_keys(definition), last_day=last_day)
    found = [periods[0].rules.mandated(None, periods[0].last)]
    for (first, last, rules), before in zip(periods[1:], periods, strict=False):
        if review := _opening_review(before.rules, rules, first, min(last, last_day)):
            found.append(rules.mandated(review, last))
    return [under_first_ids(definition, rules, renames) for rules in found]


def needs_of(definition: Definition, market: Market, last_day: Day) -> Needs:
    """What the decisions through `last_day` read."""
    found = mandates(definition, last_day, market.renames)
    return joined(found, [rules.needs(market) for rules in found])


def needs_ahead(definition: Definition, market: Market, last_day: Day | None = None) -> Needs:
    """The same, as far as the market lets later rules say. They are refused on their own day.

    By default it looks as far as the last amendment's first review.
    """
    found = mandates(definition, last_day or _horizon(definition), market.renames)
    needs = [found[0].needs(market)]
    with suppress(DataError):
        for rules in found[1:]:
            needs.append(rules.needs(market))
    return joined(found, needs)


def joined(found: Sequence[Definition], needs: Sequence[Needs]) -> Needs:
    total = needs[0]
    for (before, rules), later in zip(pairwise(found), needs[1:], strict=False):
        total = total.then(later, _sold_by(before, rules))
    return total


def decisions(
    definition: Definition, raw: RawPrices, returns: TotalReturns, known: Signals
) -> Signals:
    """The method's signals. Each mandate takes those before it as `known`."""
    found = mandates(definition, raw.last_day, raw.renamed)
    if len(found) == 1:
        return found[0].signals(raw, returns, known)
    made, begins = Signals(), [r.taking_over.selection_day for r in found if r.taking_over]
    for rules, (first, following) in zip(found, pairwise([FIRST, *begins, LAST]), strict=True):
        last = following - EVE
        given = Signals.join([made, known.between(first, last)])
        made = Signals.join([made, rules.signals(raw, returns, given).between(first, last)])
    return made


def rebalances_of(
    definition: Definition, raw: RawPrices, returns: TotalReturns, signals: Signals
) -> list[Rebalance]:
    """Every trade. One that would overtake a pending one waits for it, and takes its place."""
    trades: list[Rebalance] = []
    for rules in mandates(definition, raw.last_day, raw.renamed):
        own = rules.rebalances(raw, returns, signals)
        if rules.schedule is None:
            own = sorted([*own, *_repeated(rules, own, raw.last_day)], key=lambda each: each.day)
        own = [each for each in own if each.selection_day <= rules.last_selection_day]
        if rules.taking_over and own:
            own = [each for each in own if each.selection_day >= rules.taking_over.selection_day]
            if rules.schedule and rules.schedule.shares_fixed_day:
                days, review = rules.business_days, rules.taking_over
                fixing = rules.schedule.fixing_day(days, review, "rebalance_day")
                own[0] = replace(own[0], fixing_day=fixing)
        for trade in own:
            overtakes = trades and trade.day < trades[-1].day
            trades.append(replace(trade, day=trades[-1].day) if overtakes else trade)
    return trades


def _opening_review(before: Definition, rules: Definition, first: Day, last: Day) -> Review | None:
    first = rules.business_days.on_or_after(first)
    if first > last:
        return None
    if rules.schedule is None:
        return Review(first, first)
    for review in rules.timetable.reviews(first, last):
        if review.selection_day >= first:
            return review
        # A longer lag must not lose the review that the earlier rules had yet to select for.
        due = before.timetable.reviews(first, review.rebalance_day) if before.schedule else []
        if due and due[0].selection_day >= first:
            return Review(first, review.rebalance_day)
    return None


def _repeated(rules: Definition, trades: list[Rebalance], last_day: Day) -> Iterator[Rebalance]:
    """Without a schedule, an extra rebalance goes back to the weights that were last bought."""
    for _, extra in replace(rules.timetable, interim=()).reviews(rules.inception, last_day):
        earlier = [each for each in trades if each.day <= extra]
        if earlier and earlier[-1].day < extra:
            yield replace(earlier[-1], selection_day=extra, day=extra)


def _sold_by(before: Definition, rules: Definition) -> Day:
    """The last day on which the index can hold what only the earlier rules would buy."""
    assert rules.taking_over is not None
    pending = before.reviews(rules.taking_over.selection_day)[-1:] if before.schedule else []
    traded = max(each.rebalance_day for each in [rules.taking_over, *pending])
    return rules.business_days.shift(traded, rules.schedule.phase_in - 1 if rules.schedule else 0)


def _horizon(definition: Definition) -> Day:
    """Any schedule comes round within a year of the last amendment or extra rebalance."""
    if not definition.amendments:
        return LAST
    days = definition.business_days
    latest = max([day(definition.amendments[-1].since), *definition.timetable.extra])
    # A review looks beyond its selection day, and the calendar may end soon.
    return min(latest + pd.DateOffset(months=13), days.all[-1] - pd.DateOffset(months=1))
