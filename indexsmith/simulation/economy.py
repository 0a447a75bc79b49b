"""The regimes, and the risk factors that all prices share."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from indexsmith.core.arithmetic import Floats, Integers

YEAR = 261
"""Weekdays in a year."""


class Regime(NamedTuple):
    turbulence: float
    """Multiplies every volatility."""
    equity_drift: float
    """Log return per year."""
    haven_beta: float
    """Bonds and gold hedge equities, until everything is sold at once."""
    vix: float


CALM = Regime(0.55, 0.16, -0.1, 13)
STRESS = Regime(1.7, -0.3, 0.4, 27)
CRASH = Regime(4.0, -4.0, 0.9, 75)
RECOVERY = Regime(1.3, 0.8, 0.3, 22)

# A script and not a Markov chain, so that a few years are sure to hold every regime.
CYCLE = (
    (CALM, 85),
    (STRESS, 25),
    (CRASH, 15),
    (RECOVERY, 45),
    (CALM, 230),
    (STRESS, 70),
    (RECOVERY, 50),
    (CALM, 524),
)
"""Each episode and its weekdays: four years in all."""
CYCLE_START = np.datetime64("2023-01-02")
CYCLE_DAYS = sum(length for _, length in CYCLE)


@dataclass(frozen=True, eq=False)
class Economy:
    days: pd.DatetimeIndex
    """Every weekday."""
    age: Integers
    """Weekdays since `CYCLE_START`; negative before it."""
    regimes: pd.DataFrame
    factors: pd.DataFrame
    """Daily log returns."""

    @classmethod
    def draw(cls, days: pd.DatetimeIndex, rng: Generator) -> Self:
        age = np.busday_count(CYCLE_START, days.to_numpy("datetime64[D]"))
        script = pd.DataFrame([regime for regime, length in CYCLE for _ in range(length)])
        regimes = script.iloc[age % CYCLE_DAYS].set_axis(days)
        episode = regimes["vix"].diff().ne(0).cumsum()

        shocks = pd.DataFrame(rng.standard_normal((len(days), 4)), days)
        # Shocks cancel within an episode, so a crash is a crash whatever the seed.
        shocks -= shocks.groupby(episode).transform("mean")
        shocks = shocks.mul(regimes["turbulence"] / np.sqrt(YEAR), axis=0)
        drift, equities = regimes["equity_drift"] / YEAR, 0.14 * shocks[0]
        factors = {
            "america": drift + equities,
            "europe": drift + 0.65 * equities + 0.12 * shocks[1],
            "bonds": 0.035 / YEAR + regimes["haven_beta"] * equities + 0.12 * shocks[2],
            "gold": 0.06 / YEAR + regimes["haven_beta"] * equities + 0.14 * shocks[3],
        }
        return cls(days, age, regimes, pd.DataFrame(factors))

    def noise(self, volatility: Floats, rng: Generator) -> Floats:
        """Daily log returns that owe nothing to the factors, one column per yearly volatility."""
        shocks = rng.standard_normal((len(volatility), len(self.days))).T
        shocks *= self.regimes[["turbulence"]].to_numpy() / np.sqrt(YEAR)
        shocks *= volatility
        return shocks

    def wave(self, years: float, phase: float = 0.0) -> Floats:
        """A slow swing between -1 and 1. `phase` is a fraction of its period."""
        return np.sin(2 * np.pi * (self.age / (years * YEAR) + phase))

    def row_at(self, fraction: float) -> int:
        return int(fraction * (len(self.days) - 1))


def wander(shocks: Floats, half_life: float) -> Floats:
    """The running sum of `shocks`, pulled back towards 0."""
    pull = 1 - 0.5 ** (1 / half_life)
    from_rest = pd.DataFrame(np.insert(shocks, 0, 0.0, axis=0))
    return from_rest.ewm(alpha=pull, adjust=False).mean().to_numpy()[1:] / pull
