"""Which stocks a selection takes, and in what weights."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from tests.indexsmith.methods.markets import (
    dated,
    first_review,
    index,
    market,
    reasons,
    walks,
    weekdays,
    weights_on,
)

DAY = "2024-05-31"
DAYS = weekdays("2024-01-01", "2024-07-31")
FLAT = pd.DataFrame(1.0, DAYS, list("ABCDE"))
SIZED = market(FLAT, shares=dated(DAYS[0], "float_shares", {"A": 60, "B": 25, "C": 10, "D": 5}))
MOVING = walks(DAYS, {"A": 0.1, "B": 0.2, "C": 0.4})


def weights(data, **keys):
    return weights_on(first_review(data, DAY, **keys), DAY)


def test_a_list_of_ids_is_a_universe():
    assert weights(SIZED, universe=["D", "A"]) == {"A": 0.5, "D": 0.5}
    with pytest.raises(IndexsmithError, match=r"names AA, which .* Did you mean A\?"):
        weights(SIZED, universe=["AA", "B"])


def test_a_listed_stock_without_a_close_yet_is_recorded():
    data = market(FLAT.assign(B=FLAT.loc["2024-06-03":, "B"]))
    result = first_review(data, DAY, universe=["A", "B"])
    assert reasons(result, DAY) == {("B", "universe"): "no close yet"}


def test_what_exceeds_the_cap_is_spread_until_nothing_does():
    result = first_review(SIZED, DAY, weighting={"type": "free_float_value", "cap": 0.35})
    # A's excess lifts B to 65% × 25/40 = 41%, so C and D share the last 30%.
    assert weights_on(result, DAY) == pytest.approx({"A": 0.35, "B": 0.35, "C": 0.2, "D": 0.1})
    assert reasons(result, DAY) == {("E", "free_float_value"): "no value to weight by"}


def test_too_few_stocks_for_the_cap_are_refused():
    with pytest.raises(IndexsmithError, match=r"only 4 stocks are eligible .* needs 5"):
        weights(SIZED, weighting={"type": "free_float_value", "cap": 0.2})


def test_inverse_volatility_leaves_out_a_stock_that_does_not_move():
    inverse = 1 / np.log(MOVING[:DAY]).diff().iloc[-60:].std()
    result = weights(
        market(MOVING.assign(D=1.0)), weighting={"type": "inverse_volatility", "days": 60}
    )
    assert result == pytest.approx((inverse / inverse.sum()).to_dict())


@pytest.mark.parametrize("downside", [False, True])
def test_optimised_weights_are_solved_among_the_selected(downside):
    closes = MOVING[:DAY].iloc[-61:]
    years = closes.index.to_series().diff().dt.days / 365
    returns = np.log(closes[["A", "B"]]).diff().div(years**0.5, axis=0).dropna()
    spread = returns.clip(upper=0) if downside else returns - returns.mean()
    (aa, ab), (_, bb) = (spread.T @ spread).to_numpy()
    in_a = (bb - ab) / (aa + bb - 2 * ab)  # The least variance of two assets.
    result = weights(
        market(MOVING),
        rank=[{"measure": {"type": "volatility", "days": 60}, "lowest_first": True}],
        select={"top": 2},
        optimiser={"risk": {"returns": 60, "span": 1, "downside": downside}},
        weighting="optimised",
    )
    assert result == pytest.approx({"A": in_a, "B": 1 - in_a}, abs=1e-5)


@pytest.mark.parametrize(
    ("buffer", "june", "july"), [(0, "CD", "DE"), (1, "AC", "DE"), (2, "AB", "AB")]
)
def test_a_member_stays_while_it_ranks_within_the_buffer(buffer, june, july):
    orders = {"2024-05-01": "ABCDE", "2024-06-03": "CDABE", "2024-07-01": "DEBAC"}
    shares = pd.concat(
        dated(date, "float_shares", dict(zip(order, [5, 4, 3, 2, 1], strict=True)))
        for date, order in orders.items()
    )
    rules = {"rank": ["free_float_value"], "select": {"top": 2, "buffer": buffer}}
    keys = index("selection", DAY, rebalance="month_end", universe=list("ABCDE"), **rules)
    result = calculate(keys, market(FLAT, shares=shares))
    held = ["".join(weights_on(result, date)) for date in (DAY, "2024-06-28", "2024-07-31")]
    assert held == ["AB", june, july]
