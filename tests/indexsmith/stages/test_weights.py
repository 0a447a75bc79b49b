import pandas as pd
import pytest

import indexsmith
from tests.builders import DAYS, basket, compositions, market, weights_on


def test_weights_are_those_after_the_close_and_any_rebalance():
    data = market({"A": [10] + [13] * 20, "B": [10] * 20 + [12]})
    result = indexsmith.calculate(basket(rebalance="quarter_end"), data)
    assert weights_on(result, 18) == pytest.approx({"A": 65 / 115, "B": 50 / 115})
    assert weights_on(result, 19) == pytest.approx({"A": 0.5, "B": 0.5})
    assert result.levels["unrounded"][20] == pytest.approx(115 * 1.1)


def test_the_look_through_multiplies_out_the_compositions_that_are_known():
    known = [compositions({0: {"X": 3, "Y": 1}}, "A"), compositions({2: {"Y": 1}}, "B")]
    data = market({"A": [10, 10, 12], "B": [10, 10, 8]}, compositions=pd.concat(known))
    rows = indexsmith.calculate(basket(), data).table("look_through")
    assert rows.set_index(["date", "id"])["weight"].to_dict() == pytest.approx(
        {
            (DAYS[0], "B"): 0.5,
            (DAYS[0], "X"): 0.5 * 0.75,
            (DAYS[0], "Y"): 0.5 * 0.25,
            (DAYS[2], "X"): 0.6 * 0.75,
            (DAYS[2], "Y"): 0.6 * 0.25 + 0.4,
        }
    )


def test_a_composition_without_weight_cannot_be_looked_through():
    data = market({"A": [10], "B": [10]}, compositions=compositions({0: {"X": 0}}, "A"))
    with pytest.raises(indexsmith.IndexsmithError, match="composition of A on 2024-03-04 has no"):
        indexsmith.calculate(basket(), data)
