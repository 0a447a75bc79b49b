"""Which vendor has a series, and what stands in for one that none has."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from indexsmith.downloads.series import Download, Request, Requirement

USUAL_VENDOR = {"prices": "Yahoo", "rates": "FRED", "fx": "ECB"}
LATENESS = {"Cboe": timedelta(hours=13)}
"""Cboe's daily file comes hours after the close, so it is given until the next morning."""


@dataclass(frozen=True)
class Entry:
    vendor: str
    symbol: str
    free: bool = True
    proxy: str | None = None
    which: str | None = None
    """What the proxy is, in words."""

    @property
    def download(self) -> Callable[[Request], Download]:
        # Imported late, because yfinance takes a second to load.
        return import_module(f"indexsmith.downloads.{self.vendor.lower()}").download


def entry_for(required: Requirement) -> Entry:
    listed = _listed().get(required.table.name, {}).get(required.id, {})
    return replace(Entry(USUAL_VENDOR[required.table.name], required.id), **listed)


def lateness_of(series: str) -> timedelta:
    return LATENESS.get(_listed()["prices"].get(series, {}).get("vendor", ""), timedelta())


@cache
def _listed() -> dict[str, dict[str, dict[str, Any]]]:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
