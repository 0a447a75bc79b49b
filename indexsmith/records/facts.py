"""Late facts: rows of the input tables that differ from those that published days used."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from indexsmith.core.tables import DATE, Kind, Table
from indexsmith.market import inputs

NOUNS = {
    "prices": "close",
    "fx": "exchange rate",
    "rates": "rate",
    "shares": "share count",
    "estimates": "estimate",
    "fundamentals": "report",
    "compositions": "composition",
    "proxies": "proxy",
}


@dataclass(frozen=True, eq=False)
class Facts:
    """A row that was added or withdrawn is there once, and one that was revised twice.

    A fact's subject is the security, rate, currency or index that it is about.
    """

    rows: Mapping[Table, pd.DataFrame] = field(default_factory=dict)
    """By input table. The column `used` tells the published days' version from today's."""

    def __bool__(self) -> bool:
        return bool(self.rows)

    def plus(self, table: Table, used: pd.DataFrame, loaded: pd.DataFrame) -> Facts:
        parts = [used.assign(used=True), loaded.assign(used=False), self.rows.get(table)]
        filled = [rows for rows in parts if rows is not None and len(rows)]
        return Facts({**self.rows, table: pd.concat(filled, ignore_index=True)}) if filled else self

    @property
    def subjects(self) -> list[str]:
        each = (subjects_in(table, rows).unique() for table, rows in self.rows.items())
        return sorted({subject for found in each for subject in found})

    def subjects_named(self, ids: Collection[str]) -> list[str]:
        """A composition also goes by any of its members, and an exchange rate by its pair."""
        found: set[str] = set()
        for table, rows in self.rows.items():
            names = [subjects_in(table, rows), *([rows["id"]] if "id" in rows else [])]
            if table is inputs.ACTIONS:
                names.append(rows["other_id"].where(rows["type"] == inputs.RENAME))
            if table is inputs.FX:
                names += [rows["base"] + rows["quote"], rows["quote"] + rows["base"]]
            found.update(*(names[0][each.isin(list(ids))] for each in names))
        return sorted(found)

    def about(self, subjects: Iterable[str]) -> Facts:
        wanted = list(subjects)
        kept = {t: rows[subjects_in(t, rows).isin(wanted)] for t, rows in self.rows.items()}
        return Facts({table: rows for table, rows in kept.items() if len(rows)})

    def apart_from(self, subjects: Collection[str]) -> Facts:
        return self.about(subject for subject in self.subjects if subject not in subjects)

    def in_words(self, subject: str) -> str:
        about = self.about([subject]).rows
        tables = sorted(about, key=lambda table: table is not inputs.ACTIONS)
        phrases = [each for table in tables for each in _phrases(table, subject, about[table])]
        return "; ".join(phrases[:4]) + f"; and {len(phrases) - 4} more" * (len(phrases) > 4)


def subject_column(table: Table) -> str:
    return {inputs.FX: "base", inputs.COMPOSITIONS: "index"}.get(table, "id")


def subjects_in(table: Table, rows: pd.DataFrame) -> pd.Series:
    return rows[subject_column(table)]


def _phrases(table: Table, subject: str, rows: pd.DataFrame) -> list[str]:
    dates = [name for name in table.key if table.columns[name] is DATE][-1:]
    versions = rows.groupby(list(table.key), dropna=False)["used"]
    change = rows["used"].map({True: "withdrawn", False: "new"})
    rows = rows.assign(change=change.mask(versions.transform("size") > 1, "revised"))
    if table is inputs.COMPOSITIONS:  # A day's members are one fact, whoever comes and goes.
        mixed = rows.groupby("date")["change"].transform("nunique") > 1
        rows = rows.assign(change=rows["change"].mask(mixed, "revised"))
    noun = NOUNS.get(table.name, f"row in {table.name}")
    kinds = rows["type"].str.replace("_", " ") if table is inputs.ACTIONS else noun
    phrases = []
    for (kind, how), found in rows.assign(kind=kinds).groupby(["kind", "change"]):
        days = sorted(found[dates[0]].dropna().dt.strftime("%F").unique()) if dates else []
        when = f" on {' and '.join(days)}" if days else ""
        if len(days) > 2:
            when = f" on {len(days):,} days from {days[0]} to {days[-1]}"
        values = _values(table, found) if how == "revised" and len(found) == 2 else ""
        phrases.append(f"the {kind} of {subject}{when} is {how}{values}")
    return phrases


def _values(table: Table, versions: pd.DataFrame) -> str:
    old, new = (versions[versions["used"] == used].iloc[0] for used in (True, False))

    def shown(value: object, kind: Kind) -> str:
        return "blank" if pd.isna(value) else format(value, ".10g" if kind is Kind.NUMBER else "")

    pairs = {n: (shown(old[n], kind), shown(new[n], kind)) for n, kind in table.columns.items()}
    changes = [f"{name} {was} → {now}" for name, (was, now) in pairs.items() if was != now]
    return f" ({', '.join(changes)})" if changes else ""
