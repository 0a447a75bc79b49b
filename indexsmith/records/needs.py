"""What a method asks of the market data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from indexsmith.core.settings import Day


@dataclass(frozen=True)
class Needs:
    first_day: Day
    """Where the look-back begins."""
    components: Mapping[str, Day]
    """Every series that may be held, and the day from which it is read."""
    required: Mapping[str, Day] = field(default_factory=dict)
    """Series that must have a close, their own or a proxy's, by the given day."""
    leaving: Mapping[str, Day] = field(default_factory=dict)
    """The last day on which a component's close matters, where that is known in advance."""
    signal_series: tuple[str, ...] = ()
    """Price series that are read but never held."""
    tables: tuple[str, ...] = ()
    """Reference tables that must exist."""
    columns: tuple[tuple[str, str], ...] = ()
    """Optional columns that must exist, as table and column."""
    compositions: tuple[str, ...] = ()
    """Indices whose rows in the compositions table are read, if there are any."""
    fields: tuple[str, ...] = ()
    """Columns of the fields table."""
    open_universe: bool = False
    """Whether the components are only candidates, of which many may have ceased to trade."""
    remedy: str = "set a later start"
    """How to shorten the look-back."""

    def then(self, later: "Needs", sold_by: Day) -> "Needs":
        """With those of amended rules. What they no longer hold is gone after `sold_by`."""
        both = {each.name: _both(self, later, each.name) for each in fields(self)}
        leaving = {
            name: min(self.leaving.get(name, sold_by), sold_by)
            for name in self.components.keys() - later.components.keys()
        }
        return replace(Needs(**both), leaving=leaving | dict(later.leaving), remedy=later.remedy)


def _both(earlier: Needs, later: Needs, name: str) -> Any:
    one, other = getattr(earlier, name), getattr(later, name)
    if isinstance(one, Mapping):
        return {**one, **other} | {key: min(one[key], other[key]) for key in one if key in other}
    if isinstance(one, tuple):
        return tuple(dict.fromkeys(one + other))
    return one or other if isinstance(one, bool) else min(one, other)
