"""The Piotroski score (SOLAQ §3.1.1.1)."""

import pandas as pd

from indexsmith.market.inputs import ACCOUNT_ITEMS


def piotroski_criteria(reports: pd.DataFrame, slower_issuance: bool) -> pd.DataFrame:
    """The nine criteria, by stock. A comparison with a missing input is not met.

    `reports` has an `age` for each: 0 for a stock's latest report, 1 for the one before.
    """
    stocks = reports.loc[reports["age"] == 0, "id"]
    now, before, earlier = (
        reports[reports["age"] == age].set_index("id")[list(ACCOUNT_ITEMS)].reindex(stocks)
        for age in range(3)
    )

    def ratio(year: pd.DataFrame, numerator: str, denominator: str) -> pd.Series:
        return year[numerator] / year[denominator].where(year[denominator] != 0)

    def change(numerator: str, denominator: str) -> pd.Series:
        return ratio(now, numerator, denominator) - ratio(before, numerator, denominator)

    issued = now["shares"] - before["shares"]
    issued_before = before["shares"] - earlier["shares"] if slower_issuance else 0
    return pd.DataFrame(
        {
            "profit": now["net_income"] > 0,
            "cash_flow": now["operating_cash_flow"] > 0,
            "return_on_assets": change("net_income", "total_assets") > 0,
            "earnings_quality": now["operating_cash_flow"] > now["net_income"],
            "leverage": change("long_term_debt", "total_assets") < 0,
            "current_ratio": change("current_assets", "current_liabilities") > 0,
            "issuance": issued < issued_before,
            "gross_margin": change("gross_profit", "revenue") > 0,
            "asset_turnover": change("revenue", "total_assets") > 0,
        }
    )
