"""From the files and frames that people have to the input tables."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from indexsmith.inputs import INPUTS
from indexsmith.readers.yaml_files import read_yaml
from indexsmith.tables import Table

__all__ = ["from_frame", "read", "read_yaml"]


def from_frame(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    return table.conform(frame).sort_values(list(table.key), ignore_index=True)


def read(
    paths: str | Path | Iterable[str | Path], *, table: str | None = None, id: str | None = None
) -> dict[str, pd.DataFrame]:
    found = {}
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            if (name := table or file.name.split(".")[0]) in INPUTS:
                frame = (
                    pd.read_parquet(file)
                    if file.suffix == ".parquet"
                    else pd.read_csv(file, dtype=str, keep_default_na=False, na_values=[""])
                )
                found[name] = from_frame(INPUTS[name], frame)
    return found
