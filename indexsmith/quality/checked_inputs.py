"""Frozen inputs with their findings, kept for the next back-test that only has other weights."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.market.market import Market
from indexsmith.quality.inspection import inspect
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import needs_of
from indexsmith.stages.raw_prices import freeze


class CheckedInputs(NamedTuple):
    raw: RawPrices
    findings: pd.DataFrame


_latest: WeakKeyDictionary[Market, tuple[object, CheckedInputs]] = WeakKeyDictionary()
"""One for each market, which it does not outlive."""


def checked_inputs(definition: Definition, market: Market, last_day: Day) -> CheckedInputs:
    """The weights bear on the inputs only through the needs. Any other key may bear directly."""
    rules = type(definition), definition.business_days, definition.model_dump(exclude={"weights"})
    asked = rules, needs_of(definition, market, last_day), last_day
    if (kept := _latest.pop(market, None)) is None or kept[0] != asked:
        del kept  # Its memory is free for the new ones.
        raw = freeze(definition, market, last_day)
        kept = asked, CheckedInputs(raw, inspect(definition, raw, market))
    _latest[market] = kept
    return kept[1]
