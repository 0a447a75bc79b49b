"""The few settings of an index that its arithmetic depends on."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Conventions:
    index: str
    """The id by which a refusal names it."""
    variant: Literal["price", "net", "gross"]
    withholding: Mapping[str, float]
    formula: Literal["divisor", "shares"]
    removals: Literal["at_once", "at_rebalance"]
    divisor_decimals: int | None
    holds_total_returns: bool
