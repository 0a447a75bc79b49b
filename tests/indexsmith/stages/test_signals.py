"""A run that knows the earlier signals solves only the new days' problems."""

import pandas as pd
import pytest

from indexsmith.core.settings import day
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.methods import dynamic_allocation
from indexsmith.optimisation.ladder import maximise
from indexsmith.parts import optimiser
from indexsmith.records.signals import Signals
from indexsmith.stages.raw_prices import freeze
from indexsmith.stages.signals import signals
from indexsmith.stages.total_returns import total_returns
from tests.indexsmith.methods import test_dynamic_allocation as allocation
from tests.indexsmith.methods import test_selection as selection

TARGET = [{"type": "volatility_target", "target": 0.1, "window": 2}]
SOLAQ = {"extends": "solaq", "start": selection.START}


@pytest.mark.parametrize(
    ("keys", "data", "selection_day", "solves"),
    [
        # Three sub-baskets and the portfolio.
        ({"extends": "smidai2"} | allocation.SMALL, allocation.DATA, "2021-02-22", 4),
        (SOLAQ, selection.stocks(), selection.REVIEW, 1),
        (SOLAQ | {"overlays": TARGET}, selection.stocks(), selection.REVIEW, 1),
    ],
    ids=["smidai2", "solaq", "solaq with an overlay"],
)
def test_only_a_selection_day_optimises(keys, data, selection_day, solves, monkeypatch):
    definition, calls = load_definition(keys), []
    for module in (dynamic_allocation, optimiser):
        monkeypatch.setattr(module, "maximise", lambda *given: calls.append(1) or maximise(*given))

    def run(offset, known=None):
        calls.clear()
        last = definition.business_days.shift(day(selection_day), offset)
        raw = freeze(definition, Market.of(data), last)
        return signals(definition, raw, total_returns(definition, raw), known), len(calls)

    known, _ = run(-1)
    known, on_the_day = run(0, known)
    known, the_day_after = run(1, known)
    at_once, in_all = run(1)
    assert (on_the_day, the_day_after) == (solves, 0)
    assert in_all > solves
    for table in Signals.TABLES:
        pd.testing.assert_frame_equal(known.rows(table), at_once.rows(table), check_exact=True)
