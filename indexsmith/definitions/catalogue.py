"""Finding a definition by id, path or mapping, and resolving what it extends and holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from indexsmith.core.settings import lower, lower_keys
from indexsmith.definitions.editor_schema import schema_of
from indexsmith.definitions.validation import validation_errors
from indexsmith.definitions.versions import check_dates, version_keys
from indexsmith.errors import DefinitionError, nearest
from indexsmith.methods import method_named, method_names
from indexsmith.readers import read_yaml
from indexsmith.stages.definition import Definition

BUILT_IN = Path(__file__).resolve().parents[1] / "builtin"
EXAMPLES = BUILT_IN.with_name("examples")
SUFFIXES = (".yaml", ".yml")

Source = str | PathLike[str] | Mapping[str, Any]


def built_in_ids() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def example_ids() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def load_definition(source: Source | Definition, folders: Sequence[Path] = ()) -> Definition:
    """An id is looked for in `folders`, then among the built-in indices and the examples."""
    return _load(source, _Origin(tuple(folders)), holders=())


def versions_of(head: Definition) -> dict[str, Definition]:
    """The other members of its family, by id."""
    if not head.versions:
        return {}
    if len({name.lower() for name in (head.id, *head.versions)}) <= len(head.versions):
        raise DefinitionError("versions: each needs an id of its own, whatever its letter case.")
    inherited = head.model_dump(mode="json", exclude={"indices"})
    inherited, versions = without_identifiers(inherited), {}
    for name in head.versions:
        keys = version_keys(head, name, inherited)
        versions[name] = _load(keys, _Origin((), label=f"versions.{name}"), holders=())
        check_dates(head, versions[name])
    return versions


def json_schema() -> dict[str, Any]:
    """For editors. It covers every installed method."""
    return schema_of({name: method_named(name) for name in method_names()})


@dataclass(frozen=True)
class _Origin:
    """Where some keys were written, which decides what the ids and paths among them mean."""

    folders: tuple[Path, ...]
    file: Path | None = None
    label: str = "The definition"

    def __str__(self) -> str:
        return str(self.file or self.label)

    def find(self, name: object, key: str) -> _Origin:
        if not isinstance(name, str | PathLike) or not str(name).strip():
            raise DefinitionError(f"{self}: {key} must be an index id or a path, not {name!r:.60}.")
        text = str(name)
        try:
            file = self._by_id(text) if text.replace("_", "").isalnum() else self._by_path(text)
        except (OSError, RuntimeError) as error:
            raise DefinitionError(f"Cannot look for {text:.80}. Check the path.") from error
        return _Origin(self.folders, file)

    def _by_id(self, name: str) -> Path:
        beside = [self.file.parent] if self.file else []
        places = [*beside, *self.folders, BUILT_IN, EXAMPLES]
        if beside in ([BUILT_IN], [EXAMPLES]):  # A user's files cannot change what these mean.
            places = [BUILT_IN, EXAMPLES]
        spellings = [spelled + suffix for spelled in (name, name.lower()) for suffix in SUFFIXES]
        files = [place / spelled for place in places for spelled in spellings]
        found = [file.resolve() for file in files if file.is_file()]
        if found:
            # A file may extend the built-in index whose name it shares.
            return next((file for file in found if file != self.file), found[0])
        known = sorted({file.stem for place in places for file in place.glob("*.y*ml")})
        raise DefinitionError(
            f"There is no index {name}.{nearest(name.lower(), known)} "
            f"Give the path of a YAML definition, or one of {', '.join(known)}."
        )

    def _by_path(self, name: str) -> Path:
        path = (self.file.parent if self.file else Path()) / Path(name).expanduser()
        if not path.is_file():
            raise DefinitionError(f"There is no definition file {path}. Check the path.")
        return path.resolve()


def _load(source: object, origin: _Origin, holders: tuple[str, ...]) -> Definition:
    """`holders` are the ids of the indices that hold this one, outermost first."""
    if isinstance(source, Definition):
        return source
    where = f"An index that {holders[-1]} holds" if holders else str(origin)
    if isinstance(source, Mapping):
        keys, origins = _inherited(source, origin, ())
    else:
        origin = origin.find(source, "each of indices" if holders else "an index")
        keys, origins, where = *_read(origin, ()), str(origin)

    name = str(keys.get("id"))
    if name in holders:
        raise DefinitionError(
            f"Indices hold each other in a circle: {' → '.join([*holders, name])}. "
            "Break it, or give different indices different ids."
        )

    def with_held(written: Any, origin: _Origin) -> Any:
        indices = written.get("indices") if isinstance(written, Mapping) else None
        if not isinstance(indices, Mapping):
            return written
        held = {key: _load(each, origin, (*holders, name)) for key, each in indices.items()}
        return {**written, "indices": held}

    keys = with_held(keys, origins.get("indices", origin))
    if isinstance(keys.get("amendments"), list | tuple):
        keys["amendments"] = [with_held(each, origins["amendments"]) for each in keys["amendments"]]
    definition = _validated(keys, where)
    try:
        versions_of(definition)
    except DefinitionError as error:
        raise DefinitionError(f"{where}: {error}") from None
    return definition


_Keys = tuple[dict[str, Any], dict[str, _Origin]]


def _read(origin: _Origin, heirs: tuple[Path, ...]) -> _Keys:
    assert origin.file is not None
    if origin.file in heirs:
        circle = " → ".join(path.name for path in (*heirs, origin.file))
        raise DefinitionError(f"Definitions extend each other in a circle: {circle}.")
    return _inherited(read_yaml(origin.file), origin, (*heirs, origin.file))


def _inherited(written: object, origin: _Origin, heirs: tuple[Path, ...]) -> _Keys:
    """The keys on top of those that they extend, and where each was written."""
    if not isinstance(written, Mapping):
        raise DefinitionError(f"{origin} must hold keys and values, such as `id: my_index`.")
    try:
        own = lower_keys(dict(written))
    except ValueError as error:
        raise DefinitionError(f"{origin}: {error}.") from None
    if "extends" not in own:
        return own, dict.fromkeys(own, origin)
    keys, origins = _read(origin.find(own.pop("extends"), "extends"), heirs)
    if own.get("id", keys.get("id")) != keys.get("id"):
        keys = without_identifiers(keys)
    return keys | own, origins | dict.fromkeys(own, origin)


def without_identifiers(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys for an index with another id, which must not pass for the one that they are of."""
    rest = {
        key: value for key, value in keys.items() if lower(key) not in ("identifiers", "versions")
    }
    amendments = rest.get("amendments")
    if isinstance(amendments, list) and all(isinstance(each, Mapping) for each in amendments):
        changes = map(without_identifiers, amendments)
        rest["amendments"] = [each for each in changes if set(each) != {"from", "reason"}]
    return rest


def _validated(keys: dict[str, Any], where: str) -> Definition:
    try:
        method = method_named(keys.get("method"))
        return method.model_validate(keys)
    except ValidationError as error:
        faults = validation_errors(error, method)
    except DefinitionError as error:
        faults = [str(error)]
        if "method" not in keys:  # The likeliest cause is a misspelt key.
            meant = ("method", "extends")
            faults += [
                f"{k} is not a known key.{hint}" for k in keys if (hint := nearest(k, meant))
            ]
    raise DefinitionError("\n  ".join([f"{where} is not valid:", *faults]))
