"""What corporate actions do between one close and the next open, in points of the portfolio."""

from collections import defaultdict

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, Integers, round_half_up
from indexsmith.formulas.valuation import Restructuring, Valuation
from indexsmith.market.inputs import DISTRIBUTIONS
from indexsmith.stages.chain import Chain


class Opening:
    """Every array has days down, and the ids of `market` across."""

    def __init__(self, chain: Chain, market: Valuation, paid: pd.DataFrame) -> None:
        self._market, self._definition = market, chain.definition
        self.shares, self._divisor = before_adjustments(chain, market, chain.weights.adjustments)
        """As the previous close left them, after any rebalance."""
        self.value = np.vstack([market.value[:1], market.value[:-1]])
        """Of one share: at first its previous close, and in the end its theoretical open."""
        self.parts: dict[str, Floats] = defaultdict(lambda: np.zeros_like(self.value))
        self.rounding = np.zeros(len(market.days))
        self.forgone = np.zeros_like(self.value)
        """The dividends that a price index leaves out."""
        self.owed = np.zeros(len(market.days))
        """The dividends that are reinvested at the close."""
        self._move(paid)
        for row, events in market.restructurings.items():
            self._restructure(row, events)

    def _move(self, paid: pd.DataFrame) -> None:
        """Splits, distributions, rights and buybacks."""
        moves = self._market.moves
        moves = moves.where(self.shares[moves.row, moves.column] != 0)
        cell = (moves.row, moves.column)
        worth = (self.shares * self.value).sum(axis=1)
        inflow = self.shares[cell] * moves.inflow
        with np.errstate(invalid="ignore"):
            exact = self._divisor * (1 + np.bincount(moves.row, inflow, len(worth)) / worth)

        key = moves.row * len(self._market.ids) + moves.column
        earlier = pd.Series(moves.price_move).groupby(key).cumprod().groupby(key).shift()
        before = self.value[cell] * earlier.fillna(1.0).to_numpy()
        after = before * moves.price_move
        held = self.shares[cell] * moves.earlier / exact[moves.row]
        # The fall by a distribution is a move of the price. Other actions should net to nothing.
        is_paid = np.isin(moves.type, DISTRIBUTIONS)
        net = held * (moves.factor * after - before) - inflow / exact[moves.row]
        np.add.at(self.parts["price"], cell, held * moves.factor * (after - before) * is_paid)
        np.add.at(self.parts["actions"], cell, net * ~is_paid)
        self._distribute(paid, key[is_paid], (held * moves.factor)[is_paid])

        np.multiply.at(self.shares, cell, moves.factor)
        np.multiply.at(self.value, cell, moves.price_move)
        # A divisor from before `divisor_decimals` was amended is rounded only when it changes.
        rounded = round_half_up(exact, self._definition.divisor_decimals)
        self._divisor = np.where(exact == self._divisor, exact, rounded)
        worth = (self.shares * self.value).sum(axis=1)
        self.rounding += np.nan_to_num(worth / self._divisor - worth / exact)

    def _distribute(self, paid: pd.DataFrame, key: Integers, held: Floats) -> None:
        """`held` is the position that each distribution is paid on, and `key` its cell."""
        positions = pd.DataFrame({"key": key, "held": held})
        paid = paid.merge(positions.assign(nth=positions.groupby("key").cumcount()))
        cell = (paid["row"], paid["column"])
        cash = paid["held"] * paid["cash"]
        left_out = (paid["type"] == "dividend") & (self._definition.variant == "price")
        counted = cash * paid["reinvestable"] * ~left_out
        np.add.at(self.parts["dividends"], cell, counted)
        np.add.at(self.parts["tax"], cell, -counted * (1 - paid["kept"]))
        np.add.at(self.owed, paid["row"], counted * paid["kept"] * paid["at_close"])
        np.add.at(self.forgone, cell, cash * left_out)

    def _restructure(self, row: int, events: list[Restructuring]) -> None:
        shares, value, divisor = self.shares[row], self.value[row], self._divisor[row]
        for event in events:
            if event.type == "spin_off" and shares[event.column]:
                paid = np.nan_to_num(event.in_shares)
                revalued = shares[event.other] * (paid / event.ratio - value[event.other])
                self.parts["actions"][row, event.other] += revalued / divisor
                value[event.column] -= paid
                value[event.other] = paid / event.ratio
                shares[event.other] += shares[event.column] * event.ratio

        removals = [each for each in events if each.type != "spin_off" and shares[each.column]]
        staying = (shares != 0) & (value > 0)
        staying[[each.column for each in removals]] = False
        rest, proceeds = float(shares[staying] @ value[staying]), []
        for event in removals:
            position, close = shares[event.column], value[event.column]
            terms = (close if event.in_cash is None else event.in_cash) + event.in_shares
            self.parts["actions"][row, event.column] += position * (terms - close) / divisor
            kept = event.in_shares if event.other >= 0 and staying[event.other] else 0.0
            rest += position * kept
            proceeds.append(position * (terms - kept))
        if removals and self._definition.formula == "divisor" and self._market.cash is None:
            self.rounding[row] += self._spreading_error(rest, proceeds, divisor)

    def _spreading_error(self, rest: float, proceeds: list[float], divisor: float) -> float:
        """The divisor is rounded once for each removal."""
        if self._definition.divisor_decimals is None:
            return 0.0
        worth, rounded = rest + np.cumsum([0.0, *proceeds]), np.array(divisor)
        for step in worth[:-1] / worth[1:]:
            rounded = round_half_up(rounded * step, self._definition.divisor_decimals)
        return float(rest / rounded - worth[-1] / divisor)


def before_adjustments(chain: Chain, market: Valuation, log: pd.DataFrame) -> tuple[Floats, Floats]:
    """The shares and the divisor of each day, before the first of its adjustments in `log`."""
    held = chain.weights.shares
    shares = held.reindex(columns=market.ids).fillna(0.0).to_numpy(copy=True)
    first = log.drop_duplicates(["date", "id"])
    cell = market.days.searchsorted(first["date"]), market.ids.get_indexer(first["id"])
    shares[cell] = first["shares_before"]

    divisors = chain.weights.divisors.set_index("date")["divisor"]
    adjusted = log.drop_duplicates("date").set_index("date")["divisor_before"]
    return shares, adjusted.combine_first(divisors).reindex(market.days).to_numpy()
