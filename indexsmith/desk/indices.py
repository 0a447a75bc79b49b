"""The indices that a home knows: its own definitions, those run from elsewhere, and built-ins."""

import logging
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import yaml

from indexsmith.definitions.catalogue import (
    BUILT_IN,
    EXAMPLES,
    SUFFIXES,
    built_in_ids,
    example_ids,
    load_definition,
    versions_of,
)
from indexsmith.errors import DefinitionError, IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.database import replace_file
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore

log = logging.getLogger("indexsmith")

HEADER = "# The definition that this index was last run with. Run its own file to change it.\n"
ID_KEY = re.compile(r"""(?:^|[{,]\s*)["']?id["']?\s*:\s*["']?(\w+)""", re.I | re.M)


@dataclass(frozen=True)
class Survey:
    definitions: list[Definition]
    files: dict[str, Path]
    """Where each is written. One that is written inside its holder may have no file."""
    faults: list[str]

    def check(self) -> None:
        if self.faults:
            raise DefinitionError("\n".join(self.faults))


def find(home: HomeFolder, name: str) -> Definition:
    """The definition that INDEX stands for on the command line."""
    paths = _files(home.definitions)
    # The copy that it was last run with must not stand in for a file of another name.
    for path in paths if all(path.stem != name for path in paths) else ():
        if _claimed_id(path) == name and load_definition(path, _folders(home)).id == name:
            return _with_latest_held(home, _sole(_own(home)[0][name]))
    try:
        return _with_latest_held(home, load_definition(name, _folders(home)))
    except DefinitionError:
        # A file in the home need not be named after its id.
        if claims := _own(home)[0].get(name):
            return _with_latest_held(home, _sole(claims))
        raise


def find_together(home: HomeFolder, names: Iterable[str]) -> list[Definition]:
    """Each with its versions. Where one holds another that is given anew, it holds that one."""
    found = [each for name in names for each in _family(find(home, name))]
    given = {definition.id: definition for definition in found}

    def latest(held: Definition) -> Definition:
        anew = held.id in given and held == _loaded(home, held.id)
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
    found = survey(home)
    for fault in found.faults:
        log.warning("Left out: %s", fault)
    return found.definitions


def survey(home: HomeFolder) -> Survey:
    """An index whose file has a fault is left out, with its holders, not run on older rules."""
    own, broken = _own(home)
    found, faults = {}, list(broken.values())
    withheld = {_claimed_id(path) for path in broken} - own.keys()
    for index_id, claims in own.items():
        try:
            found[index_id] = _sole(claims)
        except DefinitionError as clash:
            faults.append(str(clash))
            withheld.add(index_id)
    examples_run = [name for name in example_ids() if home.index(name).exists()]
    others = [*(path.stem for path in _files(home.indices)), *built_in_ids(), *examples_run]
    for name in (
        name for name in dict.fromkeys(others) if name not in own and name not in withheld
    ):
        try:
            definition = load_definition(name, _folders(home))
            found.setdefault(definition.id, definition)
        except IndexsmithError as fault:
            faults.append(str(fault))
    found = {index_id: _with_latest_held(home, each) for index_id, each in found.items()}
    for definition in list(found.values()):
        found = {held.id: held for held in definition.held_indices()} | found
    withheld |= {name for name, each in found.items() if each.version_of in withheld}
    sound = []
    for index_id in sorted(found.keys() - withheld):
        if held := withheld.intersection(each.id for each in found[index_id].held_indices()):
            faults.append(f"{index_id} holds {min(held)}, whose definition has a fault.")
        else:
            sound.append(found[index_id])
    files = {path.stem: path for at in (EXAMPLES, BUILT_IN, home.indices) for path in _files(at)}
    files |= {index_id: min(claims) for index_id, claims in own.items()}
    return Survey(sound, files, list(dict.fromkeys(faults)))


def in_use(home: HomeFolder) -> list[Definition]:
    """The indices that have been run in this home or, if none has, all that it knows."""
    every = known(home)
    return [definition for definition in every if home.index(definition.id).exists()] or every


def store_of(home: HomeFolder, name: str) -> IndexStore:
    """What an index has published can be read even if its definition has since been broken."""
    if name.replace("_", "").isalnum() and home.index(name).exists():
        return IndexStore(home.index(name))
    return IndexStore(home.index(find(home, name).id))


