"""Other settings for an index, as `--try` gives them."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import yaml

from indexsmith.definitions.catalogue import load_definition
from indexsmith.errors import DefinitionError
from indexsmith.stages.definition import Definition

MOST = 64
AS_DEFINED = "(as defined)"


def alternatives(definition: Definition, options: Sequence[str]) -> dict[str, Definition]:
    """Every combination of options such as `rebalance.offset=-1,1`, and the definition itself."""
    choices = [_choices(option) for option in options]
    keys = [each[0][0].lower() for each in choices]
    for key in {key for key in keys if keys.count(key) > 1}:
        raise DefinitionError(f"--try names {key} twice. Give its values once, as {key}=A,B.")
    if (count := math.prod(map(len, choices))) > MOST:
        raise DefinitionError(f"--try gives {count:,} combinations. Try up to {MOST} at a time.")

    found = {}
    for combination in product(*choices):
        label = " ".join(f"{key}={text}" for key, text, _ in combination)
        settings = definition.model_dump(mode="json")
        try:
            for key, _, value in combination:
                settings = _with(settings, key.split("."), value)
            changed = load_definition(settings)
        except DefinitionError as error:
            raise DefinitionError(f"--try {label}: {error}") from error
        found[f"{label} {AS_DEFINED}" if changed == definition else label] = changed
    return found if definition in found.values() else {AS_DEFINED: definition} | found


def _choices(option: str) -> list[tuple[str, str, Any]]:
    """The key with each of its values, as written and as read."""
    key, _, values = (side.strip() for side in option.partition("="))
    text = f"[{values}]"
    try:
        # As in a definition, a scalar stays text until the model that receives it gives it a type.
        tree, read = yaml.compose(text, yaml.BaseLoader), yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        tree, read = None, []
    if not (all(key.split(".")) and isinstance(tree, yaml.SequenceNode) and read):
        raise DefinitionError(
            f"--try {option} is not KEY=A,B. Write, for example, --try variant=net,gross or "
            "--try 'rebalance.months=[3,9],[6,12]'."
        )
    found: list[tuple[str, str, Any]] = []
    begins = None  # Of a formula that YAML has cut at a comma between its brackets.
    for node, value in zip(tree.value, read, strict=True):
        written = text[begins or node.start_mark.index : node.end_mark.index]
        is_cut = written.count("(") > written.count(")") and (begins or written == value)
        if is_cut and node is not tree.value[-1]:
            begins = begins or node.start_mark.index
            continue
        meant = written if begins else value
        found.append((key, written, None if written.lower() in ("null", "~") else meant))
        begins = None
    return found


def _with(settings: Any, path: list[str], value: Any) -> Any:
    """A copy with one nested setting replaced. A list's item is named by its place or its type."""
    if not path:
        return value
    step, *rest = path
    if isinstance(settings, list):
        types = [each.get("type") if isinstance(each, dict) else None for each in settings]
        places = {str(at): at for at in range(len(settings))}
        places |= {name: at for at, name in enumerate(types) if types.count(name) == 1 and name}
        if step.lower() not in places:
            raise DefinitionError(f"{step} is not in that list, which has: {', '.join(places)}.")
        at = places[step.lower()]
        return [*settings[:at], _with(settings[at], rest, value), *settings[at + 1 :]]
    if settings is not None and not isinstance(settings, dict):
        raise DefinitionError(f"the setting before {step} has no keys. Leave out .{step}.")
    settings = settings or {}
    if step not in settings:
        step = next((key for key in settings if key.lower() == step.lower()), step)
    return settings | {step: _with(settings.get(step), rest, value)}
