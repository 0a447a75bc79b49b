"""The indices that a home knows: its own definitions, those run from elsewhere, and built-ins."""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path

import yaml

from indexsmith.definitions.catalogue import SUFFIXES, built_in_ids, example_ids, load_definition
from indexsmith.errors import DefinitionError, IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.database import replace_file
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore

log = logging.getLogger("indexsmith")

HEADER = "# The definition that this index was last run with. Run its own file to change it.\n"


def find(home: HomeFolder, name: str) -> Definition:
    """The definition that INDEX stands for on the command line."""
    try:
        return _with_latest_held(home, load_definition(name, _folders(home)))
    except DefinitionError:
        # A file in the home need not be named after its id.
        if claims := _own(home, quietly=True).get(name):
            return _with_latest_held(home, _sole(claims))
        raise


def find_together(home: HomeFolder, names: Iterable[str]) -> list[Definition]:
    """Where one holds another that is given anew, it holds that one."""
    found = [find(home, name) for name in names]
    given = {definition.id: definition for definition in found}

    def latest(held: Definition) -> Definition:
        anew = held.id in given and held == _loaded(home, held.id, quietly=True)
        return _holding(given[held.id] if anew else held, latest)

    return [_holding(definition, latest) for definition in found]


def holders(home: HomeFolder, index_id: str) -> list[str]:
    """The indices of the home that have been run, and hold this one at any depth."""
    return [
        definition.id
        for definition in known(home)
        if home.index(definition.id).exists()
        and any(held.id == index_id for held in definition.held_indices())
    ]


def known(home: HomeFolder) -> list[Definition]:
    """Every index that the UI shows. One bad file does not hide the others."""
    own, found = _own(home), {}
    for index_id, claims in own.items():
        try:
            found[index_id] = _sole(claims)
        except DefinitionError as clash:
            log.warning("Left out: %s", clash)
    examples_run = [name for name in example_ids() if home.index(name).exists()]
    for name in [*(path.stem for path in _files(home.indices)), *built_in_ids(), *examples_run]:
        if name not in own and (definition := _loaded(home, name, quietly=False)):
            found.setdefault(definition.id, definition)
    found = {index_id: _with_latest_held(home, each) for index_id, each in found.items()}
    for definition in list(found.values()):
        found = {held.id: held for held in definition.held_indices()} | found
    return [found[index_id] for index_id in sorted(found)]


def in_use(home: HomeFolder) -> list[Definition]:
    """The indices that have been run in this home or, if none has, all that it knows."""
    every = known(home)
    return [definition for definition in every if home.index(definition.id).exists()] or every


def store_of(home: HomeFolder, name: str) -> IndexStore:
    """What an index has published can be read even if its definition has since been broken."""
    if name.replace("_", "").isalnum() and home.index(name).exists():
        return IndexStore(home.index(name))
    return IndexStore(home.index(find(home, name).id))


def check_id_is_free(home: HomeFolder, definition: Definition) -> None:
    """Two different definitions with one id would write to one store."""
    claims = _own(home, quietly=True).get(definition.id)
    if claims and _with_latest_held(home, _sole(claims)) != definition:
        [path] = claims
        raise DefinitionError(
            f"The id {definition.id} belongs to {path}. Edit that file, or choose another id."
        )
    for store in home.indices.glob("*.duckdb"):
        if store.stem != definition.id and store.stem.lower() == definition.id.lower():
            raise DefinitionError(
                f"The id {definition.id} differs from {store.stem} only in letter case. "
                "Use that spelling, or choose another id."
            )


def remember(home: HomeFolder, definition: Definition) -> None:
    """Keep a copy of a definition, so that its id finds it from now on."""
    if _loaded(home, definition.id, quietly=True) == definition:
        return
    keys = yaml.safe_dump(definition.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    replace_file(home.indices / f"{definition.id}.yaml", (HEADER + keys).encode())


def _with_latest_held(home: HomeFolder, definition: Definition) -> Definition:
    """A held index has one definition, its own latest, which a holder's older copy never undoes."""
    if not definition.indices:
        return definition
    copy = _loaded(home, str(home.indices / f"{definition.id}.yaml"), quietly=True)
    last_held = list(copy.held_indices()) if copy else []

    def latest(held: Definition) -> Definition:
        own, store = _loaded(home, held.id, quietly=True), IndexStore(home.index(held.id))
        if own and own != held and (held in last_held or store.has_used(held)):
            return _with_latest_held(home, own)
        return _holding(held, latest)

    return _holding(definition, latest)


def _holding(definition: Definition, version: Callable[[Definition], Definition]) -> Definition:
    held = {component: version(index) for component, index in definition.indices.items()}
    if held == definition.indices:
        return definition
    indices = {component: index.model_dump(mode="json") for component, index in held.items()}
    return load_definition(definition.model_dump(mode="json") | {"indices": indices})


def _folders(home: HomeFolder) -> list[Path]:
    return [home.definitions, home.indices]


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in SUFFIXES)


def _own(home: HomeFolder, quietly: bool = False) -> dict[str, dict[Path, Definition]]:
    """The files of the home that claim each id."""
    own: dict[str, dict[Path, Definition]] = {}
    for path in _files(home.definitions):
        if definition := _loaded(home, str(path), quietly):
            own.setdefault(definition.id, {})[path] = definition
    return own


def _sole(claims: dict[Path, Definition]) -> Definition:
    (path, definition), *rivals = claims.items()
    if rivals:
        rival, _ = rivals[0]
        raise DefinitionError(f"{path} and {rival} both have the id {definition.id}. Change one.")
    return definition


def _loaded(home: HomeFolder, name: str, quietly: bool) -> Definition | None:
    try:
        return load_definition(name, _folders(home))
    except IndexsmithError as error:
        if not quietly:
            log.warning("Left out: %s", error)
        return None
