"""The few settings of an index that its arithmetic depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from indexsmith.core.settings import Day


@dataclass(frozen=True)
class Conventions:
    index: str = field(compare=False)
    """The id by which a refusal names it."""
    variant: Literal["price", "net", "gross"]
    withholding: Mapping[str, float]
    formula: Literal["divisor", "shares"]
    removals: Literal["at_once", "at_rebalance"]
    divisor_decimals: int | None
    holds_total_returns: bool
    reinvest: Literal["open", "close"] = "open"
    cash_account: str | None = None
    """The component that takes what cannot be held. Without one, all the others share it."""
    floor_at_zero: bool = False
    withholding_by_id: Mapping[str, float] = field(default_factory=dict)
    amended: tuple[tuple[Day, "Conventions"], ...] = ()
    """Those that replace these, each with its first day."""

    def on(self, day: Day) -> "Conventions":
        in_force = [each for since, each in self.amended if since <= day]
        return in_force[-1] if in_force else replace(self, amended=())
