"""Exchange rates and interest rates."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from indexsmith.simulation.economy import YEAR, Economy, wander

IN_DOLLARS = {"EUR": 1.15, "GBP": 1.35, "CHF": 1.05, "SEK": 0.11, "NOK": 0.12}
# Into euros, that takes an inverse for USD and SEK, and a cross for GBP, CHF and NOK.
QUOTED = (("EUR", "SEK"), ("EUR", "USD"), ("GBP", "USD"), ("USD", "CHF"), ("USD", "NOK"))

LIBOR_ENDS = pd.Timestamp("2023-06-30")
SOFR_BEGINS = pd.Timestamp("2018-04-02")


def dollar_values(economy: Economy, rng: Generator) -> pd.DataFrame:
    """What one unit of each currency is worth in dollars."""
    dollar = economy.noise(np.array([0.06]), rng)
    own = economy.noise(np.full(len(IN_DOLLARS), 0.04), rng)
    moves = np.exp(wander(own - dollar, half_life=3 * YEAR))
    values = pd.DataFrame(moves, economy.days, list(IN_DOLLARS)) * pd.Series(IN_DOLLARS)
    return values.assign(USD=1.0, GBX=values["GBP"] / 100)


def fx_quotes(values: pd.DataFrame) -> list[pd.DataFrame]:
    return [
        (values[base] / values[quote])
        .round(6)
        .reset_index(name="rate")
        .assign(base=base, quote=quote)
        for base, quote in QUOTED
    ]


def interest_rates(economy: Economy, rng: Generator) -> list[pd.DataFrame]:
    jitter = wander(economy.noise(np.array([0.3]), rng), half_life=20)[:, 0]
    overnight = pd.Series(2.6 + 2.2 * economy.wave(years=9, phase=0.15) + jitter, economy.days)
    credit_spread = 0.25 * economy.regimes["turbulence"].ewm(halflife=10).mean()
    series = {
        "US0003M": (overnight + credit_spread)[:LIBOR_ENDS].round(5),
        "SOFR": overnight[SOFR_BEGINS:].round(2),
    }
    return [percent.reset_index(name="percent").assign(id=id) for id, percent in series.items()]