def files_of(home: HomeFolder, index_id: str) -> list[Path]:
    """The files of the home that define an index, the copy that it was last run with included."""
    own, broken = _own(home)
    # A version's file is its family's, which the others still need.
    claims = [path for path, each in own.get(index_id, {}).items() if not each.version_of]
    claims += [path for path in broken if _claimed_id(path) == index_id]
    return claims + [copy for copy in [home.copy_of(index_id)] if copy.exists()]


def check_id_is_free(home: HomeFolder, *definitions: Definition) -> None:
    """Two different definitions with one id would write to one store."""
    own, stores = _own(home)[0], [store.stem for store in home.indices.glob("*.duckdb")]
    for definition in definitions:
        name, claims = definition.id, own.get(definition.id)
        if claims and _with_latest_held(home, _sole(claims)) != definition:
            [path] = claims
            raise DefinitionError(
                f"The id {name} belongs to {path}. Edit that file, or choose another id."
            )
        for other in (each for each in stores if each != name and each.lower() == name.lower()):
            raise DefinitionError(
                f"The id {name} differs from {other} only in letter case. "
                "Use that spelling, or choose another id."
            )


def remember(home: HomeFolder, definition: Definition) -> None:
    """Keep a copy of a definition, so that its id finds it from now on."""
    if _loaded(home, definition.id) == definition:
        return
    keys = yaml.safe_dump(definition.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
    replace_file(home.copy_of(definition.id), (HEADER + keys).encode())


def _with_latest_held(home: HomeFolder, definition: Definition) -> Definition:
    """A held index has one definition, its own latest, which a holder's older copy never undoes."""
    if definition.version_of and (head := _loaded(home, definition.version_of)):
        # So has a version: that which its family's latest definition gives it.
        return versions_of(_with_latest_held(home, head)).get(definition.id, definition)
    if not definition.indices:
        return definition
    copy = _loaded(home, str(home.copy_of(definition.id)))
    last_held = list(copy.held_indices()) if copy else []

    def latest(held: Definition) -> Definition:
        own, store = _loaded(home, held.id), IndexStore(home.index(held.id))
        if own and own != held and (held in last_held or store.has_used(held)):
            return _with_latest_held(home, own)
        return _holding(held, latest)

    return _holding(definition, latest)


def _holding(definition: Definition, version: Callable[[Definition], Definition]) -> Definition:
    held = {component: version(index) for component, index in definition.indices.items()}
    if held == definition.indices:
        return definition
    if definition.head and definition.id in (head := held[definition.head.id]).versions:
        return versions_of(head)[definition.id]
    indices = {component: index.model_dump(mode="json") for component, index in held.items()}
    return load_definition(definition.model_dump(mode="json") | {"indices": indices})


def _family(head: Definition) -> list[Definition]:
    return [head, *versions_of(head).values()]


def _folders(home: HomeFolder) -> list[Path]:
    return [home.definitions, home.indices]


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in SUFFIXES)


def _own(home: HomeFolder) -> tuple[dict[str, dict[Path, Definition]], dict[Path, str]]:
    """The files of the home that claim each id, and the fault of each that does not load."""
    own: dict[str, dict[Path, Definition]] = {}
    broken = {}
    for path in _files(home.definitions):
        try:
            for definition in _family(load_definition(path, _folders(home))):
                own.setdefault(definition.id, {})[path] = definition
        except IndexsmithError as fault:
            broken[path] = str(fault) if path.name in str(fault) else f"{path}: {fault}"
    return own, broken


def _claimed_id(path: Path) -> str:
    """As far as can be told from a file that may not even be YAML."""
    with suppress(OSError):
        if found := ID_KEY.search(path.read_text(encoding="utf-8-sig", errors="replace")):
            return found[1]
    return path.stem


def _sole(claims: dict[Path, Definition]) -> Definition:
    (path, definition), *rivals = claims.items()
    if rivals:
        rival, _ = rivals[0]
        raise DefinitionError(f"{path} and {rival} both have the id {definition.id}. Change one.")
    return definition


def _loaded(home: HomeFolder, name: str) -> Definition | None:
    try:
        return load_definition(name, _folders(home))
    except IndexsmithError:
        return None
