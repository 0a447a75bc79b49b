"""One index's store: the rows of its stages, and the record of what was published.

Rows up to the last published day change only through `restate`. Later rows are drafts, which a
run may replace.
"""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.core.tables import Table
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.errors import StoreError
from indexsmith.records.differences import unmatched
from indexsmith.records.facts import Facts
from indexsmith.records.levels import Levels
from indexsmith.records.outputs import Output
from indexsmith.records.revisions import Revision, Revisions
from indexsmith.records.signals import Signals
from indexsmith.records.weights import TARGETS
from indexsmith.reports.notices import notices
from indexsmith.stages.chain import STAGES, Chain
from indexsmith.stages.definition import Definition
from indexsmith.store import audit, finding_rows, index_tables, revision_rows, stage_rows
from indexsmith.store.database import (
    Connection,
    has_table,
    kept_open,
    reading,
    rows_if_any,
    writing,
)
from indexsmith.store.index_tables import RECORDS, now, operator
from indexsmith.store.progress import (
    NOTHING,
    Progress,
    append_stage,
    discard,
    keep_definition,
    parsed,
    read_days,
    read_definition,
    read_output,
    read_progress,
)
from indexsmith.store.revision_rows import Correction
from indexsmith.store.stage_rows import Stage, select


@dataclass(frozen=True)
class Dealings:
    """What an index has done about late facts, which bears on how it reads the market."""

    revisions: Revisions = field(default_factory=Revisions)
    waivers: Mapping[int, Facts] = field(default_factory=dict)
    securities: Collection[str] = ()
    """All that it has read. Any may be needed again, to do without a late fact."""
    seen: tuple[str, Day] | None = None
    """The state of the market that the inputs were last held against, and through which day."""


