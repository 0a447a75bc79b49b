"""Who published a level, when, and what has been done to it since."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.reports.explanation.layout import prose, section


@dataclass(frozen=True, eq=False)
class Records:
    """The records of these names in an index's store."""

    audit: pd.DataFrame
    restatements: pd.DataFrame
    overrides: pd.DataFrame


def provenance(records: Records, day: Day, decimals: int) -> list[str]:
    return section("Provenance", prose(*_versions(records, day, decimals), *_rulings(records, day)))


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
