import pandas as pd
import pytest

from indexsmith.parts.piotroski import piotroski_criteria
from tests.indexsmith.methods.markets import first_review, market, reasons, signal, weekdays

ITEMS = {
    # Each item in the latest year, the one before, and the one before that.
    "net_income": (12, 10, 0),
    "operating_cash_flow": (15, 0, 0),
    "total_assets": (110, 100, 1),
    "long_term_debt": (40, 40, 0),
    "current_assets": (30, 20, 0),
    "current_liabilities": (12, 10, 1),
    "shares": (106, 105, 100),
    "revenue": (240, 200, 1),
    "gross_profit": (100, 80, 0),
    "book_value": (0, 0, 0),
}


def failed(years=3, slower_issuance=True, **latest):
    reports = pd.DataFrame(ITEMS, dtype=float).iloc[:years]
    reports.loc[0, list(latest)] = list(latest.values())
    criteria = piotroski_criteria(reports.assign(id="A", age=range(years)), slower_issuance)
    assert criteria.shape == (1, 9)
    return set(criteria.columns[~criteria.loc["A"]])


@pytest.mark.parametrize(
    ("latest", "expected"),
    [
        ({}, set()),
        ({"net_income": 0}, {"profit", "return_on_assets"}),
        ({"operating_cash_flow": 0}, {"cash_flow", "earnings_quality"}),
        ({"net_income": 11}, {"return_on_assets"}),  # 11/110 is 10/100.
        ({"operating_cash_flow": 12}, {"earnings_quality"}),
        ({"long_term_debt": 44}, {"leverage"}),  # 44/110 is 40/100.
        ({"current_assets": 24}, {"current_ratio"}),  # 24/12 is 20/10.
        ({"shares": 110}, {"issuance"}),  # Five more, as in the year before.
        ({"gross_profit": 96}, {"gross_margin"}),  # 96/240 is 80/200.
        ({"revenue": 220}, {"asset_turnover"}),  # 220/110 is 200/100.
        ({"long_term_debt": float("nan")}, {"leverage"}),
        ({"current_liabilities": 0}, {"current_ratio"}),
    ],
    # Sorted, because a set's order differs between the processes that share the tests.
    ids=lambda value: str(sorted(value) if isinstance(value, set) else value),
)
def test_each_criterion_is_strict_and_needs_its_inputs(latest, expected):
    assert failed(**latest) == expected


def test_the_share_criterion_needs_three_reports_or_else_fewer_shares():
    assert failed(years=2, shares=90) == {"issuance"}
    assert failed(years=2, slower_issuance=False, shares=104) == set()
    assert failed(slower_issuance=False, shares=105) == {"issuance"}


def test_fiscal_years_need_not_be_consecutive_but_the_latest_must_be_recent():
    def reports(name, latest):
        ends = [latest, "2019-12-31", "2016-12-31"]
        return pd.DataFrame(ITEMS).assign(id=name, period_end=ends, published="2023-01-02")

    closes = pd.DataFrame(1.0, weekdays("2024-06-27", "2024-06-28"), ["A", "B"])
    # 29 June 2022 is 730 days before the review.
    accounts = pd.concat([reports("A", "2022-06-29"), reports("B", "2022-06-28")])
    data = market(closes, fundamentals=accounts)
    result = first_review(data, "2024-06-28", screens=[{"measure": "piotroski"}])
    assert signal(result, "piotroski").iloc[0].to_dict() == {"A": 9}
    assert reasons(result, "2024-06-28") == {("B", "piotroski"): "no value"}
