import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.stages.nesting import Held, with_indices
from tests.indexsmith.methods.markets import actions, basket, levels, market, walks, weekdays

START = "2024-06-03"
DAYS = weekdays("2024-05-01", "2024-07-31")
CLOSES = walks(DAYS, dict.fromkeys("ABC", 0.3))
GROWTH = CLOSES[START:] / CLOSES.loc[START]
INNER = basket(START, id="inner", weights={"A": 3, "B": 1}, rebalance="never")
INNER_LEVEL = 75 * GROWTH["A"] + 25 * GROWTH["B"]


def holder(inner=INNER, start=START, **keys):
    rules = {"weights": {"HELD": 1, "C": 1}, "rebalance": "never", "indices": {"HELD": inner}}
    return basket(start, **rules | keys)


def look_through(result):
    return result.table("look_through").pivot(index="date", columns="id", values="weight")


def test_a_held_index_is_priced_at_its_published_level():
    result = calculate(holder(), market(CLOSES))
    expected = 0.5 * INNER_LEVEL.round(2) + 50 * GROWTH["C"]
    assert levels(result).tolist() == pytest.approx(expected.tolist(), rel=1e-12)


def test_the_look_through_drifts_daily_and_reaches_the_stocks_at_any_depth():
    middle = holder(id="middle")
    top = holder(middle, weights={"HELD": 4, "A": 1})
    value = GROWTH * [0.8 * 0.5 * 0.75 + 0.2, 0.8 * 0.5 * 0.25, 0.8 * 0.5]
    expected = value.div(value.sum(axis=1), axis=0).to_numpy()
    assert look_through(calculate(top, market(CLOSES))).to_numpy() == pytest.approx(
        expected, abs=1e-4
    )


def test_a_held_index_is_converted_from_its_own_currency():
    fx = pd.DataFrame(
        {"date": DAYS, "base": "EUR", "quote": "USD", "rate": np.linspace(1, 2, len(DAYS))}
    )
    in_euros = INNER | {"currency": "EUR", "level_decimals": 10}
    result = calculate(holder(in_euros, weights={"HELD": 1}), market(CLOSES, fx=fx))
    assert levels(result).tolist() == pytest.approx(INNER_LEVEL.tolist())
    assert result.notices == []


def test_what_the_market_says_of_the_same_id_gives_way():
    data = market(
        CLOSES.assign(HELD=1.0), actions=actions(("2024-07-01", "HELD", "split", None, 2))
    )
    result = calculate(holder(weights={"HELD": 1}), data)
    assert levels(result).tolist() == pytest.approx(INNER_LEVEL.round(2).tolist())


@pytest.mark.parametrize("through", [None, "2024-07-31"])
def test_a_holder_never_carries_a_level_past_the_held_indexs_end(through):
    ended = INNER | {"end": "2024-06-14"}
    result = calculate(
        holder(ended, weights={"HELD": 1, "B": 1, "C": 1}), market(CLOSES), through=through
    )
    assert levels(result).index[-1] > pd.Timestamp("2024-06-17")
    assert result.weights.query("id == 'HELD'")["date"].max() == pd.Timestamp("2024-06-14")


def test_a_level_stands_over_the_held_indexs_own_holiday():
    closes = CLOSES[:"2024-07-04"]
    result = calculate(holder(INNER | {"calendar": "XNYS"}), market(closes))
    expected = 0.5 * INNER_LEVEL["2024-07-03"].round(2) + 50 * GROWTH.loc["2024-07-04", "C"]
    assert levels(result)["2024-07-04"] == pytest.approx(expected)


def test_a_holder_that_starts_earlier_needs_a_proxy():
    early = holder(start="2024-05-01", weights={"HELD": 1})
    with pytest.raises(IndexsmithError, match=f"HELD begin on {START}"):
        calculate(early, market(CLOSES))
    data = market(CLOSES, proxies=pd.DataFrame({"id": ["HELD"], "proxy": "C"}))
    expected = CLOSES.loc[START, "C"] * INNER_LEVEL.round(2) / 100
    assert levels(calculate(early, data))[START:].tolist() == pytest.approx(expected.tolist())
    assert len(calculate(early, data, through="2024-05-02").levels) == 2


def test_simulated_data_and_proxies_are_remarked_on_all_the_way_up():
    closes = CLOSES.rename(columns={"B": "STAND_IN"})
    proxies = pd.DataFrame({"id": ["B"], "proxy": "STAND_IN"})
    data = market(closes, {"source": ["simulated", None, None]}, proxies=proxies)
    said = " ".join(calculate(holder(holder(id="middle")), data).notices)
    assert "SIMULATED" in said
    assert "Proxies were used in the indices that it holds: HELD" in said


def test_a_misspelt_component_is_refused_and_not_left_to_the_market():
    with pytest.raises(IndexsmithError, match=r"does not hold HLED\. Did you mean HELD\?"):
        calculate(holder(indices={"HLED": INNER}), market(CLOSES.assign(HELD=1.0)))


def test_an_index_without_levels_cannot_be_held():
    published = calculate(INNER, market(CLOSES))
    nothing = Held(load_definition(INNER), published.levels[:0], published.weights[:0])
    with pytest.raises(IndexsmithError, match="Calculate it first"):
        with_indices(market(CLOSES), {"HELD": nothing})
