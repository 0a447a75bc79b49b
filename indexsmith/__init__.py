"""An open calculation agent for rules-based financial indices.

The names here are the public interface. Every module below them is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from indexsmith.calculation import Result, calculate
    from indexsmith.errors import IndexsmithError
    from indexsmith.home import Home
    from indexsmith.methods.external import Method
    from indexsmith.readers.market_data import MarketData

__all__ = ["Home", "IndexsmithError", "MarketData", "Method", "Result", "calculate"]

# Imported on first use, so that a command which calculates nothing does not wait for them.
_MODULES = {
    "Home": "home",
    "IndexsmithError": "errors",
    "MarketData": "readers.market_data",
    "Method": "methods.external",
    "Result": "calculation",
    "calculate": "calculation",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'indexsmith' has no attribute {name!r}")
    return getattr(import_module(f"indexsmith.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
