"""Mistakes in a definition, each said with its key and, where there is one, the likely cure."""

import re
from collections.abc import Iterator, Mapping
from itertools import filterfalse
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from indexsmith.definitions.forms import instead_of, right_form
from indexsmith.errors import misspelt

_LABEL = re.compile(r"[<\[]|constrained-|dict\[")
"""Steps of a fault's path that name one of a key's forms, and that nobody wrote."""


def validation_errors(error: ValidationError, model: type[BaseModel]) -> list[str]:
    faults = error.errors()
    # A list whose only item is wrong would also be called empty.
    parents = {fault["loc"][:end] for fault in faults for end in range(len(fault["loc"]))}
    causes = [f for f in faults if not (f["type"] == "too_short" and f["loc"] in parents)]
    lines: dict[str, str] = {}
    for fault in filterfalse(_of_another_shape, causes):
        said, form = _explained(fault, model), right_form(_steps(fault))
        # One example of a key is enough, and a slip of the keys or in a formula needs none.
        helped = said.endswith(("?", "^")) or form in lines.values()
        lines.setdefault(said, "" if helped else form)
    return [f"{said} {form}".rstrip() for said, form in lines.items()]


def _steps(fault: Mapping[str, Any]) -> list[str]:
    return [step for step in map(str, fault["loc"]) if not _LABEL.match(step)]


def _of_another_shape(fault: Mapping[str, Any]) -> bool:
    """A key that takes a number or numbers by name fails as both. Only what was written counts."""
    last = str(fault["loc"][-1]) if fault["loc"] else ""
    if isinstance(fault["input"], dict):
        return last.startswith("constrained-")
    return last.startswith("dict[") and fault["type"] == "dict_type"


def _explained(fault: Mapping[str, Any], model: type[BaseModel]) -> str:
    steps = _steps(fault)
    key = ".".join(steps).replace(".formula.formula", "").replace(".by.by", ".by")
    context, given = fault.get("ctx", {}), f"{fault['input']!r:.60}"
    match fault["type"]:
        case "extra_forbidden":
            word, known = "".join(steps[-1:]), _keys_at(model, steps[:-1])
            hint = instead_of(word, known) or misspelt(word, known)
            return f"{key} is not a known key." + (
                hint or f" The keys are {', '.join(sorted(known))}."
            )
        case "missing":
            return f"{key} is missing."
        case "union_tag_not_found":
            return f"{key}.type is missing."
        case "union_tag_invalid":
            types = context["expected_tags"].replace("'", "")
            hint = misspelt(context["tag"], types.split(", "))
            return f"{key}: {context['tag']} is none of {types}.{hint}"
        case "literal_error":
            choices = context["expected"].replace("'", "")
            hint = misspelt(fault["input"], choices.replace(" or ", ", ").split(", "))
            return f"{key} must be {choices}, not {fault['input']}.{hint}"
        case "tuple_type":
            return f"{key} must be a list in square brackets, not {given}."
        case "dict_type" | "model_type" | "model_attributes_type":
            return f"{key} must hold keys and values, not {given}."
        case "too_short" | "string_too_short":
            least = context["min_length"]
            return f"{key} is empty." if least == 1 else f"{key} needs at least {least} entries."
        case "too_long":
            return f"{key} takes at most {context['max_length']} entries."
        case "float_parsing" | "int_parsing":
            kind = "number, such as 0.05 for 5%" if "float" in fault["type"] else "whole number"
            return f"{key} must be a {kind}, not {given}."
        case "value_error":
            message = str(context["error"])
        case _:
            message = f"{fault['msg'].replace('Input should', 'must')}, not {given}"
    return (
        (f"{key}: " if key else "") + message + ("" if message.endswith((".", "?", "^")) else ".")
    )


def _keys_at(model: type[BaseModel], steps: list[str]) -> set[str]:
    """The keys that are valid at the end of a path into a definition."""
    if not steps:
        return {*model.model_fields, "extends"}
    if steps[0] == "amendments":
        return _keys_at(model, steps[2:])
    models = [model]
    for step in steps:
        fields = [each.model_fields[step] for each in models if step in each.model_fields]
        inner = [found for field in fields for found in _models_in(field.annotation)]
        models = inner or [each for each in models if step in _types_of(each)] or models
    return {key for each in models for key in each.model_fields}


def _types_of(model: type[BaseModel]) -> tuple[str, ...]:
    return get_args(model.model_fields["type"].annotation) if "type" in model.model_fields else ()


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
