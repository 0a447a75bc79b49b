"""Changes to the inputs of published days, kept beside the rows that those days used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, FLAG, INTEGER, NUMBER, Table
from indexsmith.records.differences import unequal_rows, unmatched
from indexsmith.records.outputs import Panel
from indexsmith.records.raw_prices import RawPrices

DAYS = Table("days", {"date": DATE}, key=("date",))
"""The business days that the stored rows were calculated on, look-back included."""

PATCHED = (DAYS, *RawPrices.TABLES)

REVISIONS = Table(
    "revisions",
    {
        "revision": INTEGER,
        "after": DATE,  # The last day that was published without it.
        "level": NUMBER,  # The last level, unrounded, as it comes out with it.
        "material": FLAG,  # Whether it moves a level or a holding.
        "restatement": NUMBER,  # The one that took it into the published days.
    },
    key=("revision",),
    optional=("restatement",),
)


@dataclass(frozen=True, eq=False)
class Patch:
    """What turns one version of the inputs into another."""

    rows: Mapping[Table, pd.DataFrame] = field(default_factory=dict)
    """For each table that changes, its new rows, and those that go, flagged as `withdrawn`."""

    @classmethod
    def between(cls, old: RawPrices, new: RawPrices) -> Patch:
        rows = {}
        for table in PATCHED:
            before, after = (
                [each.days.to_frame(index=False, name="date") for each in (old, new)]
                if table is DAYS
                else unequal_rows(table, old, new)
            )
            if before.equals(after):
                continue
            gone = before[unmatched(table, before, after, columns=())].assign(withdrawn=True)
            come = after[unmatched(table, after, before)].assign(withdrawn=False)
            if len(gone) or len(come):
                rows[table] = pd.concat([gone, come], ignore_index=True)
        return cls(rows)

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def ids(self) -> set[str]:
        return {name for rows in self.rows.values() if "id" in rows for name in rows["id"].unique()}

    def applied_to(self, raw: RawPrices) -> RawPrices:
        if not self:
            return raw
        days = raw.days
        if DAYS in self.rows:
            dates = _patched(DAYS, days.to_frame(index=False, name="date"), self.rows[DAYS])["date"]
            days = pd.DatetimeIndex(dates).rename(days.name)
        changed: dict[str, pd.DataFrame] = {}
        for table in RawPrices.TABLES:
            if isinstance(table, Panel) and (table in self.rows or DAYS in self.rows):
                changed |= _patched_panels(table, raw, days, self.rows.get(table))
            elif table in self.rows:
                changed[table.name] = _patched(table, getattr(raw, table.name), self.rows[table])
        return replace(raw, **changed)


@dataclass(frozen=True, eq=False)
class Revision:
    """Late facts, as they are about to be taken up."""

    patch: Patch
    level: float
    material: bool


@dataclass(frozen=True, eq=False)
class Revisions:
    """Those that an index has taken up since it was last restated."""

    log: pd.DataFrame = field(default_factory=REVISIONS.empty)
    rows: Mapping[Table, pd.DataFrame] = field(default_factory=dict)
    """As in a `Patch`, each with the number of its `revision`."""

    def __bool__(self) -> bool:
        return not self.log.empty

    @property
    def material(self) -> pd.DataFrame:
        return self.log[self.log["material"]]

    def before(self, number: float) -> Revisions:
        """All of them, if `number` is blank."""
        return Revisions(self.log[~(self.log["revision"] >= number)], self.rows)

    def next_material(self, day: Day) -> pd.Series | None:
        """The first that moved a level or a holding after a day was published."""
        later = self.material[self.material["after"] >= day]
        return later.iloc[0] if len(later) else None

    def applied_to(self, raw: RawPrices) -> RawPrices:
        latest = {}
        for table, rows in self.rows.items():
            wanted = rows["revision"].isin(self.log["revision"]) & (rows["date"] <= raw.last_day)
            if wanted.any():
                in_order = rows[wanted].sort_values("revision", kind="stable")
                latest[table] = in_order.drop_duplicates(list(table.key), keep="last")
        return Patch(latest).applied_to(raw)

    def applied_to_rows(self, table: Table, rows: pd.DataFrame) -> pd.DataFrame:
        """The same for one stored table that is no panel."""
        if (changes := self.rows.get(table)) is None:
            return rows
        changes = changes[changes["revision"].isin(self.log["revision"])]
        in_order = changes.sort_values("revision", kind="stable")
        return _patched(table, rows, in_order.drop_duplicates(list(table.key), keep="last"))


def _patched(table: Table, rows: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    untouched = rows[unmatched(table, rows, changes, columns=())]
    return table.join([untouched, table.conform(changes[~changes["withdrawn"]])])


def _patched_panels(
    table: Panel, raw: RawPrices, days: pd.DatetimeIndex, changes: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    if changes is None:
        return {name: getattr(raw, name).reindex(days) for name in table.fields}
    changes, across = changes[changes["date"].isin(days)], table.key[1]
    labels = getattr(raw, table.fields[0]).columns.union(changes[across].unique()).astype("str")
    cells = days.get_indexer(changes["date"]), labels.get_indexer(changes[across])
    grids = {}
    for name in table.fields:
        grids[name] = getattr(raw, name).reindex(days, columns=labels).to_numpy(float, copy=True)
        grids[name][cells] = changes[name].mask(changes["withdrawn"])
    read = ~np.isnan(grids[table.fields[0]]).all(axis=0)
    return {name: pd.DataFrame(grid[:, read], days, labels[read]) for name, grid in grids.items()}
