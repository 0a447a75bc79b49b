"""An open calculation agent for rules-based financial indices.

The names here are the public interface. Every module below them is internal.
"""

from indexsmith.calculation import Result, calculate
from indexsmith.errors import IndexsmithError
from indexsmith.market import MarketData
from indexsmith.methods.external import Method

__all__ = ["IndexsmithError", "MarketData", "Method", "Result", "calculate"]
