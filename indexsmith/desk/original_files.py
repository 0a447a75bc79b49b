"""The files outside a home that indices were run from. Later runs by id use the home's copy."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.database import replace_file
from indexsmith.store.home import HomeFolder


def note_originals(home: HomeFolder, names: Iterable[str]) -> None:
    """`names` are as on the command line."""
    for path in (Path(name).resolve() for name in names if Path(name).is_file()):
        with suppress(IndexsmithError):
            index_id = indices.find(home, str(path)).id
            if home.copy_of(index_id).exists() and home.path not in path.parents:
                replace_file(_note(home, index_id), os.fsencode(path))


def unapplied_edit(home: HomeFolder, definition: Definition) -> str | None:
    """A warning, if the file that an index was run from now says something else."""
    try:
        path = Path(os.fsdecode(_note(home, definition.id).read_bytes()))
        if path.stat().st_ctime_ns < home.copy_of(definition.id).stat().st_mtime_ns:
            return None
    except OSError:
        return None
    with suppress(IndexsmithError):
        if (now := indices.find(home, str(path))) == definition or now.id != definition.id:
            return None
    return (
        f"{path} has been edited, and {definition.id} still follows the copy that it was last run "
        "with. To apply the edit, give that file to `indexsmith run`."
    )


def _note(home: HomeFolder, index_id: str) -> Path:
    return home.indices / f".{index_id}.original"
