"""What the checks can find, and how a finding is reported."""

from __future__ import annotations

from collections.abc import Collection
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


class Check(NamedTuple):
    name: str
    blocking: bool
    description: str


CHECKS = (
    Check("close_not_positive", True, "A close is at or below zero."),
    Check("unit_jump", True, "A close or exchange rate jumps about 100 times."),
    Check("split_contradicted", True, "A split is upside down, or the closes do not show it."),
    Check("distribution_too_large", True, "A distribution is worth the whole share or more."),
    Check("large_move", False, "A close or exchange rate moves far more than any action explains."),
    Check("split_doubtful", False, "The closes do not bear out a small split or stock dividend."),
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


def unaccepted(findings: pd.DataFrame, accepted: Collection[tuple[str, Day]]) -> pd.DataFrame:
    """The findings that block, but for those whose id and date are in `accepted`."""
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
    for check, found in findings.groupby("check"):
        verdict = "accepted" if found["blocking"].any() else "warning"
        latest = found.iloc[-1]
        lines.append(
            f"Quality {verdict}, {check}: {len(found):,}, the latest for {latest['id']} "
            f"on {latest['date']:%F}."
        )
    return lines
