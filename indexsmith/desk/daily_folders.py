"""An index's daily files on disk: a folder a day, which is there whole or not at all."""

import json
import logging
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from indexsmith.core.lookup import to_arrow
from indexsmith.core.settings import Day, day
from indexsmith.definitions.fingerprints import fingerprint
from indexsmith.desk.agent import Agent
from indexsmith.desk.findings import own_findings
from indexsmith.errors import StoreError
from indexsmith.readers import spreadsheet_safe
from indexsmith.records.differences import unmatched
from indexsmith.records.levels import LEVELS
from indexsmith.reports.announcements import ANNOUNCEMENTS
from indexsmith.reports.daily_files import DailyFiles
from indexsmith.reports.remarks import with_remarks
from indexsmith.stages.chain import Chain
from indexsmith.store.database import replace_file

LONGEST_CATCH_UP = 30
"""Days. Anything longer is a backfill, which should not have to wait for thousands of files."""

DATED = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"

log = logging.getLogger("indexsmith")


class Receipt(NamedTuple):
    """What the folders reflect."""

    through: Day
    restatements: int
    revision: int
    """The latest that moved a level or a holding."""
    definition: str
    """Its fingerprint. A new one may bring announcements, and change the next day's opening."""


class DailyFolders:
    """Whoever writes must hold the index's run lock."""

    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        self.path = agent.home.files / agent.definition.id
        self._receipt = self.path / ".written.json"

    def are_behind(self) -> bool:
        return self.agent.has_published and self._written() != self._published()

    def bring_up_to_date(self) -> list[Path]:
        """Write the new days and those that have changed. Gives their folders."""
        if not self.are_behind():
            return []
        days = pd.DatetimeIndex(self.agent.store.rows(LEVELS)["date"])
        written, existing = self._written(), self._existing()
        now = self._published()
        due, outdated = days[-1:], existing
        # A store that was restored from a backup may be behind its folders. All are then suspect.
        if written and written.through <= now.through and written.restatements <= now.restatements:
            since = self._changed_since(written)
            outdated = existing[existing >= since]
            due = days[(days > written.through) | (days >= max([since, *existing[:1]]))]
        if len(due) > LONGEST_CATCH_UP:
            log.info("  Older days get no new files: `indexsmith files` writes any on demand.")
        with _explained(self.path):
            for withdrawn in existing.difference(days):
                self._remove(withdrawn)
        folders = self.write(due[-LONGEST_CATCH_UP:].union(outdated.intersection(days)))
        receipt = now._asdict() | {"through": f"{now.through:%F}"}
        replace_file(self._receipt, json.dumps(receipt).encode())
        return folders

    def write(self, days: Sequence[Day]) -> list[Path]:
        self.agent.check_rules_unchanged()
        revisions, spans = self.agent.dealings.revisions, dict[int, tuple[Chain, DailyFiles]]()
        findings = own_findings(self.agent.store)

        def files(on: Day) -> tuple[Chain, DailyFiles]:
            span = int((revisions.material["after"] < on).sum())
            if span not in spans:
                chain = self.agent.in_force(on)
                spans[span] = chain, DailyFiles(chain, self.agent.market)
            return spans[span]

        made, written = (
            ANNOUNCEMENTS.conform(self.agent.store.record("announcements")),
            self._written(),
        )
        # The files of an earlier day have long been sent, so they announce nothing anew.
        current, known = written.through if written else self.agent.published, len(made)

        def tables(on: Day) -> dict[str, pd.DataFrame]:
            """On the eve of a correction, the close is as published and the open as corrected."""
            (chain, closed), (_, opens) = files(on), files(on + pd.Timedelta(days=1))
            published = with_remarks(closed.on(on, made), chain, findings, on)
            if opens is closed:
                return published
            corrected = opens.on(on, made)
            level = published["level"].assign(portfolio_open=corrected["level"]["portfolio_open"])
            return published | corrected | {"level": level, "closing": published["closing"]}

        folders = []
        for each in days:
            content = tables(each)
            if each >= current and len(content[ANNOUNCEMENTS.name]):
                listed = ANNOUNCEMENTS.conform(content[ANNOUNCEMENTS.name])
                made = pd.concat([made, listed[unmatched(ANNOUNCEMENTS, listed, made, ())]])
            with _explained(self.path):
                folders.append(self._put(each, content))
        if len(made) > known:
            self.agent.store.announce(made.iloc[known:])
        return folders

    def _put(self, on: Day, tables: Mapping[str, pd.DataFrame]) -> Path:
        folder, draft, old = self.path / f"{on:%F}", self.path / ".draft", self._aside(on)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        for name, content in self._encoded(on, tables):
            with (draft / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        if folder.exists():
            shutil.rmtree(old, ignore_errors=True)
            folder.rename(old)
        draft.rename(folder)
        shutil.rmtree(old, ignore_errors=True)
        return folder

    def _remove(self, on: Day) -> None:
        folder, old = self.path / f"{on:%F}", self._aside(on)
        if folder.exists():
            shutil.rmtree(old, ignore_errors=True)
            folder.rename(old)
        shutil.rmtree(old)

    def _aside(self, on: Day) -> Path:
        return self.path / f".{on:%F}"

    def _existing(self) -> pd.DatetimeIndex:
        """The days that have a folder, or had one that a crash left set aside."""
        folders = [*self.path.glob(DATED), *self.path.glob(f".{DATED}")]
        return pd.DatetimeIndex(sorted({folder.name.lstrip(".") for folder in folders}))

    def _encoded(self, on: Day, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, bytes]]:
        fixed = f"{{:.{self.agent.definition.on(on).level_decimals}f}}".format
        for name, rows in tables.items():
            shown = rows.assign(level=rows["level"].map(fixed)) if "level" in rows else rows
            text = spreadsheet_safe(shown).to_csv(index=False, lineterminator="\n")
            yield f"{name}.csv", text.encode()
            yield f"{name}.parquet", _parquet(rows)

    def _published(self) -> Receipt:
        revised = self.agent.dealings.revisions.material["revision"]
        restatements = len(self.agent.store.record("restatements"))
        counts = restatements, int(max(revised, default=0))
        return Receipt(self.agent.published, *counts, fingerprint(self.agent.definition))

    def _written(self) -> Receipt | None:
        try:
            receipt = json.loads(self._receipt.read_bytes())
            counts = int(receipt["restatements"]), int(receipt.get("revision", 0))
            definition = receipt.get("definition") or fingerprint(self.agent.definition)
            return Receipt(day(receipt["through"]), *counts, definition)
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _changed_since(self, written: Receipt) -> Day:
        """The eve of the first restated or corrected day, whose opening belongs to that day."""
        days, revised = self.agent.definition.business_days, self.agent.dealings.revisions.material
        restated = self.agent.store.record("restatements")["first_date"][written.restatements :]
        eves = [days.shift(day(first), -1) for first in restated]
        eves += list(revised["after"][revised["revision"] > written.revision])
        if (
            written.definition != fingerprint(self.agent.definition)
            and written.through == self.agent.published
        ):
            eves.append(written.through)
        return min(eves, default=days.all[-1])


def _parquet(rows: pd.DataFrame) -> bytes:
    table, sink = to_arrow(rows), pa.BufferOutputStream()
    fields = [
        f.with_type(pa.date32()) if pa.types.is_timestamp(f.type) else f for f in table.schema
    ]
    pq.write_table(table.cast(pa.schema(fields)), sink)
    return sink.getvalue().to_pybytes()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write to {path}: {error.strerror}. Check its permissions and the free space."
        ) from error