@dataclass(frozen=True)
class IndexStore:
    path: Path

    def kept_open(self) -> AbstractContextManager[None]:
        return kept_open(self.path)

    def progress(self) -> Progress:
        if not self.path.exists():
            return Progress()
        with reading(self.path) as connection:
            return read_progress(connection)

    def definition(self) -> Definition:
        """The definition under which the latest level was published."""
        with self._published() as (connection, progress):
            return read_definition(connection, progress)

    def has_used(self, definition: Definition) -> bool:
        if not self.progress().reached:
            return False
        return any(parsed(it) == definition for it in self.record("definitions")["json"])

    def rows(self, table: Table, since: Day = NOTHING) -> pd.DataFrame:
        """A stage's table on the published days."""
        return self.tables(table, since=since)[table]

    def tables(self, *tables: Table, since: Day = NOTHING) -> dict[Table, pd.DataFrame]:
        """Several, as of one moment."""
        with self._published() as (connection, progress):
            span = [since, progress.published]
            return {t: select(connection, t, "date BETWEEN ? AND ?", span) for t in tables}

    def notices(self) -> list[str]:
        """What must be said wherever the published numbers are shown."""
        with self._published() as (connection, progress):
            return notices(
                read_definition(connection, progress),
                lambda table: select(connection, table, "date <= ?", [progress.published]),
                revision_rows.read_revisions(connection),
            )

    def record(self, name: str) -> pd.DataFrame:
        """One of `RECORDS`."""
        with self._opened() as connection:
            return connection.execute(f"SELECT * FROM {name} ORDER BY {RECORDS[name]}").df()

    def findings(self) -> pd.DataFrame | None:
        """Those on the published days, unless they were published when none were kept."""
        with self._published() as (connection, _):
            return finding_rows.read(connection)

    def replaced_rows(self, table: Table) -> pd.DataFrame:
        """The rows of a stage's table that restatements replaced."""
        with self._published() as (connection, _):
            return audit.replaced_rows(connection, table)

    def levels_as_of(self, moment: dt.datetime) -> pd.DataFrame:
        """The levels as they stood at a time, in UTC."""
        with self._published() as (connection, _):
            return audit.levels_as_of(connection, moment)

    def days(self, through: Day) -> pd.DatetimeIndex:
        """The business days that the rows were calculated on, look-back included."""
        with self._opened() as connection:
            return read_days(connection, through)

    def output(self, stage: type[Stage], through: Day) -> Stage:
        with self._opened() as connection:
            return read_output(connection, stage, through)

    def chain(self) -> Chain:
        """Every stage on the published days, as of one moment."""
        with self._published() as (connection, progress):
            outputs = {s.STAGE: read_output(connection, s, progress.published) for s in STAGES}
            revisions = revision_rows.read_revisions(connection)
            return Chain(read_definition(connection, progress), **outputs, revisions=revisions)  # type: ignore[arg-type]

    def dealings(self) -> Dealings:
        if not self.path.exists():
            return Dealings()
        with reading(self.path) as connection:
            if not has_table(connection, "progress"):
                return Dealings()
            seen = connection.execute("SELECT edition, through::TIMESTAMP FROM seen").fetchall()
            return Dealings(
                revision_rows.read_revisions(connection),
                revision_rows.read_waivers(connection),
                revision_rows.securities_read(connection),
                next(iter(seen), None),
            )

    def write(
        self,
        output: Output,
        days: pd.DatetimeIndex,
        definition: Definition,
        run_id: str,
        findings: pd.DataFrame | None = None,
        edition: str | None = None,
    ) -> Counter[str]:
        """Store a stage's unpublished days. Gives the number of rows that each table gained."""
        stage = type(output)
        with self._writing() as connection:
            progress = read_progress(connection)
            published, reached = progress.published, progress.of(stage)
            # Later stages may rest on the drafts, and go with them if they no longer hold.
            if reached > published and not (
                progress.definitions[stage.STAGE] == fingerprint(definition)
                and stage_rows.is_stored(connection, output, published, min(reached, days[-1]))
            ):
                discard(connection, STAGES[STAGES.index(stage) :], after=published)
                reached = published
            if edition:
                connection.execute("DELETE FROM seen")
                connection.execute("INSERT INTO seen VALUES (?, ?)", [edition, days[-1]])
            if days[-1] <= reached:
                return Counter()
            written = append_stage(connection, output, days, definition, after=reached)
            if stage is Levels:
                audit.add_levels(connection, definition, run_id, after=reached)
            if findings is not None:
                finding_rows.replace(connection, findings, after=reached)
        return written

    def revise(self, revision: Revision, correction: Correction | None) -> int | None:
        """Continue from other inputs of the published days. Gives the correction's number."""
        with self._writing() as connection:
            published = read_progress(connection).published
            discard(connection, STAGES, after=published)
            revision_rows.add_revision(connection, revision, published)
            return revision_rows.add_correction(connection, correction) if correction else None

    def replan(self, definition: Definition, pending: pd.DataFrame, added: Signals) -> None:
        """Replace the targets that are yet to be traded, and add the evidence for new ones."""
        with self._writing() as connection:
            published = read_progress(connection).published
            discard(connection, STAGES, after=published)
            connection.execute("DELETE FROM targets WHERE rebalance_date > ?", [published])
            stage_rows.append(connection, TARGETS.name, pending)
            for table, rows in stage_rows.batches(added, NOTHING):
                stored = select(connection, table, "date >= ?", [rows["date"].min()])
                stage_rows.append(connection, table.name, rows[unmatched(table, rows, stored, ())])
            key = keep_definition(connection, definition)
            connection.execute("UPDATE progress SET definition_hash = ?", [key])

    def announce(self, rows: pd.DataFrame) -> None:
        with self._writing() as connection:
            stage_rows.append(connection, "announcements", rows)

    def waive(self, facts: Facts, waiver: Correction) -> int:
        with self._writing() as connection:
            return revision_rows.add_correction(connection, waiver, facts)

    def restate(
        self,
        chain: Chain,
        findings: pd.DataFrame,
        since: Day,
        reason: str,
        run_id: str,
        still_waived: Collection[str] = (),
    ) -> int:
        """Replace every stage from a day on, in one transaction. Gives the restatement's number."""
        with self._writing() as connection:
            number = audit.restate(connection, chain, since, reason, run_id)
            finding_rows.replace(connection, findings, after=since - pd.Timedelta(days=1))
            connection.execute("DELETE FROM seen")
            revision_rows.end(connection, number, still_waived)
        return number

    def rule(self, ruling: str, cases: list[tuple[Day, str, str]], reason: str) -> None:
        """Record an operator's ruling on each case: a day, an id and what was found."""
        with self._writing() as connection:
            connection.executemany(
                "INSERT INTO overrides VALUES (?, ?, ?, ?, ?, ?, ?)",
                [[on, name, ruling, found, now(), operator(), reason] for on, name, found in cases],
            )

    def rulings(self, ruling: str) -> set[tuple[Day, str, str]]:
        if not self.path.exists():
            return set()
        with reading(self.path) as connection:
            query = "SELECT date, id, finding FROM overrides WHERE ruling = ?"
            rows = rows_if_any(connection, query, [ruling])
        return {(day(on), name, found) for on, name, found in rows}

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        with writing(self.path) as connection:
            if not has_table(connection, "progress"):
                index_tables.create_layout(connection)
            yield connection

    @contextmanager
    def _opened(self) -> Iterator[Connection]:
        if self.path.exists():
            with reading(self.path) as connection:
                if has_table(connection, "progress"):
                    yield connection
                    return
        raise self._nothing_published()

    @contextmanager
    def _published(self) -> Iterator[tuple[Connection, Progress]]:
        if self.path.exists():
            with reading(self.path) as connection:
                if (progress := read_progress(connection)).published != NOTHING:
                    yield connection, progress
                    return
        raise self._nothing_published()

    def _nothing_published(self) -> StoreError:
        return StoreError(
            f"{self.path.stem} has published nothing in {self.path.parents[1]}. "
            f"Calculate it with `indexsmith run {self.path.stem}`, or check INDEXSMITH_HOME."
        )
