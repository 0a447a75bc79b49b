"""The stock universe: who is listed, how it moves, and what vendors say about it."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from indexsmith.simulation.countries import COUNTRIES, EUROPE
from indexsmith.simulation.economy import YEAR, Economy
from indexsmith.simulation.funds import STYLES
from indexsmith.simulation.price_history import QUARTER, PriceHistory

SECTORS = (
    *("Communications", "Consumer Discretionary", "Consumer Staples", "Energy", "Financials"),
    *("Health Care", "Industrials", "Materials", "Real Estate", "Technology", "Utilities"),
)
EUROPEAN_SHARE = 6 / 11
TURNOVER = 0.03
"""The share of the universe that leaves each year, and that is newly listed."""
STYLE_MEMBERS = 15


def stock_tape(economy: Economy, count: int, first: int, rng: Generator) -> PriceHistory:
    """`count` stocks that are listed from the row `first`, and those that come later."""
    later = max(4, round(TURNOVER * count * (len(economy.days) - first) / YEAR))
    total = count + later
    in_europe = np.arange(total) * EUROPEAN_SHARE % 1 < EUROPEAN_SHARE - 1e-9
    country = np.where(in_europe, np.array(list(EUROPE))[in_europe.cumsum() % len(EUROPE)], "US")
    currency = np.array([COUNTRIES[each].currency for each in country])
    beta = rng.uniform(0.5, 1.5, total)
    stocks = pd.DataFrame(
        {
            "name": [f"company {number}" for number in range(1, total + 1)],
            "country": country,
            "currency": currency,
            "sector": rng.choice(SECTORS, total),
            "listed": np.append(
                np.full(count, first), np.sort(rng.integers(first, len(economy.days), later))
            ),
            "price": rng.uniform(20, 120, total) * np.where(currency == "GBX", 10, 1),
            "dollar_value": rng.lognormal(np.log(9e9), 1.1, total),
            "daily_turnover": rng.lognormal(np.log(0.004), 0.5, total),
            "beta": beta,
            "dividend_yield": rng.uniform(-0.005, 0.06, total).clip(0).round(4),
            "quality": rng.uniform(0.7, 0.97, total),
        },
        index=[f"SIM{number:04}" for number in range(1, total + 1)],
    )
    own_volatility = rng.uniform(0.12, 0.28, total)
    returns = economy.noise(own_volatility, rng)
    for region, members in (("europe", in_europe), ("america", ~in_europe)):
        returns[:, members] += np.outer(economy.factors[region], beta[members])
    return PriceHistory(economy.days, stocks, returns)


def quarterly_rows(history: PriceHistory) -> pd.DataFrame:
    """The `row` and `column` of each stock's first close, and of every 65th after it."""
    rows, columns = np.nonzero(
        history.trades & (history.trades.cumsum(axis=0, dtype=np.int32) % QUARTER == 1)
    )
    where = {"date": history.days[rows], "id": history.securities.index[columns]}
    return pd.DataFrame(where | {"row": rows, "column": columns})


def yield_estimates(history: PriceHistory, rng: Generator) -> pd.DataFrame:
    """Near what is paid. A stock that pays nothing has no estimate."""
    rows = quarterly_rows(history)
    paid = rows["id"].map(history.securities["dividend_yield"])
    estimate = paid * rng.lognormal(0, 0.1, len(rows))
    return rows.assign(dividend_yield=estimate.round(5))[paid > 0]


def style_compositions(history: PriceHistory) -> list[pd.DataFrame]:
    """Each quarter, the US stocks that best fit each style. They do not make its level."""
    stocks = history.securities
    is_american = (stocks["country"] == "US").to_numpy()
    compositions = []
    for row in np.flatnonzero(history.trades[:, is_american].any(axis=1))[::QUARTER]:
        momentum = pd.Series(history.close[row] / history.close[max(row - YEAR, 0)], stocks.index)
        fits = (stocks["dividend_yield"], momentum, -stocks["beta"])
        for style, fit in zip(STYLES, fits, strict=True):
            ids = fit[is_american & history.trades[row]].nlargest(STYLE_MEMBERS).index
            size = stocks.loc[ids, "dollar_value"].to_numpy()
            members = {"id": ids, "weight": size / size.sum()}
            compositions.append(pd.DataFrame({"date": history.days[row], "index": style} | members))
    return compositions
