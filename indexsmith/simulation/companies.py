"""What companies do to their shares, and how they leave the market."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from numpy.random import Generator

from indexsmith.core.arithmetic import Floats, Integers
from indexsmith.simulation.economy import CYCLE_DAYS, YEAR, Economy
from indexsmith.simulation.price_history import DECIMALS, PriceHistory
from indexsmith.simulation.stocks import quarterly_rows

Action = Callable[[int, int], None]

CAPITAL_CHANGES = 0.15
"""Per stock and year."""
TAKEOVER_WAVE = range(140, 180, 3)
"""The weekdays of each cycle on which a bidder takes the highest-yielding stock."""
PREMIUM = 1.2


class Companies:
    """Writes actions onto the closes in date order, since their terms depend on the last close."""

    def __init__(self, history: PriceHistory, dollars: pd.DataFrame, rng: Generator) -> None:
        self.history, self.rng = history, rng
        stocks = history.securities
        price = stocks["price"] * stocks["currency"].map(dollars.mean())
        self.shares: Floats = np.empty_like(history.close)
        self.shares[:] = stocks["dollar_value"] / price
        self._country = stocks["country"].to_numpy()
        self._staying = np.ones(len(stocks), dtype=bool)

    def act(self, economy: Economy) -> None:
        for row, action, preferred in sorted(self._agenda(economy), key=lambda each: each[0]):
            free = (c for c in preferred if self._staying[c] and self.history.is_free(row, c))
            if (column := next(free, None)) is not None:
                action(row, column)

    def float_shares(self) -> pd.DataFrame:
        """Each quarter, and on each day on which they change."""
        rows, columns = np.nonzero((self.shares[1:] != self.shares[:-1]) & self.history.trades[1:])
        changes = pd.DataFrame({"row": rows + 1, "column": columns})
        at = pd.concat([quarterly_rows(self.history)[["row", "column"]], changes]).drop_duplicates()
        return pd.DataFrame(
            {
                "date": self.history.days[at["row"]],
                "id": self.history.securities.index[at["column"]],
                "float_shares": self.shares[at["row"], at["column"]].round(),
            }
        )

    def volumes(self) -> pd.DataFrame:
        traded = self.rng.lognormal(0, 0.4, self.shares.shape[::-1]).T
        traded *= self.shares
        traded *= self.history.securities["daily_turnover"].to_numpy()
        return self.history.panel(traded.round(out=traded))

    def split(self, row: int, column: int) -> None:
        """Back towards the price at which the stock was listed, so a fallen one consolidates."""
        growth = self.history.close[row - 1, column] / self.history.securities["price"].iloc[column]
        ratio = 0.2 if growth < 0.5 else 2.0 if growth < 3 else 4.0
        self._issue(row, column, "split", shares=ratio, ratio=ratio)

    def stock_dividend(self, row: int, column: int) -> None:
        self._issue(row, column, "stock_dividend", shares=1.1, ratio=0.1)

    def special_dividend(self, row: int, column: int) -> None:
        amount = self._at(0.06, row, column)
        self._issue(row, column, "special_dividend", cash=amount, amount=amount)

    def rights(self, row: int, column: int) -> None:
        price = self._at(0.7, row, column)
        self._issue(row, column, "rights", 1.25, cash=-0.25 * price, ratio=0.25, price=price)

    def buyback(self, row: int, column: int) -> None:
        price = self._at(PREMIUM, row, column)
        self._issue(row, column, "buyback", 0.9, cash=0.1 * price, ratio=0.1, price=price)

    def spin_off(self, row: int, parent: int, child: int) -> None:
        """One new share for every two, worth a fifth of the parent."""
        self.history.close[:, child] *= self._at(0.4, row, parent) / self.history.close[row, child]
        self.shares[:, child] = 0.5 * self.shares[row, parent]
        other_id = self.history.securities.index[child]
        self.history.record(row, parent, "spin_off", 0.8, ratio=0.5, other_id=other_id)

    def cash_merger(self, row: int, column: int) -> None:
        self._leave(row, column, "merger", amount=self._at(PREMIUM, row, column))

    def share_merger(self, row: int, column: int) -> None:
        """Half in cash, and half in the shares of a company of the same market."""
        peers = (
            self._staying & self.history.trades[row - 1] & (self._country == self._country[column])
        )
        peers[column] = False
        if not peers.any():
            self.cash_merger(row, column)
            return
        acquirer, half = self.rng.choice(np.flatnonzero(peers)), self._at(PREMIUM / 2, row, column)
        ratio = round(half / self.history.close[row - 1, acquirer], 6)
        other_id = self.history.securities.index[acquirer]
        self._leave(row, column, "merger", amount=half, ratio=ratio, other_id=other_id)

    def delisting(self, row: int, column: int) -> None:
        self._leave(row, column, "delisting")

    def nationalisation(self, row: int, column: int) -> None:
        self._leave(row, column, "nationalisation", price=self._at(0.8, row, column))

    def insolvency(self, row: int, column: int) -> None:
        """The stock halves, and trades for one more week."""
        self.history.record(row, column, "insolvency", 0.5)
        self.history.trades[row + 5 :, column] = self._staying[column] = False

    def _agenda(self, economy: Economy) -> Iterator[tuple[int, Action, Integers]]:
        """Each action's row, and the stocks that may take it, in order of preference."""
        stocks, end = self.history.securities, len(self.history.days)
        first = stocks["listed"].min()
        newcomers = np.flatnonzero(stocks["listed"] > first)
        changes = (
            self.split,
            self.special_dividend,
            self.rights,
            self.buyback,
            self.stock_dividend,
        )
        exits = (self.share_merger, self.delisting, self.insolvency, self.nationalisation)
        stock_years = (len(stocks) - len(newcomers)) * (end - first) / YEAR
        for actions, count in ((changes, CAPITAL_CHANGES * stock_years), (exits, len(newcomers))):
            rows = self.rng.integers(first, end, round(count)).tolist()
            # Taking turns, so that even a small market sees every type.
            for row, action in zip(rows, cycle(actions)):
                yield row, action, self.rng.integers(len(stocks), size=20)

        for child in newcomers[::3]:
            parents = np.flatnonzero(self._country == self._country[child])
            if len(listed := np.flatnonzero(self.history.trades[:, child])):
                spin_off = partial(self.spin_off, child=child)
                yield int(listed[0]), spin_off, self.rng.permutation(parents)

        by_yield = np.argsort(-stocks["dividend_yield"].to_numpy(), kind="stable")
        wave = np.flatnonzero(np.isin(economy.age % CYCLE_DAYS, TAKEOVER_WAVE)).tolist()
        for row, takeover in zip(wave, cycle((self.cash_merger, self.share_merger))):
            yield row, takeover, by_yield

    def _at(self, multiple: float, row: int, column: int) -> float:
        """A multiple of the previous close."""
        return round(multiple * self.history.close[row - 1, column], DECIMALS)

    def _issue(
        self, row: int, column: int, kind: str, shares: float = 1, cash: float = 0, **terms: float
    ) -> None:
        """One share becomes `shares` shares and `cash`, which together are worth the same."""
        move = (1 - cash / self.history.close[row - 1, column]) / shares
        self.history.record(row, column, kind, move, **terms)
        self.shares[row:, column] *= shares

    def _leave(self, row: int, column: int, kind: str, **terms: float | str) -> None:
        self.history.record(row, column, kind, 1.0, **terms)
        self.history.trades[row:, column] = self._staying[column] = False
