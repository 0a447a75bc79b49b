"""What the checks can find, and how a finding is reported."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, FLAG, TEXT, Table
from indexsmith.errors import DataError
from indexsmith.stages.definition import Definition

FINDINGS = Table(
    "findings",
    {"date": DATE, "id": TEXT, "check": TEXT, "blocking": FLAG, "message": TEXT},
    key=("date", "id", "check"),
)

REMEDY = " Correct or withdraw the row."
ACCEPT = "run: indexsmith accept"


class Check(NamedTuple):
    name: str
    blocking: bool
    description: str


CHECKS = (
    Check("close_not_positive", True, "A close is at or below zero."),
    Check("unit_jump", True, "A close or exchange rate jumps about 100 times."),
    Check("split_contradicted", True, "A split is upside down, or the closes do not show it."),
    Check("distribution_too_large", True, "A distribution is worth the whole share or more."),
    Check("action_contradicted", True, "An action is plainly false, misdated or listed twice."),
    Check("large_move", False, "A close or exchange rate moves far more than any action explains."),
    Check("split_doubtful", False, "The closes do not bear out a small split or stock dividend."),
    Check("action_doubtful", False, "An action is out of line with the closes, or with another."),
    Check("rate_jump", False, "An interest rate jumps about 100 times, or by 20 points."),
    Check("spin_off_unpriced", False, "A company that is spun off has no close yet."),
    Check("stale_price", False, "A close is over a week old, or has not changed for ten days."),
    Check("stale_rate", False, "An interest rate or exchange rate is over a week old."),
    Check("yield_in_percent", False, "A dividend yield looks like a percentage, not a fraction."),
)  # fmt: skip


class Finding(NamedTuple):
    date: Day
    id: str
    check: str
    message: str
    why_final: str | None = None
    """Why accepting the value would not help, and what does."""


def reported(definition: Definition, findings: Iterable[Finding]) -> pd.DataFrame:
    """As rows of `FINDINGS`, with one block at most for an id and a day, which ends in its remedy.

    The block begins with the words of its first check, by which an earlier acceptance knows it.
    """
    blocks = {check.name: rank for rank, check in enumerate(CHECKS) if check.blocking}
    cases: dict[tuple[Day, str, str | None], list[Finding]] = {}
    for each in sorted(findings, key=lambda each: blocks.get(each.check, len(CHECKS))):
        check = None if each.check in blocks else each.check
        cases.setdefault((each.date, each.id, check), []).append(each)
    rows = []
    for (date, name, warning), found in cases.items():
        message = " ".join(dict.fromkeys(each.message for each in found))
        if not warning:
            final = next((each.why_final for each in found if each.why_final), None)
            accept = f"If it is right, {ACCEPT} {definition.id} {name} {date:%F} --reason TEXT"
            message += f"{REMEDY} {final or accept}"
        rows.append((date, name, found[0].check, not warning, message))
    return FINDINGS.join([pd.DataFrame(rows, columns=list(FINDINGS.columns))])


def can_be_accepted(message: str) -> bool:
    return ACCEPT in message.partition(REMEDY)[2]


def told(check: str, message: str) -> str:
    """A finding on a published day, which needs no more accepting."""
    return f"{check}: {message.partition(REMEDY)[0]}"


def standing(findings: pd.DataFrame, settled: Iterable[tuple[Day, str, str]]) -> pd.DataFrame:
    """The findings that block, but for those whose date, id and figures have been settled.

    A later release may say more of the same value, or advise otherwise, and it stays settled.
    """
    seen: dict[tuple[Day, str], tuple[str, ...]] = {}
    for date, name, message in settled:
        seen[date, name] = (*seen.get((date, name), ()), message.partition(REMEDY)[0])
    blocking = findings[findings["blocking"]]
    cases = blocking[["date", "id", "message"]].itertuples(index=False, name=None)
    return blocking.loc[[not said.startswith(seen.get((on, id), ())) for on, id, said in cases]]


def unaccepted(findings: pd.DataFrame, accepted: Collection[tuple[str, Day]]) -> pd.DataFrame:
    """The findings that block, but for those whose id and date are in `accepted`."""
    if findings.empty:
        return findings
    blocking = findings[findings["blocking"]]
    keys = zip(blocking["id"], blocking["date"], strict=True)
    return blocking.loc[[key not in accepted for key in keys]]


def refusal(definition: Definition, blocking: pd.DataFrame, most: int = 10) -> DataError:
    rest = [f"And {len(blocking) - most:,} more."] if len(blocking) > most else []
    lines = [f"The inputs of {definition.id} fail its checks:", *blocking["message"][:most], *rest]
    return DataError("\n  ".join(lines))


def summary(findings: pd.DataFrame) -> list[str]:
    """A line for each check that found something, on inputs that were used all the same."""
    lines = []
    for check, found in findings.groupby("check") if len(findings) else ():
        verdict = "accepted" if found["blocking"].any() else "warning"
        latest = found.iloc[-1]
        lines.append(
            f"Quality {verdict}, {check}: {len(found):,}, the latest for {latest['id']} "
            f"on {latest['date']:%F}."
        )
    return lines
