"""Yearly accounts, published with a lag and now and then restated."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from indexsmith.core.arithmetic import Floats
from indexsmith.simulation.price_history import PriceHistory

EARLIER_YEARS = 4
"""A Piotroski score needs three published reports."""
RESTATED = 0.04


def annual_reports(history: PriceHistory, rng: Generator) -> pd.DataFrame:
    """Those published by the time of each stock's last close. Most years end in December."""
    stocks = history.securities
    first_year = history.days[stocks["listed"].min()].year - EARLIER_YEARS
    years = np.arange(first_year, history.days[-1].year + 1)
    shape = (len(years), len(stocks))
    month = years[:, None] * 12 + rng.choice([12, 12, 12, 3, 6, 9], len(stocks))
    period_end = (month - 1970 * 12).astype("datetime64[M]").astype("datetime64[D]") - 1
    items = _items(stocks, shape, rng)
    reports = pd.DataFrame(
        {
            "id": np.tile(stocks.index, len(years)),
            "period_end": period_end.ravel(),
            "published": (period_end + rng.integers(35, 110, shape)).ravel(),
        }
        | {name: values.round().ravel() for name, values in items.items()}
    )
    restated = reports.sample(frac=RESTATED, random_state=rng)
    restated["published"] += pd.to_timedelta(rng.integers(60, 400, len(restated)), unit="D")
    restated["net_income"] -= (0.02 * restated["total_assets"]).round()

    reports = pd.concat([reports, restated])
    last_close = pd.Series(history.days[-1 - history.trades[::-1].argmax(axis=0)], stocks.index)
    return reports[reports["published"] <= reports["id"].map(last_close)]


def _items(stocks: pd.DataFrame, shape: tuple[int, int], rng: Generator) -> dict[str, Floats]:
    quality = stocks["quality"].to_numpy()

    def good_year() -> Floats:
        return (rng.random(shape) < quality).astype(float)

    def improving() -> Floats:
        """Many small gains and a few large setbacks, which leave no trend."""
        return np.exp(0.15 * (good_year() - quality).cumsum(axis=0))

    assets = stocks["dollar_value"].to_numpy() * rng.lognormal(0.03, 0.04, shape).cumprod(axis=0)
    revenue, debt = 0.8 * assets * improving(), 0.25 * assets / improving()
    income = 0.06 * assets * np.where(rng.random(shape) < 0.05, -0.5, improving())
    return {
        "net_income": income,
        "operating_cash_flow": income + assets * (0.04 * good_year() - 0.01),
        "total_assets": assets,
        "long_term_debt": debt,
        "current_assets": 0.3 * assets * improving(),
        "current_liabilities": 0.2 * assets,
        "shares": assets[0] / 50 * rng.lognormal(0, 0.015, shape).cumprod(axis=0),
        "revenue": revenue,
        "gross_profit": 0.35 * revenue * improving(),
        "book_value": 0.8 * assets - debt,
    }
