"""Prices and actions in the index's currency, formula and variant, as plain arrays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, Integers, ordered_sum
from indexsmith.core.lookup import arrays, positions, records
from indexsmith.formulas.conventions import Conventions
from indexsmith.formulas.exchange import ExchangeRates
from indexsmith.formulas.moves import NO_MOVES, Moves, moves_of, reinvested_at_close
from indexsmith.market.inputs import EXITS, REMOVALS, RESTRUCTURINGS
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.total_returns import TotalReturns


class Restructuring(NamedTuple):
    """A spin-off or a removal. Values are per share, in the index currency."""

    type: str
    column: int
    other: int
    """The column of the new company or the acquirer, or -1."""
    other_id: str
    ratio: float
    in_shares: float
    """The value that is paid in the other company's shares; blank if they have no price."""
    in_cash: float | None
    """None for a removal with no terms, which is at the last close."""


@dataclass(frozen=True, eq=False)
class Valuation:
    conventions: Conventions
    days: pd.DatetimeIndex
    ids: pd.Index
    value: Floats
    """One share of each security on each day, in the index currency; 0 before its first close."""
    moves: Moves
    restructurings: dict[int, list[Restructuring]]
    exit_row: Integers
    """The row from which each security may not be bought."""
    amended: tuple[int, Valuation] | None = None
    """The row from which other conventions apply, and the same days under those."""
    last_day_is_closed: bool = True
    """Otherwise that day has its actions, but its values are still those of the day before."""

    def on(self, row: int) -> Valuation:
        """Under the conventions that are in force on a day."""
        return self.amended[1].on(row) if self.amended and self.amended[0] <= row else self

    @property
    def index(self) -> str:
        return self.conventions.index

    @property
    def cash(self) -> int | None:
        """The column that takes what cannot be held, if the other components do not."""
        account = self.conventions.cash_account
        return self.ids.get_loc(account) if account else None

    def columns_of(self, ids: pd.Index) -> Integers:
        """Or -1. Fixed weights ask about the same ids at every rebalance."""
        if not self._asked or self._asked[0] is not ids:
            self._asked[:] = ids, positions(self.ids, ids)
        return self._asked[1]

    @cached_property
    def _asked(self) -> list[Any]:
        return []

    def stops_between(self, first: int, last: int) -> list[int]:
        """The rows with more to do than to scale positions and move cash at the open."""
        stops = self._stops
        return stops[bisect_left(stops, first) : bisect_right(stops, last)]

    @cached_property
    def _stops(self) -> list[int]:
        return sorted({*self.restructurings, *self.moves.row[self.moves.at_close != 0].tolist()})

    def without_exits(self, shares: Floats, row: int) -> Floats:
        """The shares, less those that may no longer be bought at a close."""
        kept = np.where(self.exit_row > row, shares, 0.0)
        if (cash := self.cash) is not None:
            kept[cash] += ordered_sum((shares - kept) * self.value[row]) / self.value[row, cash]
        return kept

    def opening(self, row: int) -> Floats:
        """Each share at its theoretical ex-price and the previous day's exchange rate."""
        if (in_force := self.on(row)) is not self:
            return in_force.opening(row)
        opening = self.value[row - 1].copy()
        moves = self.moves.between(row, row)
        np.multiply.at(opening, moves.column, moves.price_move)
        for event in self.restructurings.get(row, ()):
            if event.type == "spin_off" and not np.isnan(event.in_shares):
                opening[event.column] -= event.in_shares
                opening[event.other] = event.in_shares / event.ratio
        return opening


def share_values(conventions: Conventions, raw: RawPrices, returns: TotalReturns) -> pd.DataFrame:
    if conventions.holds_total_returns:
        return raw.returns_in_index_currency(returns.total_return)
    return raw.in_index_currency(returns.price)


def valuation(conventions: Conventions, raw: RawPrices, returns: TotalReturns) -> Valuation:
    market = _valuation(conventions, raw, returns)
    own = conventions.on(raw.days[0])
    for since, _ in conventions.amended:
        if since <= raw.last_day and (later := conventions.on(since)) != own:
            rest = replace(later, amended=tuple(e for e in conventions.amended if e[0] > since))
            row = int(raw.days.searchsorted(since))
            return replace(market, amended=(row, valuation(rest, raw, returns)))
    return market


