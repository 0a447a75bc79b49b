"""The simulated market as input tables."""

import datetime as dt

import numpy as np
import pandas as pd

from indexsmith.errors import IndexsmithError
from indexsmith.market import inputs
from indexsmith.records.raw_prices import CLOSES
from indexsmith.simulation import funds, money
from indexsmith.simulation.accounts import annual_reports
from indexsmith.simulation.companies import Companies
from indexsmith.simulation.countries import open_days
from indexsmith.simulation.economy import YEAR, Economy
from indexsmith.simulation.price_history import DECIMALS, PriceHistory
from indexsmith.simulation.stocks import stock_tape, style_compositions, yield_estimates

SEED = 1
STOCK_YEARS = 22
"""Stocks are the bulk of the data, and no built-in index needs more of them."""
FEWEST_DAYS, FEWEST_STOCKS = 20, 20


def simulate(
    first: dt.date, last: dt.date, *, seed: int = SEED, stocks: int = 160
) -> dict[str, pd.DataFrame]:
    """Every input table, as the readers would give it, with about `stocks` listed at a time."""
    days = pd.DatetimeIndex(pd.bdate_range(first, last, unit="us"), freq=None, name="date")
    if len(days) < FEWEST_DAYS or stocks < FEWEST_STOCKS:
        raise IndexsmithError(
            f"A simulated market needs at least {FEWEST_DAYS} weekdays and {FEWEST_STOCKS} stocks, "
            f"not {len(days)} and {stocks}."
        )
    # Stocks draw from a stream of their own, so that their number changes nothing else.
    rng, stock_rng = np.random.default_rng(seed).spawn(2)
    economy = Economy.draw(days, rng)
    dollars = money.dollar_values(economy, rng)
    fund_tape = funds.fund_tape(economy, rng)
    vix = funds.volatility_index(economy, rng)[open_days("US", days)]
    history = stock_tape(economy, stocks, max(len(days) - STOCK_YEARS * YEAR, 0), stock_rng)
    companies = Companies(history, dollars, stock_rng)
    companies.act(economy)

    closes = pd.concat([fund_tape.closes().assign(VIX=vix), history.closes()], axis=1)
    dividends = [fund_tape.dividends(), _some_in_dollars(history, dollars)]
    frames = {
        inputs.ACTIONS: [*dividends, fund_tape.actions(), history.actions()],
        inputs.SECURITIES: [_securities(fund_tape, history)],
        inputs.FX: money.fx_quotes(dollars),
        inputs.RATES: money.interest_rates(economy, rng),
        inputs.SHARES: [companies.float_shares()],
        inputs.ESTIMATES: [yield_estimates(history, stock_rng)],
        inputs.FUNDAMENTALS: [annual_reports(history, stock_rng)],
        inputs.COMPOSITIONS: style_compositions(history),
        inputs.PROXIES: [pd.DataFrame(funds.PROXIES.items(), columns=["id", "proxy"])],
    }
    prices = CLOSES.to_rows([closes.sort_index(axis=1), companies.volumes()])
    return {"prices": prices} | {table.name: table.join(rows) for table, rows in frames.items()}


def _some_in_dollars(history: PriceHistory, dollars: pd.DataFrame) -> pd.DataFrame:
    """The regular dividends. Every third British company declares them in dollars."""
    dividends = history.dividends()
    declares = dividends["id"].isin(history.securities.query("currency == 'GBX'").index[::3])
    rate = dividends["ex_date"].map(dollars["GBX"].shift())
    in_dollars = (dividends["amount"] * rate).round(DECIMALS + 2)
    dividends.loc[declares, "amount"] = in_dollars
    return dividends.assign(currency=pd.Series("USD", dividends.index).where(declares))


def _securities(fund_tape: PriceHistory, history: PriceHistory) -> pd.DataFrame:
    others = pd.Series(funds.UNPRICED | {"VIX": "volatility index"}, name="name").to_frame()
    # A country makes a security a candidate for a stock index, so only what is taxed has one.
    taxed = fund_tape.securities["dividend_yield"] > 0
    listed = fund_tape.securities.assign(country=fund_tape.securities["country"].where(taxed))
    securities = pd.concat([others.assign(currency="USD"), listed, history.securities])
    securities = securities.reset_index(names="id")
    return securities.assign(name="Simulated " + securities["name"], source=inputs.SIMULATED)
