"""A family: one index's decisions, published in several forms."""

from collections.abc import Mapping
from typing import Any

from indexsmith.core.settings import lower_keys
from indexsmith.errors import DefinitionError, listing
from indexsmith.stages.definition import Definition

DECIDING = (
    "id", "method", "extends", "calendar", "closures", "closures_declared", "disrupted", "removals",
    "portfolio_start", "indices", "extra_rebalances", "versions", "version_of",
)  # fmt: skip
"""What all versions share, with every key of the method itself."""
MEASURING = ("currency", "cash", "price_decimals", "fx_decimals")
"""What changes the returns on which a method decides, unless its versions follow its decisions."""


def version_keys(head: Definition, name: str, inherited: Mapping[str, Any]) -> dict[str, Any]:
    """The whole definition of a version, from the keys that it inherits."""
    own = head.versions[name]
    later = [lower_keys(each) for each in own.get("amendments") or () if isinstance(each, dict)]
    written = {key for each in (own, *later) for key in each}
    shared = {*DECIDING, *type(head).model_fields.keys() - Definition.model_fields.keys()}
    if fixed := sorted(written & (shared | set(MEASURING if head.VERSIONS == "repeat" else ()))):
        raise DefinitionError(
            f"versions.{name}: {listing(fixed)} could change the decisions, which all versions "
            f"share. For that, write an index of its own with extends: {head.id}."
        )
    # A key that a version sets is its own, whatever the family's amendments do to it.
    amendments = (
        {key: value for key, value in each.items() if key not in own}
        for each in inherited.get("amendments", ())
    )
    amendments_kept = [each for each in amendments if each.keys() - {"from", "reason"}]
    keys = {**inherited, "name": head.name and f"{head.name} ({name})", **own}
    keys |= {"id": name, "version_of": head.id, "versions": {}, "indices": dict(head.indices)}
    if isinstance(own.get("amendments", []), list):
        keys["amendments"] = [*amendments_kept, *own.get("amendments", [])]
    if head.VERSIONS == "follow":
        keys["indices"] |= {head.id: head}
    if head.VERSIONS != "given" or head.portfolio_start:
        keys["portfolio_start"] = head.inception
    return keys


def check_dates(head: Definition, version: Definition) -> None:
    outlasts = head.end and not (version.end and version.end <= head.end)
    if head.VERSIONS == "follow" and (version.start < head.start or outlasts):
        raise DefinitionError(
            f"versions.{version.id} follows {head.id}, so it cannot start earlier or end later."
        )
