"""Days as guidelines name them: the last of the month, the third Friday, the 15th."""

import re
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from indexsmith.core.calendars import BusinessDays
from indexsmith.core.settings import AnyCase, Day, lower
from indexsmith.errors import misspelt

NTH = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
DAY_RULES = [*NTH, *(f"{nth} {weekday}" for nth in NTH for weekday in WEEKDAYS)]

_NTH, _WEEKDAY = "|".join(NTH), "|".join(WEEKDAYS)
_RULE = re.compile(
    rf"{_NTH}|{_WEEKDAY}|[1-9]|[12]\d|3[01]|(({_WEEKDAY}) (before|after) )?({_NTH}) ({_WEEKDAY})"
)


def _day_rule(text: str) -> str:
    rule = " ".join(word for word in text.lower().replace("_", " ").split() if word != "the")
    if not _RULE.fullmatch(rule):
        raise ValueError(
            f"{text} is no rule such as first, last, 15, third friday or wednesday before second "
            f"friday.{misspelt(rule, DAY_RULES)}"
        )
    return rule


def _month_number(month: Any) -> Any:
    if not isinstance(month, str) or month.strip().isdecimal():
        return month
    for number, name in enumerate(MONTHS, start=1):
        if len(lower(month)) >= 3 and name.startswith(lower(month)):
            return number
    raise ValueError(f"{month} is no month, such as 3 or March.{misspelt(lower(month), MONTHS)}")


DayRule = Annotated[
    str,
    AfterValidator(_day_rule),
    WithJsonSchema({"anyOf": [{"enum": DAY_RULES}, {"pattern": f"^({_RULE.pattern})$"}]}),
]
_Number = Annotated[int, Field(ge=1, le=12)]
Month = Annotated[_Number, BeforeValidator(_month_number, json_schema_input_type=_Number | str)]
Roll = Annotated[Literal["next", "previous"], AnyCase]


def suits(rule: str, every: str) -> bool:
    """Whether the rule names a day in each week, or in each month."""
    return rule in (*NTH, *WEEKDAYS) if every == "week" else rule not in WEEKDAYS


def named_day(days: BusinessDays, rule: str, period: tuple[Day, Day], on_holiday: Roll) -> Day:
    """The business day that the rule names in a week or a month, given by its first and last."""
    first, last = period
    if rule == "last":
        return days.on_or_before(last)
    if rule in NTH:
        return days.shift(days.on_or_after(first), NTH[rule])
    date = first + pd.Timedelta(days=_days_into(rule, first, (last - first).days + 1))
    return days.on_or_after(date) if on_holiday == "next" else days.on_or_before(date)


def _days_into(rule: str, first: Day, length: int) -> int:
    match rule.split():
        case [word]:
            return min(int(word), length) - 1 if word.isdecimal() else WEEKDAYS.index(word)
        case [nth, weekday]:
            return range((WEEKDAYS.index(weekday) - first.day_of_week) % 7, length, 7)[NTH[nth]]
    weekday, side, nth, other = rule.split()
    sign = 1 if side == "after" else -1
    gap = sign * (WEEKDAYS.index(weekday) - WEEKDAYS.index(other)) % 7 or 7
    return _days_into(f"{nth} {other}", first, length) + sign * gap
