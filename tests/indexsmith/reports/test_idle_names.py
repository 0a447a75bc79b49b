import pandas as pd
import pytest

from indexsmith import MarketData, calculate

DAYS = pd.bdate_range("2024-03-04", periods=4)
KEYS = {
    "id": "t",
    "method": "selection",
    "currency": "USD",
    "calendar": "weekdays",
    "start": "2024-03-06",
    "variant": "price",
    "universe": {"countries": ["US"]},
    "rebalance": "daily",
}
DATA = MarketData(
    prices=pd.DataFrame({"A": 10.0, "B": [20, None, None, None], "NEW": [None, 20, 20, 20]}, DAYS),
    securities=pd.DataFrame(
        {"id": ["A", "B"], "currency": "USD", "country": "US", "sector": ["Tech", "Real Estate"]}
    ),
    actions=pd.DataFrame([{"ex_date": DAYS[1], "id": "B", "type": "rename", "other_id": "NEW"}]),
)
CAP = {"constraints": [{"cap": {"Technology": 0.1}, "per": "sector"}]}
TOP = {"top": {"Tech": 1, "Property": 1}, "per": "sector", "or_fewer": True}


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        (CAP, "No stock has the sector Technology, which a cap names."),
        ({"amendments": [{"from": "2024-03-07", "reason": "r", **CAP}]}, "sector Technology"),
        ({"constraints": [{"cap": {"C": 0.1}}]}, "No stock has the id C, which a cap names."),
        ({"rank": ["price"], "select": TOP}, "the sector Property, which select names."),
        ({"screens": ["id != 'NEW'"]}, "A formula knows NEW only by its first id. Write B."),
    ],
)
def test_a_name_that_matches_no_stock(keys, notice):
    assert notice in " ".join(calculate(KEYS | keys, DATA).notices)


@pytest.mark.parametrize(
    "constraint",
    [
        {"cap": {"real-estate": 0.1}, "per": "sector"},
        {"cap": {"NEW": 0.1}},
        {"cap": {"NEW": 0.1}, "per": "id"},
    ],
)
def test_a_cap_finds_its_stock_under_another_spelling_or_a_new_id(constraint):
    result = calculate(KEYS | {"constraints": [constraint]}, DATA)
    assert result.weights["weight"].tolist() == pytest.approx([0.9, 0.1] * 2)
    assert "No stock" not in " ".join(result.notices)
