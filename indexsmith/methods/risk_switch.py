"""All in equities or all out, by the votes of four signals (AWSRSK §3.1)."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from indexsmith.core.settings import AnyCase, Count, Date, Id, Lag, Settings, day
from indexsmith.market.market import Market
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.rebalance import Rebalance
from indexsmith.records.signals import SIGNALS, Signals, over_time
from indexsmith.records.total_returns import TotalReturns
from indexsmith.stages.definition import Definition

# §3.1.3: +1 where a z-score votes by being above its threshold, -1 where by being below.
STAY_SIDE = pd.Series({"sma": 1, "vix": -1, "macd": 1, "drawdown": 1})
ENTRY_SIDE = pd.Series({"sma": -1, "vix": 1, "macd": 1, "drawdown": -1})


class Thresholds(Settings):
    sma: float
    vix: float
    macd: float
    drawdown: float


class RiskSwitch(Definition):
    equity: Id
    defensive: Id
    volatility_index: Id
    signals_start: Date
    """Signals and decisions run from this day, whatever the start. Earlier data is not used."""
    sma_days: Count = 200
    macd_days: tuple[Count, Count, Count] = (12, 26, 9)
    """The fast, the slow and the signal average."""
    macd: Annotated[Literal["histogram", "line"], AnyCase] = "histogram"
    z_window: Annotated[Count, Field(ge=2)] | None = None
    """The number of values that a z-score is taken against; by default, all so far."""
    z_minimum: Annotated[Count, Field(ge=2)] = 20
    stay_thresholds: Thresholds = Thresholds(sma=-0.5, vix=1.25, macd=-0.25, drawdown=0.5)
    entry_thresholds: Thresholds = Thresholds(sma=-4, vix=5.5, macd=4, drawdown=-2)
    votes_needed: Annotated[int, Field(ge=1, le=4)] = 2
    lock_days: Lag = 10
    """Business days from one change of decision to the earliest next."""
    decision_lag: Count = 3
    """Business days from a decision to the first return that it earns."""

    HOLDS_TOTAL_RETURNS = True

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if day(self.signals_start) > self.inception:
            raise ValueError(f"signals_start must be {self.inception:%Y-%m-%d} or earlier")
        if self.z_window and self.z_window < self.z_minimum:
            raise ValueError(f"z_window must be at least z_minimum, {self.z_minimum}")
        if self.macd_days[0] >= self.macd_days[1]:
            raise ValueError("macd_days lists the fast average before the slow one")
        if self.equity == self.defensive:
            raise ValueError("equity and defensive must differ")
        return self

    def needs(self, market: Market) -> Needs:
        first_day = self.business_days.on_or_after(day(self.signals_start))
        members = {self.equity: first_day, self.defensive: self.inception}
        return Needs(
            first_day,
            members,
            required=members | {self.volatility_index: first_day},
            signal_series=(self.volatility_index,),
            compositions=tuple(members),
            remedy="set a later start and signals_start",
        )

    def signals(self, raw: RawPrices, returns: TotalReturns, known: Signals) -> Signals:
        since = day(self.signals_start)  # Other rules of the index may read earlier days.
        in_own_currency = returns.total_return[[self.equity]]
        equity = raw.returns_in_index_currency(in_own_currency)[self.equity][since:]
        values = pd.DataFrame(
            {
                "sma": above_average(equity, self.sma_days),
                "vix": raw.value_or_proxy(raw.close, self.volatility_index)[since:],
                "macd": macd(equity, *self.macd_days, histogram=self.macd == "histogram"),
                "drawdown": drawdown(equity),
            }
        )
        z = z_scores(values, self.z_window, self.z_minimum)
        stay = votes(z.shift(), self.stay_thresholds, STAY_SIDE)
        entry = votes(z.shift(), self.entry_thresholds, ENTRY_SIDE)
        voting = z.shift().notna().all(axis=1).cummax()
        wanted = ~voting | (stay >= self.votes_needed) | (entry >= self.votes_needed)
        decided = _decisions(known)
        evidence = pd.concat([values, z.add_suffix("_z")], axis=1).assign(
            stay_votes=stay.where(voting),
            entry_votes=entry.where(voting),
            decision=locked(wanted, self.lock_days, decided),
        )
        return Signals(SIGNALS.join([over_time(self.equity, evidence)]))

    def rebalances(
        self, raw: RawPrices, returns: TotalReturns, signals: Signals
    ) -> list[Rebalance]:
        """§3.1.1: day t earns the decision of t-3, so that is traded at the close of t-1."""
        decision = _decisions(signals)
        changes = decision[decision != decision.shift(fill_value=1.0)]
        # The standing decision is equities, until a change that has been traded by the start.
        trades = {self.inception: (decision.index[0], 1.0)}
        if self.taking_over:  # It may name other components, so it is traded in any case.
            trades, changes = (
                {},
                decision[[self.inception]].combine_first(changes[self.inception :]),
            )
        for decided, equity in changes.items():
            traded = self.business_days.shift(decided, self.decision_lag - 1)
            trades[max(traded, self.inception)] = (decided, equity)
        return [
            Rebalance(decided, traded, pd.Series({self.equity if equity else self.defensive: 1.0}))
            for traded, (decided, equity) in trades.items()
        ]


def _decisions(signals: Signals) -> pd.Series:
    """Whichever component was the equity one on their day."""
    return signals.signals[signals.signals["signal"] == "decision"].set_index("date")["value"]


def above_average(price: pd.Series, days: int) -> pd.Series:
    """§3.1.2: how far the price is above its simple moving average."""
    return price / price.rolling(days).mean() - 1


def macd(price: pd.Series, fast: int, slow: int, signal: int, histogram: bool) -> pd.Series:
    """§3.1.2, as a share of the price, so that its spread does not grow with the market."""
    line = _ema(price, fast) - _ema(price, slow)
    return (line - _ema(line, signal) if histogram else line) / price


def drawdown(price: pd.Series) -> pd.Series:
    """§3.1.2: the fall from the highest price so far."""
    return price / price.cummax() - 1


def z_scores(values: pd.DataFrame, window: int | None, minimum: int) -> pd.DataFrame:
    """§3.1.2, against values up to and including the day's. A flat signal has none."""
    history = values.rolling(window, minimum) if window else values.expanding(minimum)
    deviation = history.std()
    return (values - history.mean()) / deviation.where(deviation > 0)


def votes(z: pd.DataFrame, thresholds: Thresholds, side: pd.Series) -> pd.Series:
    """§3.1.3: the number of signals beyond their thresholds."""
    return ((z - pd.Series(thresholds.model_dump())) * side > 0).sum(axis=1)


def locked(wanted: pd.Series, lock_days: int, decided: pd.Series | None = None) -> pd.Series:
    """§3.1.2: each change of decision stands for a while, whatever the votes say meanwhile.

    Some days may have been `decided` already.
    """
    made = (pd.Series(dtype=float) if decided is None else decided).reindex(wanted.index).to_numpy()
    decisions, in_equities, free_from = np.empty(len(wanted)), True, 0
    for row, want in enumerate(wanted):
        free = want if row >= free_from else in_equities
        if (free if np.isnan(made[row]) else bool(made[row])) != in_equities:
            in_equities, free_from = not in_equities, row + lock_days
        decisions[row] = in_equities
    return pd.Series(decisions, wanted.index)


def _ema(series: pd.Series, days: int) -> pd.Series:
    return series.ewm(span=days, adjust=False).mean()
