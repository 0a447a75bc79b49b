"""Checks on the inputs that an index is about to use. A finding rests on no later close."""

from indexsmith.quality.findings import (
    CHECKS,
    FINDINGS,
    Check,
    can_be_accepted,
    refusal,
    standing,
    summary,
    told,
    unaccepted,
)
from indexsmith.quality.inspection import inspect
from indexsmith.quality.staleness import STALE
from indexsmith.quality.suspensions import HOLDING_CHECKS, inspect_holdings, warnings_on_holdings

__all__ = [
    "CHECKS",
    "FINDINGS",
    "HOLDING_CHECKS",
    "STALE",
    "Check",
    "can_be_accepted",
    "inspect",
    "inspect_holdings",
    "refusal",
    "standing",
    "summary",
    "told",
    "unaccepted",
    "warnings_on_holdings",
]
