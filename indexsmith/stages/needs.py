"""The inputs that an index reads, and whether the market data has them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from indexsmith.core.calendars import LAST
from indexsmith.core.settings import Day
from indexsmith.errors import DataError, listing, nearest
from indexsmith.market.market import Market, sources
from indexsmith.parts.cash import CASH
from indexsmith.records.needs import Needs
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import joined, mandates


def priced_components(definition: Definition, needs: Needs) -> dict[str, Day]:
    """The components that come from the prices table: all but the calculated cash account."""
    calculated = CASH if definition.has_cash_account else None
    return {name: joins for name, joins in needs.components.items() if name != calculated}


def with_relatives(components: Mapping[str, Day], market: Market) -> dict[str, Day]:
    """The components, with each spin-off and acquirer from the ex-date that brings it in."""
    joins = dict(components)
    for ex_date, name, kind, other in market.links:
        if name not in joins:
            continue
        if ex_date > joins[name] or (
            kind == "spin_off" and _waits(name, ex_date, joins[name], market)
        ):
            since = max(ex_date, joins[name])
            joins[other] = min(since, joins.get(other, since))
    return joins


def _waits(name: str, ex_date: Day, on: Day, market: Market) -> bool:
    """Whether a security's close as of a day is still that from before an ex-date."""
    return market.closes.as_of(pd.DatetimeIndex([on]), [name]).dated.iat[0, 0] < ex_date


def needs_met(definition: Definition, market: Market, last_day: Day) -> Needs:
    """The index's needs, or a refusal that lists all those that the data does not meet."""
    found = mandates(definition, last_day, market.renames)
    for table in ("prices", "securities"):
        if market.lacks(table) and not all(rules.is_all_cash for rules in found):
            raise DataError(f"{definition.id} needs the {table} table. Load it.")
    each = [rules.needs(market) for rules in found]
    needs = joined(found, each)
    # Rules that are yet to decide may hold more.
    faults = _unread_indices(definition, needs) if found[-1].last_selection_day == LAST else []
    for rules, own in zip(found, each, strict=True):
        whose = ""
        if review := rules.taking_over:
            own = replace(own, remedy="amend the rules from a later day")
            whose = f"From the review of {review.selection_day:%F}, under amended rules: "
        lacking = [*_missing_tables(own, market), *_missing_series(rules, own, market, last_day)]
        faults += [whose + fault for fault in lacking]
    if faults:
        shown = faults if len(faults) <= 12 else [*faults[:10], f"And {len(faults) - 10} more."]
        raise DataError("\n  ".join([f"{definition.id} cannot be calculated:", *shown]))
    return needs


def _unread_indices(definition: Definition, needs: Needs) -> list[str]:
    """A misspelt key would leave the component to its proxy or to a series of the same name."""
    read = [*needs.components, *needs.signal_series]
    return [
        f"It does not hold {name}.{nearest(name, read)} Correct or remove it under indices."
        for name in definition.indices
        if name not in read and not definition.head
    ]


def _missing_tables(needs: Needs, market: Market) -> list[str]:
    absent = [table for table in needs.tables if market.lacks(table)]
    return [f"It needs the {table} table. Load it." for table in absent] + [
        f"It needs the column {column} of the {table} table. Load that table with it."
        for table, column in needs.columns
        if table not in absent and market.lacks(table, column)
    ]


def _as_cash(name: str, market: Market) -> str:
    is_rate = (market.data.rates["id"] == name).any()
    if not (is_rate or name.upper() == CASH):
        return ""
    return f" To earn interest, hold {CASH} and write cash: {name if is_rate else 'RATE'}."


def _missing_series(
    definition: Definition, needs: Needs, market: Market, last_day: Day
) -> list[str]:
    begins = market.closes.begins
    components = priced_components(definition, needs)
    if needs.open_universe:
        first = min((begins[name] for name in components if name in begins), default=None)
        if first is None:
            return [f"None of its universe ({listing(components, 3)}) has prices. Load them."]
        if first > needs.first_day:
            return [_too_late("The prices of its universe begin", first, needs.first_day, needs)]
        return []

    faults = []
    wanted = components | dict.fromkeys(needs.signal_series, needs.first_day)
    for name in (name for name, joins in wanted.items() if joins <= last_day):
        priced = [each for each in sources(name, market.proxies) if each in begins]
        if not priced and (name in needs.required or name not in market.securities.index):
            proxy = f" or for its proxy {market.proxies[name]}" if name in market.proxies else ""
            hint = _as_cash(name, market) or nearest(name, begins)
            faults.append(
                f"There are no prices for {name}{proxy}.{hint} "
                "Load them, or name a stand-in in the proxies table."
            )
        elif name in needs.required:
            earliest = min(priced, key=begins.__getitem__)
            if begins[earliest] > needs.required[name]:
                who = name if earliest == name else f"{earliest}, the proxy for {name},"
                subject = f"The prices of {who} begin"
                faults.append(_too_late(subject, begins[earliest], needs.required[name], needs))
    return faults


def _too_late(subject: str, begins: pd.Timestamp, needed: Day, needs: Needs) -> str:
    return (
        f"{subject} on {begins:%Y-%m-%d}, but the start and its look-back need a close by "
        f"{needed:%Y-%m-%d}. Load earlier prices or a proxy, or {needs.remedy}."
    )
