"""What Dagster needs to know of a stage. `assets/publication.py` runs the five in order."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import dagster as dg
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.desk.agent import Agent
from indexsmith.errors import IndexsmithError
from indexsmith.records.outputs import Output
from indexsmith.stages.definition import Definition
from indexsmith.store.stage_rows import batches

Record = TypeVar("Record", bound=Output)
Results = Callable[[Agent, Day], Iterable[dg.AssetCheckResult]]


class Check(NamedTuple):
    name: str
    description: str
    blocking: bool = False


SCHEMA = Check(
    "schema", "The new rows pass their pandera schemas. Nothing is written if they do not.", True
)


@dataclass(frozen=True)
class Stage(Generic[Record]):
    record: type[Record]
    description: str
    calculate: Callable[[Agent, Day], Record]
    """The stage's whole history through a day. Its new days are stored."""
    facts: Callable[[Record, pd.DatetimeIndex], Mapping[str, pd.Series]]
    """What each of some days shows on its partition, by date. The UI plots the numbers."""
    inputs: Callable[[Definition], Sequence[dg.AssetKey]] = lambda definition: ()
    """The assets that it reads, other than the stage before it."""
    checks: Sequence[Check] = ()
    inspect: Results = lambda agent, through: ()
    """The checks that come before the rows are written."""
    review: Results = lambda agent, through: ()
    """Those that come after."""
    describe: Callable[[Agent, Record, Day], Mapping[str, Any]] = lambda agent, output, last: {}
    """More metadata for the last day of a run."""

    def key(self, definition: Definition) -> dg.AssetKey:
        return asset_key(definition, self.record)


def asset_key(definition: Definition, stage: type[Output]) -> dg.AssetKey:
    return dg.AssetKey([definition.id, stage.STAGE])


def rows_a_day(rows: pd.DataFrame, days: pd.DatetimeIndex) -> pd.Series:
    return rows["date"].value_counts().reindex(days, fill_value=0)


def schema_check(output: Output, after: Day) -> dg.AssetCheckResult:
    from indexsmith.stages.schemas import violations

    faults, checked = [], 0
    for table, rows in batches(output, after):
        faults += violations(table, rows)
        checked += len(rows)
    return dg.AssetCheckResult(
        check_name=SCHEMA.name,
        passed=not faults,
        description=f"Nothing was written: {'; '.join(faults)}." if faults else None,
        metadata={"rows checked": checked},
    )


@contextmanager
def as_failure() -> Iterator[None]:
    """A refusal becomes the run's stated reason for failing."""
    try:
        yield
    except IndexsmithError as refusal:
        raise dg.Failure(str(refusal), allow_retries=False) from None
