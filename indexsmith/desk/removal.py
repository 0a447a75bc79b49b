"""Removing an index, unless another depends on it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from indexsmith.desk import indices
from indexsmith.desk.archive import archive
from indexsmith.downloads import subscriptions
from indexsmith.errors import IndexsmithError, listing, nearest
from indexsmith.readers import read_yaml
from indexsmith.stages.definition import Definition
from indexsmith.store.database import taking_turns
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore


def remove(
    home: HomeFolder, name: str, reason: str, forget: Callable[[str], None] = lambda index: None
) -> Path:
    """Gives the folder of the archive. `forget` drops what is recorded of the id elsewhere."""
    index = _id_of(home, name)
    with taking_turns(home.indices / index):
        definitions = indices.files_of(home, index)
        if not (definitions or home.index(index).exists() or (home.files / index).exists()):
            stored = [store.stem for store in home.indices.glob("*.duckdb")]
            raise IndexsmithError(
                f"This home has nothing of {index} to remove.{nearest(index, stored)}"
            )
        holders = {each.id: each.version_of for each in _holders(home, index)}
        if versions := sorted(each for each, head in holders.items() if head == index):
            raise IndexsmithError(
                f"{index} has versions that follow its reviews. Remove {listing(versions)} first."
            )
        if holders:
            raise IndexsmithError(
                f"{index} is held by {listing(sorted(holders))}. Remove those that hold it first."
            )
        if heirs := list(_heirs(home, definitions)):
            raise IndexsmithError(
                f"The definition of {index} is extended by {listing(heirs)}. "
                "Copy the keys that they inherit into them first."
            )
        forget(index)
        return archive(home, index, reason, [*definitions, subscriptions.marker(home, index)])


def _id_of(home: HomeFolder, name: str) -> str:
    """An index whose definition is broken or lost can still be removed by its id."""
    is_id = name.replace("_", "").isalnum()
    if is_id and (home.index(name).exists() or (home.files / name).exists()):
        return name
    return indices.find(home, name).id


def _holders(home: HomeFolder, index: str) -> Iterator[Definition]:
    """By its definition as it is now, or as it last published."""
    others: list[Definition] = [
        each
        for each in indices.known(home)
        if home.index(each.id).exists() or indices.files_of(home, each.id)
    ]
    for store in home.indices.glob("*.duckdb"):
        with suppress(IndexsmithError):  # It has published nothing, or cannot be read.
            others.append(IndexStore(store).definition())
    return (each for each in others if any(held.id == index for held in each.held_indices()))


def _heirs(home: HomeFolder, definitions: list[Path]) -> Iterator[Path]:
    names = {name for path in definitions for name in (path.stem, path.name)}
    for path in sorted(set(home.definitions.glob("*.y*ml")) - set(definitions)):
        with suppress(IndexsmithError):
            keys = read_yaml(path)
            if isinstance(keys, Mapping) and Path(str(keys.get("extends"))).name in names:
                yield path
