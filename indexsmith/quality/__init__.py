"""Checks on the inputs that an index is about to use. A finding rests on no later close."""

from indexsmith.quality.findings import (
    CHECKS,
    FINDINGS,
    can_be_accepted,
    refusal,
    standing,
    summary,
    unaccepted,
)
from indexsmith.quality.inspection import inspect
from indexsmith.quality.staleness import STALE

__all__ = [
    "CHECKS",
    "FINDINGS",
    "STALE",
    "can_be_accepted",
    "inspect",
    "refusal",
    "standing",
    "summary",
    "unaccepted",
]