def _valuation(conventions: Conventions, raw: RawPrices, returns: TotalReturns) -> Valuation:
    effects, priced = returns.effects, returns.price.columns
    unpriced = [each.other_id for each in records(effects, effects["type"].array == "spin_off")]
    ids = priced.union(list(dict.fromkeys(unpriced))) if unpriced else priced
    value = _values(conventions, raw, returns, ids)
    exit_row = np.full(len(ids), len(raw.days))
    if effects.empty:
        return Valuation(conventions, raw.days, ids, value, NO_MOVES, {}, exit_row)

    effects = effects.assign(
        row=raw.days.searchsorted(effects["date"]), column=positions(ids, effects["id"])
    )
    exits = effects["type"].isin(EXITS)
    np.minimum.at(exit_row, effects["column"][exits], effects["row"][exits])

    # Turns a price per share into the index currency: at the open, by the previous day's rate.
    effects = effects[effects["row"] > 0]
    previous = (effects["row"].to_numpy() - 1, effects["column"].to_numpy())
    if conventions.holds_total_returns:
        effects = effects.assign(scale=(value[previous] / effects["price_before"]).fillna(0.0))
        effects = effects[effects["type"].isin(REMOVALS)]
    else:
        effects = effects.assign(scale=payment_rates(conventions, raw, effects, ids))
    if conventions.removals == "at_rebalance":
        effects = effects[~effects["type"].isin(REMOVALS)]

    ordinary = effects[~effects["type"].isin(RESTRUCTURINGS)]
    return Valuation(
        conventions,
        raw.days,
        ids,
        value,
        moves_of(conventions, raw, ordinary, len(ids)),
        _restructurings(effects, ids),
        exit_row,
    )


def _values(
    conventions: Conventions, raw: RawPrices, returns: TotalReturns, ids: pd.Index
) -> Floats:
    """`share_values`, with 0 for a blank. A wide panel is slow to allocate, so few are."""
    if raw.rate.size and not conventions.holds_total_returns:
        prices = returns.price.reindex(columns=ids).to_numpy(dtype=float)
        return ExchangeRates.of(raw, ids).converted(prices)
    values = share_values(conventions, raw, returns).reindex(columns=ids)
    value = np.ascontiguousarray(values, dtype=float)
    return np.where(np.isnan(value), 0.0, value) if np.isnan(value.min(initial=0)) else value


def payment_rates(
    conventions: Conventions, raw: RawPrices, effects: pd.DataFrame, ids: pd.Index
) -> Floats:
    """The exchange rate at which each effect, placed by `row` and `column`, is reinvested."""
    if not raw.rate.size:
        return np.ones(len(effects))
    rows, columns = arrays(effects, "row", "column")
    rates = ExchangeRates.of(raw, ids)
    at_open = rates.at(np.maximum(rows - 1, 0), columns)
    if len(raw.requotes):
        at_open /= raw.conversions(ids)[rows, columns]
    return np.where(
        reinvested_at_close(conventions, effects["type"]), rates.at(rows, columns), at_open
    )


def _restructurings(effects: pd.DataFrame, ids: pd.Index) -> dict[int, list[Restructuring]]:
    by_row = defaultdict(list)
    for effect in records(effects, effects["type"].isin(["spin_off", *REMOVALS])):
        has_ratio = not np.isnan(effect.other_ratio)
        on_terms = has_ratio or effect.cash > 0 or effect.ex_price != effect.price_before
        by_row[effect.row].append(
            Restructuring(
                effect.type,
                effect.column,
                ids.get_loc(effect.other_id) if has_ratio and effect.other_id in ids else -1,
                effect.other_id,
                effect.other_ratio,
                effect.other_ratio * effect.other_price * effect.scale if has_ratio else 0.0,
                effect.cash * effect.scale if on_terms else None,
            )
        )
    return dict(by_row)
