"""A definition as it is recorded beside its levels, and what may change in it afterwards."""

import hashlib
import json
from typing import Any

from indexsmith.stages.definition import Definition

FORWARD_LOOKING = {"name", "corrections", "closures", "disrupted", "live", "end", "withholding"}
"""Keys that may change without a restatement, as long as no published row would."""


def as_json(definition: Definition) -> str:
    """Every key, defaults included, so that it means the same to a release with other defaults."""
    return json.dumps(definition.model_dump(mode="json"), ensure_ascii=False)


def fingerprint(definition: Definition) -> str:
    return hashlib.sha256(as_json(definition).encode()).hexdigest()


def changed_keys(old: Definition, new: Definition) -> list[str]:
    """The keys that differ. A held index answers for its own changes, so only its id counts."""
    before, after = (_comparable(definition) for definition in (old, new))
    return sorted(key for key in before | after if before.get(key) != after.get(key))


def _comparable(definition: Definition) -> dict[str, Any]:
    # Continuing a calendar only adds days, and those already published are guarded apart.
    keys = definition.model_dump(mode="json", exclude={"calendar": {"continued_to"}})
    return keys | {"indices": {name: held["id"] for name, held in keys.get("indices", {}).items()}}
