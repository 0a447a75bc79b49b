"""Index shares and a divisor, carried forward through closes and corporate actions."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field, replace

import numpy as np

from indexsmith.arithmetic import Floats, Integers, ordered_sum, round_half_up
from indexsmith.errors import DataError
from indexsmith.formulas.ledger import Ledger
from indexsmith.formulas.valuation import Moves, Restructuring, Valuation


@dataclass
class Portfolio:
    market: Valuation
    row: int
    """The day at whose close it stands."""
    shares: Floats
    divisor: float = 1.0
    ledger: Ledger | None = None
    minimum: int = 0
    """The number of members below which the reserve is drawn on."""
    reserve: Integers = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    @property
    def level(self) -> float:
        """AWSUSF §3.1. Under the shares formula the divisor stays at 1."""
        return float(ordered_sum(self.shares * self.market.value[self.row])) / self.divisor

    def shadow(self) -> Portfolio:
        """A copy that goes its own way and leaves no record."""
        return replace(self, shares=self.shares.copy(), ledger=None)

    def advance(self, last: int) -> None:
        """Move to the close of a later day."""
        eventful = list(self.market.restructurings)
        for row in eventful[bisect_right(eventful, self.row) : bisect_right(eventful, last)]:
            events = self.market.restructurings[row]
            if any(self.shares[event.column] for event in events):
                self._drift(row)
                self._restructure(events)
        self._drift(last)

    def top_up(self, values: Floats) -> Integers:
        """SOLAQ §2.3: reserves fill the places below the minimum, at an equal share each."""
        vacant = self.minimum - np.count_nonzero(self.shares)
        if vacant <= 0:
            return self.reserve[:0]
        free = (self.shares == 0) & (self.market.exit_row > self.row) & (values > 0)
        joining = self.reserve[free[self.reserve]][:vacant]
        if len(joining) < vacant:
            raise DataError(
                f"On {self._date} {self.market.definition.id} falls below {self.minimum} members "
                "and its ranking has no stock left to add. Lower the minimum or widen the screens."
            )
        total = ordered_sum(self.shares * values)
        self.shares *= 1 - vacant / self.minimum
        self.shares[joining] = total / self.minimum / values[joining]
        return joining

    def _drift(self, last: int) -> None:
        """Apply, all at once, the actions that only scale a position or move cash."""
        first = self.row + 1
        if last < first:
            return
        held = np.flatnonzero(self.shares)
        moves = self.market.moves.between(first, last)
        moves = moves.where(self.shares[moves.column] > 0)
        # Row 0 is the previous close, so a move's own row holds the shares that it starts from.
        shares = self.shares[held][None].repeat(last - first + 2, axis=0)
        divisor = np.full(len(shares), self.divisor)
        if len(moves.row):
            self._check(moves)
            day, place = moves.row - first, held.searchsorted(moves.column)
            shares[1:] = 1.0
            np.multiply.at(shares, (day + 1, place), moves.factor)
            np.cumprod(shares, axis=0, out=shares)

            opening = shares[day, place]
            value = ordered_sum(shares[:-1] * self.market.value[first - 1 : last, held])
            change = np.bincount(day, opening * moves.inflow, minlength=len(value))
            divisor = self._divisors((value + change) / value)
            self._log(moves, opening, value[day], divisor[day], divisor[day + 1])

        self.row, self.shares[held], self.divisor = last, shares[-1], divisor[-1]
        if self.ledger:
            self.ledger.shares[first : last + 1, held] = shares[1:]
            self.ledger.divisor[first : last + 1] = divisor[1:]

    def _divisors(self, factors: Floats) -> Floats:
        """AWSUSF §3.4 and §3.5.2: the whole basket absorbs the cash that enters or leaves."""
        divisors = np.concatenate([[self.divisor], factors])
        if self.market.definition.divisor_decimals is None:
            return np.cumprod(divisors)
        for day in range(1, len(divisors)):
            moved = factors[day - 1] != 1
            divisors[day] *= divisors[day - 1]
            divisors[day] = self._rounded(divisors[day]) if moved else divisors[day]
        return divisors

    def _restructure(self, events: list[Restructuring]) -> None:
        """Spin-offs and removals, at the theoretical prices of today's open."""
        opening = self.market.value[self.row - 1].copy()
        moves = self.market.moves.between(self.row, self.row)
        np.multiply.at(opening, moves.column, moves.price_move)
        for event in events:
            if event.type == "spin_off" and self.shares[event.column]:
                self._spin_off(event, opening)
        removals = [each for each in events if each.type != "spin_off" and self.shares[each.column]]
        if removals:
            self._remove(removals, opening)
            before = self.shares.copy()
            for column in self.top_up(opening)[:1]:
                self._log_changes(before, "replacement", column, self.divisor)
        if self.ledger:
            self.ledger.shares[self.row], self.ledger.divisor[self.row] = self.shares, self.divisor

    def _spin_off(self, event: Restructuring, opening: Floats) -> None:
        before = self.shares.copy()
        paid = np.nan_to_num(event.in_shares)
        opening[event.column] -= paid
        opening[event.other] = paid / event.ratio
        self.shares[event.other] += self.shares[event.column] * event.ratio
        self._log_changes(before, event.type, event.column, self.divisor)

    def _remove(self, removals: list[Restructuring], opening: Floats) -> None:
        """Each position becomes its terms, which moves the level, and is then spread pro rata."""
        staying = self.shares > 0
        staying[[event.column for event in removals]] = False
        positions = self.shares.copy()
        proceeds = []
        for event in removals:
            before = self.shares.copy()
            position = positions[event.column]
            cash = opening[event.column] if event.in_cash is None else event.in_cash
            if np.isnan(event.in_shares):
                raise DataError(
                    f"{self.market.ids[event.column]} merges into {event.other_id} on "
                    f"{self._date}, but {event.other_id} has no earlier close. Load its prices, "
                    "or give the terms as an amount."
                )
            if event.other >= 0 and staying[event.other] and opening[event.other] > 0:
                self.shares[event.other] += position * event.in_shares / opening[event.other]
            else:
                cash += event.in_shares
            self.shares[event.column] = 0.0
            proceeds.append(position * cash)
            self._log_changes(before, event.type, event.column, self.divisor)

        rest = float(ordered_sum(self.shares * opening))
        if rest <= 0:
            raise DataError(
                f"After the removals of {self._date}, {self.market.definition.id} holds nothing "
                "of value. End the index before that day, or set removals: at_rebalance."
            )
        for event, cash in zip(removals, proceeds, strict=True):
            before, divisor = self.shares.copy(), self.divisor
            if self.market.definition.formula == "divisor":
                self.divisor = self._rounded(divisor * rest / (rest + cash))
            else:
                self.shares *= (rest + cash) / rest
            rest += cash
            self._log_changes(before, "pro_rata", event.column, divisor)

    def _rounded(self, divisor: float) -> float:
        return float(round_half_up(np.array(divisor), self.market.definition.divisor_decimals))

    def _check(self, moves: Moves) -> None:
        for fault in np.flatnonzero(np.isnan(moves.inflow) | np.isnan(moves.factor))[:1]:
            country = self.market.countries.iloc[moves.column[fault]]
            remedy = (
                f"there is no tax rate for {country}. Add one under withholding in the definition"
                if isinstance(country, str)
                else "its country is not known. Load it into the securities table"
            )
            raise DataError(f"{self._named(moves, fault)} is taxed in a net index, but {remedy}.")
        for fault in np.flatnonzero((moves.factor <= 0) | np.isinf(moves.factor))[:1]:
            raise DataError(
                f"{self._named(moves, fault)} leaves the share without a price at which to "
                "reinvest it. Correct its terms, or load it as a delisting."
            )

    def _named(self, moves: Moves, at: int) -> str:
        name, date = self.market.ids[moves.column[at]], self.market.days[moves.row[at]]
        return f"The {moves.type[at]} of {name} on {date:%Y-%m-%d}"

    @property
    def _date(self) -> str:
        return f"{self.market.days[self.row]:%Y-%m-%d}"

    def _log(
        self, moves: Moves, opening: Floats, value: Floats, at_open: Floats, at_close: Floats
    ) -> None:
        if not self.ledger:
            return
        applied = (moves.factor != 1) | (moves.inflow != 0)
        opens_day = np.diff(moves.row, prepend=-1) > 0
        flow = opening * moves.inflow
        so_far = np.cumsum(flow)
        so_far -= (so_far - flow)[opens_day][np.cumsum(opens_day) - 1]
        after = np.where(np.roll(opens_day, -1), at_close, at_open * (value + so_far) / value)
        before = np.where(opens_day, at_open, np.roll(after, 1))
        shares = (opening * moves.earlier)[applied]
        moves = moves.where(applied)
        self.ledger.note(
            *(moves.row, moves.column, moves.type, moves.column),
            shares=(shares, shares * moves.factor),
            divisor=(before[applied], after[applied]),
        )

    def _log_changes(self, before: Floats, kind: str, cause: int, divisor: float) -> None:
        changed = np.flatnonzero(self.shares != before)
        if self.ledger and (len(changed) or divisor != self.divisor):
            columns = changed if len(changed) else np.array([cause])
            shares = (before[columns], self.shares[columns])
            self.ledger.note(self.row, columns, kind, cause, shares, (divisor, self.divisor))
