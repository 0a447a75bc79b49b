"""A change to a definition's keys from a date."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic_core import InitErrorDetails

from indexsmith.core.settings import Date, Id, Settings
from indexsmith.errors import listing

FIXED = (
    "id",
    "method",
    "currency",
    "start",
    "base",
    "portfolio_start",
    "amendments",
    "extends",
    "versions",
    "version_of",
)
"""What makes an index that index, or is over by the time that it has begun."""
DAY_LISTS = ("closures", "disrupted")
OF_THE_WHOLE = (*DAY_LISTS, "closures_declared", "live", "end", "indices")
"""Keys that carry their own dates or only declare something, so that one value serves all days."""

AMENDED = {"amended": True}
"""The context in which the rules after an amendment are validated."""


class Amendment(Settings):
    """Its other keys replace the definition's, each whole."""

    model_config = ConfigDict(extra="allow")

    since: Date = Field(alias="from")
    """The first day of the new rules."""
    reason: Id

    _values: dict[str, Any] = {}  # noqa: RUF012  # Pydantic copies it.

    @property
    def written(self) -> dict[str, Any]:
        """The keys that it replaces, as a file would have them. Their order means nothing."""
        return dict(sorted((self.model_extra or {}).items()))

    @property
    def values(self) -> dict[str, Any]:
        """The same, as the definition that it belongs to has read them."""
        return self._values

    def __str__(self) -> str:
        return f"{self.reason} ({', '.join(self.written)})"

    def read_as(self, rules: Settings) -> Amendment:
        spelled_out = rules.model_dump(mode="json", include=set(self.written))
        read = Amendment.model_validate(self._as_written() | spelled_out)
        read._values = {key: getattr(rules, key) for key in self.written}
        return read

    @model_validator(mode="after")
    def _changes_what_can_change(self) -> Self:
        if fixed := [key for key in FIXED if key in self.written]:
            raise ValueError(f"{listing(fixed)} cannot be amended; that takes a new index")
        if not self.written:
            raise ValueError("it changes nothing; write the new keys beside from and reason")
        return self

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        return {"from": self.since, "reason": self.reason} | self.written


def _in_order(amendments: tuple[Amendment, ...]) -> tuple[Amendment, ...]:
    seen = set()
    for each in amendments:
        for key in each.written:
            if (each.since, key) in seen:
                raise ValueError(f"two of them replace {key} from {each.since}; keep one")
            seen.add((each.since, key))
    return tuple(sorted(amendments, key=lambda each: each.since))


Amendments = Annotated[tuple[Amendment, ...], AfterValidator(_in_order)]


def read(definition: Settings, amendments: tuple[Amendment, ...]) -> dict[str, Any]:
    """The keys to set once each amendment has proved valid on top of those before it."""
    model = type(definition)
    keys = definition.model_dump(mode="json", exclude={"amendments", "indices"})
    whole = {key: getattr(definition, key) for key in OF_THE_WHOLE}
    model.model_validate(keys | {"indices": whole["indices"]})  # Its own faults come first.

    done: list[Amendment] = []
    for since in dict.fromkeys(each.since for each in amendments):
        # Those of one day are one change, which need only be valid as a whole.
        together = [each for each in amendments if each.since == since]
        keys |= {"indices": whole["indices"], "start": since, "portfolio_start": None}
        for each in together:
            keys |= each.written | _held(whole["indices"], each)
        try:
            rules = model.model_validate(keys, context=AMENDED)
        except ValidationError as error:
            raise _located(error, since) from None
        for each in together:
            done.append(each.read_as(rules))
            whole |= _of_the_whole(whole, done[-1])
    return whole | {"amendments": tuple(done)}


def _of_the_whole(whole: Mapping[str, Any], amendment: Amendment) -> dict[str, Any]:
    since = amendment.since
    new = {key: value for key, value in amendment.values.items() if key in OF_THE_WHOLE}
    for key in new.keys() & set(DAY_LISTS):
        new[key] = _continued(whole[key], since, new[key])
    if "closures" in new:
        declared = dict.fromkeys(set(new["closures"]) - set(whole["closures"]), since)
        declared |= whole["closures_declared"]
        new["closures_declared"] = {on: declared[on] for on in new["closures"] if on in declared}
    return new | {"indices": new.get("indices", {}) | whole["indices"]}


def _held(declared: Mapping[str, Any], amendment: Amendment) -> dict[str, Any]:
    """Its `indices`. An index has one definition, so one that is declared already stays."""
    written = amendment.values.get("indices", amendment.written.get("indices"))
    if not isinstance(written, Mapping):
        return {}
    for name in written.keys() & declared.keys():
        if getattr(written[name], "id", None) != declared[name].id:
            raise ValueError(
                f"the amendment from {amendment.since} makes {name} another index than it was; "
                "give the new one a component id of its own"
            )
    return {"indices": {name: declared.get(name, index) for name, index in written.items()}}


def _continued(
    before: Iterable[dt.date], since: dt.date, after: Iterable[dt.date]
) -> tuple[dt.date, ...]:
    return (*(each for each in before if each < since), *(each for each in after if each >= since))


def _located(error: ValidationError, since: dt.date) -> ValidationError:
    faults = [
        InitErrorDetails(
            type=fault["type"],
            loc=("amendments", str(since), *fault["loc"]),
            input=fault["input"],
            ctx=fault.get("ctx", {}),
        )
        for fault in error.errors()
    ]
    return ValidationError.from_exception_data(error.title, faults)
