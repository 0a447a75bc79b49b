"""Whether the free history reaches back to an index's start, and if not, what start it allows."""

from bisect import bisect_left

from indexsmith.core.settings import Day
from indexsmith.downloads.errors import FetchError
from indexsmith.market.market import Market
from indexsmith.stages.definition import Definition


def check_history(definition: Definition, market: Market, today: Day) -> None:
    late = _too_late(definition, market)
    if not late:
        return
    lines = [f"The free history does not reach back to the start of {definition.id}:", *late]
    days = definition.business_days.between(definition.start_day, today)

    def suffices(start: Day) -> bool:
        return not _too_late(definition.model_copy(update={"start": start.date()}), market)

    remedy = f"Load earlier prices or a proxy, or {definition.needs(market).remedy}."
    for start in days[bisect_left(days, True, key=suffices) :][:1]:
        variant = f"{definition.id}_{start.year}"
        remedy = (
            f"Load earlier prices, or start later. For that, save this line as {variant}.yaml "
            f"and fetch and run that file:\n    "
            f"{{extends: {definition.id}, id: {variant}, start: {start:%Y-%m-%d}}}"
        )
    raise FetchError("\n  ".join([*lines, remedy]))


def _too_late(definition: Definition, market: Market) -> list[str]:
    required = definition.needs(market).required
    begins = market.first_closes(required.keys() - definition.indices.keys())
    return [
        f"{name} is needed from {required[name]:%Y-%m-%d}, and can be had from {first:%Y-%m-%d}."
        for name, first in sorted(begins.items())
        if first > required[name]
    ]
