"""A definition as it is recorded beside its levels, and what may change in it afterwards."""

import datetime as dt
import hashlib
import json
from typing import Any

from indexsmith.stages.definition import Definition

FORWARD_LOOKING = {
    "name", "identifiers", "corrections", "closures", "closures_declared", "disrupted", "live",
    "end", "withholding", "withholding_by_id",
    "extra_rebalances", "fx_wait_hours", "versions",
}  # fmt: skip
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


def amended_through(definition: Definition, last: dt.date) -> dict[tuple[str, str], Any]:
    """What the amendments up to a day set, by their day and the key."""
    return {
        (each["from"], key): value
        for each in _comparable(definition).get("amendments", ())
        for key, value in each.items()
        if each["from"] <= last.isoformat() and key not in ("from", "reason")
    }


def _comparable(definition: Definition) -> dict[str, Any]:
    # Continuing a calendar only adds days, and those already published are guarded apart.
    keys = definition.model_dump(mode="json", exclude={"calendar": {"continued_to"}})
    for each in (keys, *keys.get("amendments", ())):
        if "indices" in each:
            each["indices"] = {name: held["id"] for name, held in each["indices"].items()}
    return keys
