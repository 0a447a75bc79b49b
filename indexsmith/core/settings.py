"""The building blocks of a definition: strict, immutable and forgiving about letter case."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)


def lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def lower_keys(mapping: dict[Any, Any]) -> dict[Any, Any]:
    lowered = {lower(key): value for key, value in mapping.items()}
    if len(lowered) < len(mapping):
        raise ValueError("a key is given twice, in different letter case")
    return lowered


def distinct_keys(spelled: Callable[[Any], Any]) -> BeforeValidator:
    """Refuses keys that become one when tidied, of which the last would silently win."""

    def check(value: Any) -> Any:
        if isinstance(value, dict) and len({spelled(str(key)) for key in value}) < len(value):
            raise ValueError("a key is given twice, spelled differently")
        return value

    return BeforeValidator(check)


def added(default: Any) -> Any:
    """The default of a key that came after the first release.

    The key is recorded only where it has another value, so older definitions keep their
    fingerprints. This default can therefore never change.
    """
    return Field(default=default, exclude_if=lambda value: value == default)


def by_type(value: Any) -> Any:
    """Lets a part that has no settings be named alone: `equal` for `{type: equal}`."""
    if isinstance(value, str):
        return {"type": lower(value)}
    if isinstance(value, dict):
        value = lower_keys(value)
        return value | {"type": lower(value["type"])} if "type" in value else value
    return value


def _year_first(value: Any) -> Any:
    if isinstance(value, dt.date):
        return value
    parts = re.fullmatch(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)([T ]00:00(:00)?)?", str(value).strip())
    if not parts or (not parts[2] and len(parts[3] + parts[4]) < 4):
        raise ValueError(f"write {value} as YYYY-MM-DD, so that day and month cannot be confused")
    return dt.date(int(parts[1]), int(parts[3]), int(parts[4]))


def _index_id(text: str) -> str:
    # It names a file, an asset and a job, so it must be safe as each.
    if not re.fullmatch(r"[a-z0-9][a-z0-9_]{0,63}", text, flags=re.IGNORECASE | re.ASCII):
        raise ValueError("an index id is up to 64 letters, digits and underscores")
    if text.lower() == "market":
        raise ValueError("market is the name of the input tables; choose another id")
    return text


def _code(letters: int, what: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(f"[A-Z]{{{letters}}}", upper(text)):
            raise ValueError(f"{text} is no {what}")
        return upper(text)

    return AfterValidator(check)


def _each_once(ids: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(ids)) < len(ids):
        raise ValueError(f"{next(name for name in ids if ids.count(name) > 1)} is listed twice")
    return ids


def _as_number(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


Day: TypeAlias = pd.Timestamp
IndexId = Annotated[str, AfterValidator(_index_id)]
Date = Annotated[dt.date, BeforeValidator(_year_first)]
Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Ids = Annotated[tuple[Id, ...], AfterValidator(_each_once)]
Currency = Annotated[str, _code(3, "currency code, such as USD")]
Country = Annotated[str, _code(2, "country code, such as US")]
DayCount = Annotated[Literal[360, 365], BeforeValidator(_as_number)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Cap = Annotated[float, Field(ge=0.0001, le=1)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=10_000)]
Lag = Annotated[int, Field(ge=0, le=10_000)]
AnyCase = BeforeValidator(lower)

_NUMBERS = (int, float)


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    WORDS: ClassVar[tuple[str, ...] | None] = None
    """Set where `from_word` takes shorthands: to all of them, or empty if it takes any word."""

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, value: Any) -> Any:
        if isinstance(value, str):
            return cls.from_word(value)
        if not isinstance(value, dict):
            return value
        keys = lower_keys(value)
        for key, field in cls.model_fields.items():
            # To Python, True is also the number 1.
            if isinstance(keys.get(key), bool) and field.annotation in _NUMBERS:
                raise ValueError(f"{key} must be a number, not {keys[key]}")
        return keys

    @classmethod
    def from_word(cls, word: str) -> Any:
        """The settings that a shorthand such as `quarter_end` stands for."""
        return word


def day(date: dt.date | str) -> Day:
    return pd.Timestamp(date).as_unit("us")
