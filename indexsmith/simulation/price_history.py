"""Closes as traded, and the corporate actions that bend them."""

from typing import Any

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats
from indexsmith.simulation.countries import open_days

DECIMALS = 4
QUARTER = 65


class PriceHistory:
    """Days down, securities across. A security has at most one action a day."""

    def __init__(self, days: pd.DatetimeIndex, securities: pd.DataFrame, returns: Floats) -> None:
        """`securities` gives each one's `country`, first `price`, `dividend_yield` and the row
        on which it is `listed`. `returns` are total log returns, and are used up."""
        self.days, self.securities = days, securities
        is_open = {country: open_days(country, days) for country in set(securities["country"])}
        self.trades: Flags = np.array([is_open[each] for each in securities["country"]]).T
        self.trades &= np.arange(len(days))[:, None] >= securities["listed"].to_numpy()
        # Standing still while it does not trade makes the row above a security's previous close.
        returns *= self.trades
        self._payouts = self._dividend_days()
        returns += self._payouts * np.log1p(-securities["dividend_yield"].to_numpy() / 4)
        self.close: Floats = np.exp(returns.cumsum(axis=0, out=returns), out=returns)
        self.close *= securities["price"].to_numpy()
        self._actions: dict[tuple[int, int], dict[str, Any]] = {}

    def is_free(self, row: int, column: int) -> bool:
        """Whether the security trades on that day and the one before, and has no action yet."""
        taken = self._payouts[row, column] or (row, column) in self._actions
        return bool(row > 0 and self.trades[row - 1 : row + 1, column].all() and not taken)

    def record(self, row: int, column: int, kind: str, move: float = 1.0, **terms: Any) -> None:
        """`move` is the theoretical ex-price over the previous close."""
        self.close[row:, column] *= move
        where = {"ex_date": self.days[row], "id": self.securities.index[column]}
        self._actions[row, column] = where | {"type": kind} | terms

    def actions(self) -> pd.DataFrame:
        """All but the regular dividends."""
        return pd.DataFrame(self._actions.values())

    def dividends(self) -> pd.DataFrame:
        rows, columns = np.nonzero(self._payouts & self.trades)
        share = self.securities["dividend_yield"].to_numpy()[columns] / 4
        return pd.DataFrame(
            {
                "ex_date": self.days[rows],
                "id": self.securities.index[columns],
                "type": "dividend",
                "amount": (share * self.close[rows - 1, columns]).round(DECIMALS + 2),
            }
        )

    def closes(self) -> pd.DataFrame:
        return self.panel(self.close.round(DECIMALS))

    def panel(self, values: Floats) -> pd.DataFrame:
        """`values`, blank wherever there is no trading."""
        blanked = np.where(self.trades, values, np.nan)
        return pd.DataFrame(blanked, self.days, self.securities.index, copy=False)

    def _dividend_days(self) -> Flags:
        """Every 65th trading day, staggered, and never the first."""
        traded = self.trades.cumsum(axis=0, dtype=np.int32)
        turn = (np.arange(len(self.securities)) * 7 % QUARTER).astype(np.int32)
        pays = self.securities["dividend_yield"].to_numpy() > 0
        return self.trades & pays & (traded > 1) & (traded % QUARTER == turn)
