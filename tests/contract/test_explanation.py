"""Every index can be explained, reconciled and shown, whatever its method."""

import numpy as np

from indexsmith.reports.explanation import explain
from indexsmith.reports.explanation.attribution import attribute
from indexsmith.reports.factsheet import fact_sheet
from indexsmith.reports.reconciliation import compare


def test_the_parts_add_up_to_the_change_on_every_day(whole):
    attribution = attribute(whole._chain)
    points = attribution.totals.sum(axis=1, skipna=False) * attribution.previous
    np.testing.assert_allclose(points, np.diff(whole.levels["unrounded"]), rtol=0, atol=1e-10)


def test_a_day_is_explained_with_its_decision(whole, review_days):
    day = review_days[-1]
    text = whole.explain(day)
    level = whole.levels.set_index("date")["level"][day]
    assert f"{day:%F}: {level:,.2f} " in text
    assert "Decision in force" in text
    assert "SIMULATED" in text
    assert "nan" not in text.split()

    held = whole.weights[whole.weights["date"] == day].iloc[0]
    assert f"after this close, at {held['weight']:.2%}" in explain(whole._chain, day, held["id"])


def test_its_own_levels_reconcile_when_rebased_and_rounded_again(whole):
    official = (whole.levels.set_index("date")["level"] * 7.3).round(2)
    assert compare(whole.levels, official, 2).agrees


def test_its_fact_sheet_shows_the_last_level_as_simulated(whole):
    page = fact_sheet(whole._chain)
    assert f"<dd>{whole.levels['level'].iloc[-1]:,.2f}</dd>" in page
    assert page.index("Simulated data.") < page.index("<h1>")
    assert "nan%" not in page
    assert ",nan" not in page
