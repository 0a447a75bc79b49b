"""From the files and frames that people have to the input tables.

    files → sheets → layouts → extraction → batches

`files` opens a file as sheets of cells, `layouts` says which column is what, `extraction` types
and checks the rows, and `batches` joins all files' rows by table. On the way, `stating` applies
`--column`, and `units`, `times`, `currencies` and `adjustments` attend to the columns that change
the meaning of others.
"""

from typing import Any

import pandas as pd

from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import INPUTS, PRICES, SECURITIES
from indexsmith.readers import currencies
from indexsmith.readers.batches import read_batch
from indexsmith.readers.double_counting import check_batch
from indexsmith.readers.files import Paths
from indexsmith.readers.frames import from_frame
from indexsmith.readers.keys import to_frame
from indexsmith.readers.options import Hints, Options
from indexsmith.readers.spreadsheets import spreadsheet_safe
from indexsmith.readers.yaml_files import read_yaml

__all__ = ["from_frame", "read", "read_levels", "read_yaml", "spreadsheet_safe"]


def read(paths: Paths, **options: Any) -> dict[str, pd.DataFrame]:
    """The tables in some files or folders: conformed, checked, and sorted by their unique keys.

    The options are the flags of `indexsmith load`.
    """
    return read_with_currencies(paths, **options)[0]


def read_with_currencies(
    paths: Paths, **options: Any
) -> tuple[dict[str, pd.DataFrame], list[currencies.Stated]]:
    """Like `read`, with the currencies that the files state and their securities do not."""
    batch = read_batch(paths, Hints(Options.of(**options)))
    securities = batch.tables.get(SECURITIES.name) if batch.stated else None
    known = securities.to_pylist() if securities else []
    unconfirmed = currencies.check(batch.stated, known, batch.findings)
    batch.findings.refuse()
    check_batch(batch)
    batch.findings.tell()
    return {name: to_frame(INPUTS[name], rows) for name, rows in batch.tables.items()}, unconfirmed


def read_levels(path: Paths, **options: Any) -> pd.Series:
    """One index's levels by date. `id` picks it from a file that has several."""
    batch = read_batch(path, Hints(Options.of(table=PRICES.name, **options), levels_only=True))
    rows = batch.tables.get(PRICES.name)
    if not rows:
        raise DataError(f"{path} has no levels. It needs a date and a level in each row.")
    levels = to_frame(PRICES, rows)
    if len(ids := levels["id"].unique()) > 1:
        raise DataError(f"{path} has levels of {listing(ids)}. Pass --id to pick one.")
    batch.findings.tell()
    return levels.set_index("date")["close"].rename("level")
