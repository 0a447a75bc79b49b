"""Checks on the inputs that an index is about to use. A finding rests on nothing dated later."""

from indexsmith.quality.findings import CHECKS, FINDINGS, refusal, summary, unaccepted
from indexsmith.quality.inspection import inspect
from indexsmith.quality.staleness import STALE

__all__ = ["CHECKS", "FINDINGS", "STALE", "inspect", "refusal", "summary", "unaccepted"]
