"""The funds and level series that the built-in indices name. Only their ids are real."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from indexsmith.simulation.economy import YEAR, Economy, wander
from indexsmith.simulation.price_history import PriceHistory


class Fund(NamedTuple):
    name: str
    factor: str
    beta: float
    own_volatility: float
    dividend_yield: float = 0.0
    launch: float = 0.0
    """How far through the simulated days its prices begin."""


FUNDS = {
    "SPY": Fund("US large caps", "america", 1.0, 0.01, 0.016),
    "QQQ": Fund("US growth", "america", 1.2, 0.08, 0.007),
    "MTUM": Fund("US momentum", "america", 1.05, 0.07, 0.012),
    "SPLV": Fund("US low volatility", "america", 0.7, 0.06, 0.022),
    "ROBO": Fund("robotics", "america", 1.25, 0.13, 0.003, launch=0.6),
    "IXP": Fund("communications", "america", 0.9, 0.10, 0.015),
    "PNQI": Fund("internet", "america", 1.3, 0.14),
    "SOXX": Fund("semiconductors", "america", 1.5, 0.18, 0.009),
    "XLV": Fund("health care sector", "america", 0.75, 0.09, 0.016),
    "IBB": Fund("biotechnology", "america", 1.0, 0.17, 0.003),
    "IYH": Fund("health care", "america", 0.8, 0.09, 0.012),
    "IHI": Fund("medical devices", "america", 0.95, 0.11, 0.005),
    "PJP": Fund("pharmaceuticals", "america", 0.8, 0.13, 0.01),
    "FBT": Fund("equal-weight biotechnology", "america", 1.0, 0.19),
    "IEO": Fund("oil and gas", "america", 1.1, 0.25, 0.025),
    "EFA": Fund("developed markets", "europe", 0.95, 0.04, 0.03),
    "EEM": Fund("emerging markets", "europe", 1.1, 0.12, 0.022),
    "EWZ": Fund("Brazil", "europe", 1.3, 0.25, 0.05),
    "ILF": Fund("Latin America", "europe", 1.2, 0.20, 0.04),
    "FXI": Fund("Chinese large caps", "europe", 1.0, 0.22, 0.025),
    "ASHR": Fund("Chinese A shares", "europe", 0.7, 0.22, 0.015, launch=0.7),
    "TLT": Fund("long Treasuries", "bonds", 1.0, 0.01, 0.03),
    "EDV": Fund("Treasury strips", "bonds", 1.45, 0.03, 0.032),
    "LQD": Fund("corporate bonds", "bonds", 0.8, 0.04, 0.035),
    "PZA": Fund("municipal bonds", "bonds", 0.7, 0.04, 0.028),
    "VFISX": Fund("short Treasury mutual fund", "bonds", 0.15, 0.004, 0.02),
    "SHY": Fund("short Treasuries", "bonds", 0.13, 0.003, 0.02, launch=0.2),
    "IAU": Fund("gold trust", "gold", 1.0, 0.004),
    "GLD": Fund("gold shares", "gold", 1.0, 0.004, launch=0.8),
    "US500": Fund("US 500 total return", "america", 1.0, 0.0),
    "US_VALUE": Fund("US value total return", "america", 1.0, 0.03),
    "US_MOMENTUM": Fund("US momentum total return", "america", 1.0, 0.03),
    "US_MINVOL": Fund("US minimum volatility total return", "america", 0.8, 0.03, launch=0.75),
}
PROXIES = {"GLD": "IAU", "SHY": "VFISX", "STRGVTTR": "XLV", "US_MINVOL": "SPLV"}
UNPRICED = {"STRGVTTR": "health care total return"}
STYLES = ("US_VALUE", "US_MOMENTUM", "US_MINVOL")
SPLITS = (("SOXX", 0.55, 3.0), ("QQQ", 0.85, 2.0))
"""Which fund, how far through the simulated days, and the ratio."""


def fund_tape(economy: Economy, rng: Generator) -> PriceHistory:
    funds = pd.DataFrame(FUNDS.values(), list(FUNDS))
    funds = funds.assign(
        currency="USD",
        country="US",
        price=rng.uniform(30, 150, len(funds)),
        listed=funds["launch"].map(economy.row_at),
    )
    returns = economy.factors[funds["factor"]].to_numpy() * funds["beta"].to_numpy()
    returns += economy.noise(funds["own_volatility"].to_numpy(), rng)
    for turn, style in enumerate(STYLES):  # Each leads for a while.
        returns[:, funds.index.get_loc(style)] += 0.05 / YEAR * economy.wave(3, turn / len(STYLES))

    history = PriceHistory(economy.days, funds, returns)
    for name, when, ratio in SPLITS:
        column = funds.index.get_loc(name)
        rows = range(economy.row_at(when), len(economy.days))
        if row := next((row for row in rows if history.is_free(row, column)), None):
            history.record(row, column, "split", 1 / ratio, ratio=ratio)
    return history


def volatility_index(economy: Economy, rng: Generator) -> pd.Series:
    """Near its regime's level, and up when equities are down."""
    surprise = rng.normal(0, 0.03, len(economy.days)) - 2 * economy.factors["america"].to_numpy()
    level = np.log(economy.regimes["vix"]).ewm(halflife=2).mean()
    return np.exp(level + wander(surprise, half_life=4)[:, 0]).round(2)
