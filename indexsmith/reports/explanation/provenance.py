"""Who published a level, when, and what has been done to it since."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.reports.explanation.layout import prose, section
from indexsmith.reports.explanation.phrases import percent


@dataclass(frozen=True, eq=False)
class Records:
    """The records of these names in an index's store."""

    audit: pd.DataFrame
    restatements: pd.DataFrame
    overrides: pd.DataFrame
    corrections: pd.DataFrame = field(default_factory=pd.DataFrame)


def provenance(records: Records, day: Day, decimals: int) -> list[str]:
    lines = [*_versions(records, day, decimals), *_corrections(records, day)]
    return section("Provenance", prose(*lines, *_rulings(records, day)))


def _corrections(records: Records, day: Day) -> Iterator[str]:
    """Those whose first level is this day's. Their first day may have been disrupted."""
    levels = records.audit.drop_duplicates("date", keep="last").dropna(subset="level")["date"]
    eve = levels[levels < day].max()
    for row in records.corrections.itertuples():
        if eve < row.first_date <= day:
            yield f"{row.made_at:%F %T} UTC: {correction_in_words(row)}"


def correction_in_words(row: Any) -> str:
    """A row of the record `corrections`."""
    size = "" if pd.isna(row.jump) else f", with a jump of {percent(row.jump, 4, '+')}"
    did = f"follow late facts{size}" if row.kind == "correction" else "ignore late facts"
    ended = "" if pd.isna(row.restatement) else f", until restatement {row.restatement:.0f}"
    return (
        f"Levels from {row.first_date:%F} on {did} ({row.kind} {row.correction}, made by "
        f"{row.made_by}{ended}): {row.facts}. Reason: {row.reason}"
    ).replace("made by automatic", "automatic", 1)


def _versions(records: Records, day: Day, decimals: int) -> Iterator[str]:
    restatements = records.restatements.set_index("restatement")
    for row in records.audit[records.audit["date"] == day].itertuples():
        level = "withdrawn" if pd.isna(row.level) else f"{row.level:,.{decimals}f}"
        if pd.isna(row.restatement):
            yield f"{row.published_at:%F %T} UTC: published as {level}."
        else:
            made = restatements.loc[row.restatement]
            yield (
                f"{row.published_at:%F %T} UTC: restated as {level} by {made['made_by']} "
                f"(restatement {row.restatement:.0f}). Reason: {made['reason']}"
            )
        yield f"  Run {row.run_id}, definition {row.definition_hash[:12]}, version {row.version}."


def _rulings(records: Records, day: Day) -> Iterator[str]:
    for row in records.overrides[records.overrides["date"] == day].itertuples():
        yield (
            f"{row.made_at:%F %T} UTC: {row.made_by} ruled to {row.ruling} {row.id}, "
            f"on the finding: {row.finding.rstrip('.')}. Reason: {row.reason}"
        )
