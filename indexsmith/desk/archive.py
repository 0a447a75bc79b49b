"""Taking an index out of a home. Nothing is deleted: it all moves to the home's archive."""

import json
import logging
import shutil
from pathlib import Path

from indexsmith.errors import StoreError
from indexsmith.store.database import replace_file, taking_turns
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_tables import now, operator

log = logging.getLogger("indexsmith")


def archive(home: HomeFolder, index: str, reason: str, belongings: list[Path]) -> Path:
    """Whoever calls must hold the index's run lock. Gives the new folder of the archive."""
    store, made_at = home.index(index), now()
    folder = home.archive / index / f"{made_at:%Y-%m-%dT%H%M%S.%f}"
    # The store goes last, so that a crash leaves no files without it, and `remove` can go on.
    parts = [home.files / index, *belongings, store.with_name(f"{store.name}.wal"), store]
    record = {"index": index, "reason": reason, "made_by": operator(), "made_at": str(made_at)}
    replace_file(folder / "removal.json", json.dumps(record, indent=1).encode())
    with taking_turns(store):
        for part in filter(Path.exists, parts):
            # Laid out as a home, so that every command can read it.
            target = folder / part.relative_to(home.path)
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(part, target)
            except OSError as error:
                raise StoreError(
                    f"Cannot move {part} to {target}: {error.strerror}. "
                    "Check the permissions and the free space, and try again."
                ) from error
    return folder


def archive_orphaned_files(home: HomeFolder, index: str) -> None:
    """The daily files of a store that was deleted must not pass for those of the next one."""
    if (home.files / index).exists() and not home.index(index).exists():
        folder = archive(home, index, "Its store was gone, but its daily files were left.", [])
        log.warning("%s: its store is gone, so its daily files were moved to %s", index, folder)
