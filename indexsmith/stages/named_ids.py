"""The securities that a definition names, under the ids by which they are calculated."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import BaseModel

from indexsmith.core.settings import Day, day
from indexsmith.errors import DataError
from indexsmith.market.renames import Renames
from indexsmith.stages.definition import Definition

NAMING = frozenset(
    {"weights", "components", "assets", "ids", "equity", "defensive", "volatility_index"}
)
"""The keys of a method, at any depth, that ask for securities by id."""
LIMITING = frozenset({"cap", "floor", "weight"})
"""Those of a constraint, which are by id unless it is `per` something else."""


def own_keys(definition: Definition) -> list[str]:
    return [key for key in type(definition).model_fields if key not in Definition.model_fields]


def under_first_ids(definition: Definition, rules: Definition, renames: Renames) -> Definition:
    """One mandate's `rules`. An id means the security that had it when its key came into force."""
    if not renames:
        return rules
    begins = rules.taking_over.selection_day if rules.taking_over else definition.start_day

    def since(key: str) -> Day:
        set_on = (day(each.since) for each in definition.amendments if key in each.values)
        return max([definition.start_day, *(each for each in set_on if each <= begins)])

    keys = {
        key: _mapped(key, getattr(rules, key), partial(renames.security, on=since(key)))
        for key in own_keys(rules)
    }
    return rules.model_copy(update=keys)


def ids_named(rules: Definition) -> set[str]:
    found: set[str] = set()

    def note(name: str) -> str:
        found.add(name)
        return name

    for key in own_keys(rules):
        _mapped(key, getattr(rules, key), note, NAMING)
    return found


def _mapped(
    key: str, value: Any, new: Callable[[str], str], keys: frozenset[str] = NAMING | LIMITING
) -> Any:
    if isinstance(value, BaseModel):
        if (getattr(value, "per", None) or "id").lower() != "id":
            keys -= LIMITING
        own = {name: getattr(value, name) for name in type(value).model_fields}
        changed = {name: _mapped(name, each, new, keys) for name, each in own.items()}
        return value if changed == own else value.model_copy(update=changed)
    if isinstance(value, str):
        return new(value) if key in keys & NAMING else value
    if not isinstance(value, dict | tuple):
        return value
    if key in keys and all(isinstance(each, str) for each in value):
        ids = _each_once(key, {name: new(name) for name in value})
        return dict(zip(ids, value.values(), strict=True)) if isinstance(value, dict) else ids
    if isinstance(value, dict):
        return {name: _mapped("", each, new, keys) for name, each in value.items()}
    parts = tuple(_mapped("", each, new, keys) for each in value)
    return value if parts == value else parts


def _each_once(key: str, securities: dict[str, str]) -> tuple[str, ...]:
    first: dict[str, str] = {}
    for name, security in securities.items():
        if first.setdefault(security, name) != name:
            raise DataError(
                f"The definition has both {first[security]} and {name} under {key}, but a rename "
                "makes them one security. Name it once or, if they are two, withdraw the rename."
            )
    return tuple(first)
