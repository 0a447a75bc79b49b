"""Finding a definition by id, path or mapping, and resolving what it extends."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from indexsmith.definition import Definition
from indexsmith.errors import DefinitionError, nearest
from indexsmith.methods import METHODS
from indexsmith.readers import read_yaml
from indexsmith.settings import lower, lower_keys

BUILT_IN = Path(__file__).parent / "builtin"
SUFFIXES = (".yaml", ".yml")

Source = str | PathLike[str] | Mapping[str, Any]


def built_in_ids() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.yaml"))


def load_definition(source: Source | Definition, folders: Sequence[Path] = ()) -> Definition:
    """An id is looked for in `folders` and then among the built-in indices."""
    if isinstance(source, Definition):
        return source
    if isinstance(source, Mapping):
        return _validated(_resolved(source, Path(), folders, ()), "The definition")
    path = _find(str(source), Path(), folders, ())
    return _validated(_resolved(read_yaml(path), path.parent, folders, (path,)), str(path))


def _find(name: str, beside: Path, folders: Sequence[Path], seen: tuple[Path, ...]) -> Path:
    if name.isidentifier() or name.replace("_", "").isalnum():
        places = [*([beside] if seen else []), *folders, BUILT_IN]
        files = [
            (place / f"{spelled}{suffix}").resolve()
            for place in places
            for spelled in (name, name.lower())
            for suffix in SUFFIXES
        ]
        found = [file for file in files if file.is_file()]
        # A file may extend the built-in index whose name it shares.
        for file in [file for file in found if file not in seen[-1:]] or found:
            return file
        known = sorted({file.stem for place in places for file in place.glob("*.y*ml")})
        raise DefinitionError(
            f"There is no index {name}.{nearest(name, known)} "
            f"Give the path of a YAML definition, or one of {', '.join(known)}."
        )
    path = beside / Path(name).expanduser()
    if not path.is_file():
        raise DefinitionError(f"There is no definition file {path}. Check the path.")
    return path.resolve()


def _resolved(
    keys: object, beside: Path, folders: Sequence[Path], seen: tuple[Path, ...]
) -> dict[str, Any]:
    where = seen[-1] if seen else "The definition"
    if not isinstance(keys, Mapping):
        raise DefinitionError(f"{where} must hold keys and values, such as `id: my_index`.")
    try:
        own = lower_keys(dict(keys))
    except ValueError as error:
        raise DefinitionError(f"{where}: {error}.") from None
    if "extends" not in own:
        return own
    parent = _find(str(own.pop("extends")), beside, folders, seen)
    if parent in seen:
        circle = " → ".join(path.name for path in (*seen, parent))
        raise DefinitionError(f"Definitions extend each other in a circle: {circle}.")
    return _resolved(read_yaml(parent), parent.parent, folders, (*seen, parent)) | own


def _validated(keys: dict[str, Any], where: str) -> Definition:
    name = lower(keys.get("method"))
    if not isinstance(name, str) or name not in METHODS:
        raise DefinitionError(
            f"{where}: method must be one of {', '.join(METHODS)}.{nearest(name, METHODS)}"
        )
    method = METHODS[name]
    try:
        return method.model_validate(keys)
    except ValidationError as error:
        faults = dict.fromkeys(_explained(fault, method) for fault in error.errors())
        raise DefinitionError("\n  ".join([f"{where} is not valid:", *faults])) from None


def _explained(fault: Mapping[str, Any], method: type[Definition]) -> str:
    steps = [str(step) for step in fault["loc"] if not str(step).startswith(("<", "["))]
    key, context = ".".join(steps), fault.get("ctx", {})
    match fault["type"]:
        case "extra_forbidden":
            return f"{key} is not a known key.{nearest(steps[-1], _keys_at(method, steps[:-1]))}"
        case "missing":
            return f"{key} is missing."
        case "union_tag_not_found":
            return f"{key}.type is missing."
        case "union_tag_invalid":
            types = context["expected_tags"].replace("'", "")
            hint = nearest(context["tag"], types.split(", "))
            return f"{key}: {context['tag']} is none of {types}.{hint}"
        case "literal_error":
            choices = context["expected"].replace("'", "")
            hint = nearest(fault["input"], choices.replace(" or ", ", ").split(", "))
            return f"{key} must be {choices}, not {fault['input']}.{hint}"
        case "value_error":
            message = str(context["error"])
        case _:
            message = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r:.60}"
    return (f"{key}: " if key else "") + message + ("" if message[-1] in ".?" else ".")


def _keys_at(model: type[BaseModel], steps: list[str]) -> set[str]:
    """The keys that are valid at the end of a path into a definition."""
    models = [model]
    for step in steps:
        fields = [each.model_fields[step] for each in models if step in each.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return {key for each in models for key in each.model_fields}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
