"""Dagster definitions and jobs, and the command line that drives them."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path


def _import_own(package: str, witness: str) -> None:
    """Dagster looks in the working folder first, where a project may have the same name."""
    spec = PathFinder.find_spec(package, [str(Path(__file__).parents[1])])
    if package not in sys.modules and spec and spec.loader:
        sys.modules[package] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[package])
    if not find_spec(f"{package}.{witness}"):
        raise ImportError(
            f"indexsmith has a package `{package}`, but another of that name is already imported. "
            "Load pipelines.definitions as a code location of its own."
        )


_import_own("resources", witness="bulk_events")
_import_own("assets", witness="total_returns")
