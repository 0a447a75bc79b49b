"""Index shares and a divisor, carried forward through closes and corporate actions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from indexsmith.core.arithmetic import Floats, Integers, compound, ordered_sum, round_half_up
from indexsmith.formulas import refusals
from indexsmith.formulas.holdings import Span, held_values
from indexsmith.formulas.ledger import REINVESTMENT, Ledger
from indexsmith.formulas.moves import Moves
from indexsmith.formulas.valuation import Restructuring, Valuation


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
    equal_shares: bool = False
    """Whether no action may change the number of shares of a member."""

    def __post_init__(self) -> None:
        self.market = self.market.on(self.row)

    @property
    def level(self) -> float:
        """AWSUSF §3.1. Under the shares formula the divisor stays at 1."""
        return float(ordered_sum(self.shares * self.market.value[self.row])) / self.divisor

    def shadow(self) -> Portfolio:
        """A copy that goes its own way and leaves no record."""
        return replace(self, shares=self.shares.copy(), ledger=None)

    def advance(self, last: int) -> None:
        """Move to the close of a later day, each day under the conventions then in force."""
        while self.market.amended and self.market.amended[0] <= last:
            self._advance(self.market.amended[0] - 1)
            self.market = self.market.amended[1]
        self._advance(last)

    def _advance(self, last: int) -> None:
        for row in self.market.stops_between(self.row + 1, last):
            events, paid = self.market.restructurings.get(row, []), self._payers(row)
            if len(paid.row):
                self._drift(row - 1)
                owed = self.shares[paid.column] * paid.at_close
                self._drift(row)
                points = owed / self.divisor
                self._restructure(events)
                self._reinvest(paid.column, points * self.divisor)
            elif any(self.shares[event.column] for event in events):
                self._drift(row)
                self._restructure(events)
        self._drift(last)

    def top_up(self, values: Floats) -> None:
        """SOLAQ §2.3: reserves fill the places below the minimum, at an equal share each."""
        vacant = self.minimum - np.count_nonzero(self.shares)
        if vacant <= 0:
            return
        free = (self.shares == 0) & (self.market.exit_row > self.row) & (values > 0)
        joining = self.reserve[free[self.reserve]][:vacant]
        if len(joining) < vacant:
            raise refusals.reserve_exhausted(self.market, self.row, self.minimum)
        total = ordered_sum(self.shares * values)
        self.shares *= 1 - vacant / self.minimum
        self.shares[joining] = total / self.minimum / values[joining]

    def _drift(self, last: int) -> None:
        """Apply, all at once, the actions that only scale a position or move cash."""
        first = self.row + 1
        if last < first:
            return
        is_held = self.shares != 0
        columns = np.flatnonzero(is_held)
        moves = self._moves(first, last)
        # Row 0 is the previous close, so a move's own row holds the shares that it starts from.
        shares = np.broadcast_to(self.shares[columns], (last - first + 2, len(columns)))
        divisor = np.full(len(shares), self.divisor)
        if len(moves.row):
            refusals.check_moves(self.market, moves)
            day, place = moves.row - first, columns.searchsorted(moves.column)
            if (moves.factor != 1).any():
                shares = np.ones(shares.shape)
                shares[0] = self.shares[columns]
                np.multiply.at(shares, (day + 1, place), moves.factor)
                compound(shares)

            opening = shares[day, place]
            eves = Span(first - 1, is_held, shares[:-1])
            value = ordered_sum(eves.amounts * held_values(eves, self.market.value))
            change = np.bincount(day, opening * moves.inflow, minlength=len(value))
            divisor = self._divisors(value, change.astype(float))
            if self.ledger:
                self.ledger.note_moves(moves, opening, value[day], divisor[day], divisor[day + 1])

        self.row, self.shares[columns], self.divisor = last, shares[-1], divisor[-1]
        if self.ledger:
            self.ledger.note_held(Span(first, is_held, shares[1:]), divisor[1:])

    def _divisors(self, value: Floats, change: Floats) -> Floats:
        """AWSUSF §3.4 and §3.5.2: the whole basket absorbs the cash that enters or leaves.

        Gives today's divisor and that of each later day, from the value at the close before it.
        """
        for day in np.flatnonzero(value <= 0)[:1]:
            raise refusals.worthless(self.market, self.row + day)
        divisors = np.concatenate([[self.divisor], (value + change) / value])
        if self.market.conventions.divisor_decimals is None:
            divisors = np.cumprod(divisors)
        else:
            for day in range(1, len(divisors)):
                divisor = divisors[day - 1] * divisors[day]
                divisors[day] = self._rounded(divisor) if change[day - 1] else divisor
        for day in np.flatnonzero(divisors <= 0)[:1]:
            raise refusals.no_divisor(self.market, self.row + day)
        return divisors

    def _restructure(self, events: list[Restructuring]) -> None:
        """Spin-offs and then removals, at the theoretical prices of today's open."""
        if not events:
            return
        opening = self.market.opening(self.row)
        entitled = self.shares.copy()
        for event in events:
            if event.type == "spin_off" and entitled[event.column]:
                self._spin_off(event, entitled[event.column])
        removals = [each for each in events if each.type != "spin_off" and self.shares[each.column]]
        if removals:
            self._remove(removals, opening)
            with self._logged("replacement", removals[-1].column):
                self.top_up(opening)
        self._record()

    def _moves(self, first: int, last: int) -> Moves:
        """Those of what is held."""
        moves = self.market.moves.between(first, last)
        moves = moves.where(self.shares[moves.column] != 0)
        return moves.at_constant_shares() if self.equal_shares else moves

    def _payers(self, row: int) -> Moves:
        moves = self._moves(row, row)
        return moves.where(moves.at_close != 0)

    def _reinvest(self, payers: Integers, owed: Floats) -> None:
        """At the close, so that the level moves by (value + dividends) / the previous value."""
        values = self.market.value[self.row]
        if self.ledger:
            self.ledger.note_owed(self.row, self.shares, self.divisor, payers, owed)
        stays = (self.shares[payers] != 0) & (values[payers] > 0)
        stays &= self.market.conventions.formula == "shares"
        for payer, cash in zip(payers[stays], owed[stays], strict=True):
            with self._logged(REINVESTMENT, payer):
                self.shares[payer] += cash / values[payer]
        if not stays.all() and (value := float(ordered_sum(self.shares * values))) > 0:
            with self._logged(REINVESTMENT, payers[~stays][0]):
                self._spread(float(ordered_sum(owed[~stays])), value)
        self._record()

    def _record(self) -> None:
        if self.ledger:
            self.ledger.note_held(Span.of_day(self.row, self.shares), self.divisor)

    def _spin_off(self, event: Restructuring, position: float) -> None:
        if np.isnan(event.in_shares) and self.market.value[self.row, event.other] > 0:
            raise refusals.proxied_spin_off(self.market, self.row, event)
        with self._logged(event.type, event.column):
            self.shares[event.other] += position * event.ratio

    def _remove(self, removals: list[Restructuring], opening: Floats) -> None:
        """Every position becomes its terms, which moves the level, before any cash is spread."""
        staying = (self.shares != 0) & (opening > 0)
        staying[[event.column for event in removals]] = False
        proceeds = []
        for event in removals:
            with self._logged(event.type, event.column):
                in_kind = event.other >= 0 and staying[event.other] and not self.equal_shares
                proceeds.append(self._surrender(event, opening, in_kind))

        if (account := self.market.cash) is not None:
            # Spread over long and short positions, the cash could multiply them many times.
            for event, cash in zip(removals, proceeds, strict=True):
                with self._logged("into_cash", event.column):
                    self.shares[account] += cash / opening[account]
            return
        rest = float(ordered_sum(self.shares * opening))
        if rest <= 0:
            raise refusals.all_removed(self.market, self.row)
        for event, cash in zip(removals, proceeds, strict=True):
            with self._logged("pro_rata", event.column):
                self._spread(cash, rest)
            rest += cash

    def _surrender(self, event: Restructuring, opening: Floats, in_kind: bool) -> float:
        """Give up a position for cash and, `in_kind`, for the acquirer's shares. Gives the cash."""
        if np.isnan(event.in_shares):
            raise refusals.unpriced_acquirer(self.market, self.row, event)
        position, self.shares[event.column] = self.shares[event.column], 0.0
        cash = opening[event.column] if event.in_cash is None else event.in_cash
        if not in_kind:
            return position * (cash + event.in_shares)
        self.shares[event.other] += position * event.in_shares / opening[event.other]
        return position * cash

    def _spread(self, cash: float, rest: float) -> None:
        """Put cash into the other positions, which are worth `rest`, without moving the level."""
        if self.market.conventions.formula == "shares":
            self.shares *= (rest + cash) / rest
            return
        self.divisor = self._rounded(self.divisor * (rest / (rest + cash)))
        if self.divisor <= 0:
            raise refusals.no_divisor(self.market, self.row)

    def _rounded(self, divisor: float) -> float:
        return float(round_half_up(np.array(divisor), self.market.conventions.divisor_decimals))

    @contextmanager
    def _logged(self, kind: str, cause: int) -> Iterator[None]:
        shares, divisor = self.shares.copy(), self.divisor
        yield
        if self.ledger:
            self.ledger.note_change(
                self.row, kind, cause, (shares, self.shares), (divisor, self.divisor)
            )
