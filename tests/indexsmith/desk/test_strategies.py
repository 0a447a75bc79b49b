"""Strategy indices in daily use."""

import pandas as pd
import pytest

from indexsmith.desk.planning import plan
from tests.desk import DAYS
from tests.indexsmith.desk.office import Office, closes, securities

pytestmark = pytest.mark.system


def rates(*percents, first=0):
    return pd.DataFrame({"date": DAYS[first:][: len(percents)], "id": "R", "percent": percents})


def test_a_cash_index_waits_for_its_rate_and_for_nothing_else(tmp_path):
    office = Office(tmp_path, weights={"CASH": 1}, cash="R", level_decimals=4)
    office.load(rates=rates(3.65))
    waiting = plan(office.agent(), DAYS[3])
    assert list(waiting.days) == list(DAYS[:2])
    assert f"{DAYS[2]:%F} waits for the rate R" in waiting.standstill.reason
    office.run(1, files=True)

    office.load(rates=rates(7.3, first=1))
    assert list(plan(office.agent(), DAYS[3]).days) == [DAYS[2]]
    assert office.run(2, files=True) == [100, 100.01, 100.03]
    assert office.corrections().empty
    assert office.verifies()


def test_an_index_that_has_fallen_to_zero_waits_for_nothing(tmp_path):
    office = Office(tmp_path, weights={"A": -4}, scale_weights=False, floor_at_zero=True)
    office.load(prices=closes(A=[100, 130, 100]), securities=securities("A"))
    assert office.run(2, files=True) == [100, 0]
    assert office.file(1, "level")["level"].item() == 0
    office.load(prices=closes(3, A=[101]))
    after = plan(office.agent())
    assert (list(after.days), after.standstill) == ([], None)
    assert office.verifies()


def test_a_published_exposure_stands_when_the_close_behind_it_is_corrected(tmp_path):
    target = {"type": "volatility_target", "target": 0.1, "window": 1, "lag": 0, "band": 0.01}
    keys = {"weights": {"A": 1}, "start": DAYS[1].date(), "overlays": [target]}
    office = Office(tmp_path, **keys)
    office.load(prices=closes(A=[100, 101, 103]), securities=securities("A"))
    office.run(2)
    first, second = office.agent().decisions().of("volatility_target")["exposure"]

    office.load(prices=closes(2, A=[102.5, 104]))
    office.run(3)
    expected = 100 * (1 + first * (102.5 / 101 - 1)) * (1 + second * (104 / 102.5 - 1))
    assert office.levels("unrounded")[-1] == pytest.approx(expected)
