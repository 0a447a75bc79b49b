"""What licensees are told ahead of time (SOLUDPNR §3.1 and §4.3, AWSUSF §2.2)."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.core.tables import DATE, TEXT, Table
from indexsmith.records.rebalance import Rebalance
from indexsmith.stages.definition import Definition

ANNOUNCEMENTS = Table(
    "announcements",
    {"announced": DATE, "effective": DATE, "type": TEXT, "id": TEXT, "detail": TEXT},
    key=("effective", "type", "id"),
)
TERMS = ("amount", "currency", "ratio", "price", "other_id")


class Announcement(NamedTuple):
    effective: Day
    type: str
    id: str
    """The security, or the index for what concerns the whole of it."""
    detail: str
    announced: Day | None = None
    """Where the rules fix it."""


def announcements(coming: Iterable[Announcement], on: Day, made: pd.DataFrame) -> pd.DataFrame:
    """A day's table. What is not among those already `made` is announced that day."""
    if not (coming := list(coming)):
        return ANNOUNCEMENTS.empty()
    key = list(ANNOUNCEMENTS.key)
    first = made.groupby(key)["announced"].min().to_dict()
    rows = [each._replace(announced=first.get(each[:3], each.announced or on)) for each in coming]
    table = ANNOUNCEMENTS.join([pd.DataFrame(rows, columns=Announcement._fields)])
    return table[table["announced"] <= on].drop_duplicates(key).reset_index(drop=True)


def of_members(
    index: str, held: Iterable[str], pending: Iterable[tuple[Rebalance, Day | None]]
) -> Iterator[Announcement]:
    """Each coming trade, with the day that announces it, and who joins and leaves by it."""
    members = set(held)
    for trade, known in pending:
        weights = trade.weights[trade.weights != 0]
        steps = f"over {trade.phase_in} closes" if trade.phase_in > 1 else "after the close"
        yield Announcement(trade.day, "rebalance", index, steps, known)
        for name in set(weights.index) - members:
            detail = f"target weight {weights[name]:.4%}"
            yield Announcement(trade.day, "addition", name, detail, known)
        for name in members - set(weights.index):
            yield Announcement(trade.day, "deletion", name, steps, known)
        members = set(weights.index)


def of_actions(actions: pd.DataFrame) -> Iterator[Announcement]:
    for action in actions.to_dict("records") if len(actions) else ():
        terms = ", ".join(f"{term} {action[term]}" for term in TERMS if pd.notna(action[term]))
        yield Announcement(action["ex_date"], action["type"], action["id"], terms)


def of_rules(definition: Definition, on: Day) -> Iterator[Announcement]:
    index, days = definition.id, definition.business_days
    coming = [each for each in definition.amendments if day(each.since) > on]
    for since in {each.since for each in coming}:
        detail = "; ".join(str(each) for each in coming if each.since == since)
        yield Announcement(day(since), "amendment", index, detail)
    for extra in (each for each in definition.timetable.extra if each > on):
        yield Announcement(days.on_or_after(extra), "extra_rebalance", index, "after the close")
    for closure in (each for each in map(day, definition.closures) if each > on):
        yield Announcement(closure, "closure", index, "no level")
    if definition.end and day(definition.end) >= on:
        yield Announcement(day(definition.end), "termination", index, "no level after this day")
