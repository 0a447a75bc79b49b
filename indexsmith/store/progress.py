"""How far each stage of an index has got, and the steps that take it forward or back."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.definitions.catalogue import load_definition
from indexsmith.definitions.fingerprints import as_json, fingerprint
from indexsmith.records.levels import Levels
from indexsmith.records.outputs import Output
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition
from indexsmith.store import stage_rows
from indexsmith.store.database import Connection, rows_if_any
from indexsmith.store.stage_rows import Stage

NOTHING = day("1900-01-01")
"""Stands for "no day yet", and is earlier than any."""


@dataclass(frozen=True)
class Progress:
    reached: Mapping[str, Day] = field(default_factory=dict)
    definitions: Mapping[str, str] = field(default_factory=dict)
    """The fingerprint of the definition under which each stage was last written."""

    def of(self, stage: type[Output]) -> Day:
        return self.reached.get(stage.STAGE, NOTHING)

    @property
    def published(self) -> Day:
        return self.of(Levels)


def read_progress(connection: Connection) -> Progress:
    rows = rows_if_any(connection, "SELECT stage, through, definition_hash FROM progress")
    return Progress({s: day(through) for s, through, _ in rows}, {s: key for s, _, key in rows})


def read_definition(connection: Connection, progress: Progress) -> Definition:
    query = "SELECT json FROM definitions WHERE hash = ?"
    [(text,)] = connection.execute(query, [progress.definitions[Levels.STAGE]]).fetchall()
    return parsed(text)


@lru_cache(maxsize=64)
def parsed(text: str) -> Definition:
    """A stored definition refers to no file, and a run asks for it at every step."""
    return load_definition(json.loads(text))


def read_days(connection: Connection, through: Day) -> pd.DatetimeIndex:
    dates = connection.execute("SELECT date FROM days WHERE date <= ? ORDER BY date", [through])
    return pd.DatetimeIndex(dates.df()["date"]).as_unit("us")


def read_output(connection: Connection, stage: type[Stage], through: Day) -> Stage:
    return stage_rows.read(connection, stage, read_days(connection, through), through)


def discard(connection: Connection, stages: Iterable[type[Output]], after: Day) -> None:
    for stage in stages:
        for name in [*(table.name for table in stage.TABLES), *["days"] * (stage is RawPrices)]:
            connection.execute(f'DELETE FROM "{name}" WHERE date > ?', [after])
        connection.execute(
            "UPDATE progress SET through = least(through, ?) WHERE stage = ?", [after, stage.STAGE]
        )


def append_stage(
    connection: Connection,
    output: Output,
    days: pd.DatetimeIndex,
    definition: Definition,
    after: Day,
) -> Counter[str]:
    if isinstance(output, RawPrices):
        stage_rows.append(connection, "days", days[days > after].to_frame(name="date"))
    key = keep_definition(connection, definition)
    connection.execute("DELETE FROM progress WHERE stage = ?", [output.STAGE])
    connection.execute("INSERT INTO progress VALUES (?, ?, ?)", [output.STAGE, days[-1], key])
    return stage_rows.insert(connection, output, after)


def keep_definition(connection: Connection, definition: Definition) -> str:
    """Record a definition, and give its fingerprint."""
    key = fingerprint(definition)
    connection.execute(
        "INSERT INTO definitions SELECT $1, $2 WHERE $1 NOT IN (SELECT hash FROM definitions)",
        [key, as_json(definition)],
    )
    return key
