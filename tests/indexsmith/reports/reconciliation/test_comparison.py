import numpy as np
import pandas as pd
import pytest

from indexsmith.errors import DataError
from indexsmith.reports.reconciliation import compare

DAYS = pd.bdate_range("2020-01-01", periods=750)
TRUE = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 750).cumsum()), DAYS)
OURS = pd.DataFrame({"date": DAYS, "unrounded": TRUE.array, "level": TRUE.round(2).array})


def chained_from_rounded_levels():
    levels = [round(TRUE.iloc[0], 2)]
    for growth in (TRUE / TRUE.shift())[1:]:
        levels.append(round(levels[-1] * growth, 2))
    return pd.Series(levels, DAYS)


@pytest.mark.parametrize(
    "official",
    [
        TRUE,
        TRUE.round(2),
        TRUE.round(0),
        TRUE.round(2) * 12.3456789,
        (TRUE.round(2) / 50).round(3),
        TRUE.round(2).astype("float32").astype(float),
        pd.concat([TRUE[:300].round(1), TRUE[300:].round(4)]),
        chained_from_rounded_levels(),
    ],
)
def test_rounding_and_rebasing_are_no_break(official):
    assert compare(OURS, official, 2).agrees


def test_a_step_is_one_break_however_long_the_levels_stay_apart():
    official = (TRUE * np.where(DAYS[100] <= DAYS, 1.0005, 1)).round(2)
    breaks = compare(OURS, official, 2).breaks
    assert list(breaks.index) == [DAYS[100]]
    assert breaks["gap"].item() == pytest.approx(0.0005, abs=1.5e-4)


def test_a_few_round_levels_are_not_taken_for_coarse_ones():
    ours = OURS[:2].assign(unrounded=[100, 101.2])
    assert not compare(ours, pd.Series([100.0, 101.0], DAYS[:2]), 2).agrees


def test_a_fee_that_hides_in_the_rounding_is_found_as_drift():
    comparison = compare(OURS, (TRUE * (1 - 2e-5) ** np.arange(750)).round(2), 2)
    assert comparison.breaks.empty
    assert not comparison.agrees
    assert comparison.drift == pytest.approx(-749 * 2e-5, abs=2e-4)


def test_returns_are_compared_across_days_that_one_side_lacks():
    extra = pd.Series(1.0, pd.to_datetime(["2019-12-31", "2020-01-04"]))
    comparison = compare(OURS, pd.concat([TRUE[:20].drop(DAYS[[5, 6]]), extra]), 2)
    assert comparison.agrees
    assert comparison.steps.at[DAYS[7], "since"] == DAYS[4]
    assert list(comparison.only_ours) == list(DAYS[[5, 6]])
    assert list(comparison.only_official) == [pd.Timestamp("2020-01-04")]


@pytest.mark.parametrize(
    ("official", "message"),
    [
        (TRUE[:1], "nothing to compare"),
        (TRUE.shift(5000, freq="D"), "nothing to compare"),
        (TRUE.mask(DAYS[1] == DAYS, 0), "level of 2020-01-02 is 0"),
    ],
)
def test_refusals(official, message):
    with pytest.raises(DataError, match=message):
        compare(OURS, official, 2)


def test_levels_that_move_in_steps_of_five_cents_are_no_break():
    comparison = compare(OURS, (TRUE * 20).round() / 20, 2)
    assert comparison.agrees
    assert comparison.tick == pytest.approx(0.05)
    assert compare(OURS, TRUE.round(2), 2).tick == pytest.approx(0.01)


def test_a_tolerance_ignores_small_gaps_unless_they_add_up():
    step = (TRUE * np.where(DAYS[100] <= DAYS, 1.0008, 1)).round(4)
    assert compare(OURS, step, 4, tolerance=9e-4).agrees
    assert len(compare(OURS, step, 4, tolerance=7e-4).breaks) == 1
    assert compare(OURS, TRUE * 1.0001 ** np.arange(750), 4, tolerance=2e-4).drifts


def test_one_bad_day_does_not_decide_which_settings_fit_best():
    bad_day = np.where(DAYS[100] <= DAYS, 1.05, 1)
    official = (TRUE * bad_day).round(4)
    noise = np.exp(np.random.default_rng(1).normal(0, 2e-4, 750).cumsum())
    lucky = OURS.assign(unrounded=OURS["unrounded"] * noise * bad_day**0.1)
    right, wrong = (compare(each, official, 4) for each in (OURS, lucky))
    assert wrong.tracking_error < right.tracking_error
    assert right.typical_gap < wrong.typical_gap / 10
