"""A portfolio taken through its rebalances."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, ordered_sum
from indexsmith.core.settings import Day
from indexsmith.formulas import refusals
from indexsmith.formulas.holdings import Span
from indexsmith.formulas.ledger import Ledger
from indexsmith.formulas.portfolio import Portfolio
from indexsmith.formulas.valuation import Valuation
from indexsmith.records.rebalance import Rebalance


def hold(market: Valuation, rebalances: Sequence[Rebalance], base: float) -> Ledger:
    """Buy the first weights at a level of `base`, and follow the rest to the last day."""
    try:
        ledger = _follow(market, rebalances, base, len(market.days) - 1, len(market.days))
    except refusals.WorthlessError as fall:
        if not market.on(fall.row).conventions.floor_at_zero:
            raise
        ledger = _follow(market, rebalances, base, fall.row, fall.row)
        if ledger.levels().iloc[-1] > 0:  # It was the shares of a coming rebalance that fell.
            raise
    conventions = [market.conventions, *(each for _, each in market.conventions.amended)]
    if any(each.cash_account or each.floor_at_zero for each in conventions):
        # Short positions can take the value below zero and back between two trades.
        levels = ledger.levels()[: market.days[-1 if market.last_day_is_closed else -2]]
        for row in market.days.get_indexer(levels.index[levels <= 0][:1]):
            if not market.on(row).conventions.floor_at_zero:
                raise refusals.worthless(market.on(row), row)
            ledger.end(row)
    return ledger


def _follow(
    market: Valuation, rebalances: Sequence[Rebalance], base: float, last: int, untraded: int
) -> Ledger:
    """To the close of the row `last`, with no trade from the row `untraded` on."""
    latest = market.days[untraded - 1]
    due = [rebalance for rebalance in rebalances if rebalance.day <= latest]
    rows = market.days.searchsorted([rebalance.day for rebalance in due]).tolist()
    ledger = Ledger(market)
    portfolio = Portfolio(market, rows[0], np.zeros(len(market.ids)), ledger=ledger)
    _trade(portfolio, due[0], _target_shares(market, due[0], rows[0]), base)
    ledger.note_held(Span.of_day(rows[0], portfolio.shares), 1.0)

    for rebalance, first, following in zip(due[1:], rows[1:], [*rows[2:], untraded], strict=False):
        portfolio.advance(first)
        untouched = portfolio.shadow() if rebalance.phase_in > 1 else portfolio
        for step, row in enumerate(range(first, following)[: rebalance.phase_in], start=1):
            portfolio.advance(row)
            shares = _target_shares(market, rebalance, row)
            if step < rebalance.phase_in:
                untouched.advance(row)
                shares = _blend(untouched, shares, step / rebalance.phase_in)
            _trade(portfolio, rebalance, shares, portfolio.level)
    portfolio.advance(last)
    return ledger


def weights_at(market: Valuation, rebalances: Sequence[Rebalance], day: Day) -> pd.Series:
    """What is held after a day's close, by id. Only the trades that still matter are followed."""
    row = int(market.days.get_loc(day))
    due = [each for each in rebalances if each.day <= day]
    if not due:
        return pd.Series(index=market.ids[:0], dtype=float)
    following = row + 1
    for place in range(len(due) - 1, 0, -1):
        begins = int(market.days.searchsorted(due[place].day))
        if (ends := begins + due[place].phase_in - 1) < following:  # Nothing earlier is left.
            due = [replace(due[place], day=market.days[ends]), *due[place + 1 :]]
            break
        following = begins
    ledger = _follow(market, due, 1.0, row, row + 1)
    positions = ledger.rebalanced.get(row, ledger.shares[row]) * market.value[row]
    return pd.Series(positions / ordered_sum(positions), market.ids)[positions != 0]


def _target_shares(market: Valuation, rebalance: Rebalance, row: int) -> Floats:
    """The new shares at the close of `row`, in the right proportions but at any scale."""
    fixing = row
    if rebalance.fixing_day is not None and not rebalance.equal_shares:
        # A pro forma portfolio is asked for before its shares are fixed, too.
        fixing = min(int(market.days.searchsorted(rebalance.fixing_day)), row)
    weights = rebalance.weights.to_numpy()
    columns = market.columns_of(rebalance.weights.index)
    unknown, values = columns < 0, market.value[fixing][columns]
    wanted = (weights != 0) & (unknown | (market.exit_row[columns] > fixing))
    unpriced = wanted & (unknown | (values <= 0))
    if unpriced.any():
        raise refusals.unpriced_targets(market, fixing, rebalance.weights.index[unpriced])
    shares = np.zeros(len(market.ids))
    shares[columns[wanted]] = 1.0 if rebalance.equal_shares else weights[wanted] / values[wanted]
    if (cash := market.on(fixing).cash) is not None:
        shares[cash] += weights[~wanted].sum() / market.value[fixing, cash]
    if fixing < row:
        # SOLAQ §3.1: the preliminary shares follow every action until they take effect.
        pending = Portfolio(market, fixing, shares)
        pending.advance(row)
        shares = pending.market.without_exits(pending.shares, row)
    return shares


def _blend(untouched: Portfolio, target: Floats, new_part: float) -> Floats:
    """SMIDAI2 §2.6: the old side is the earlier portfolio as it would have drifted, untraded."""
    market, values = untouched.market, untouched.market.value[untouched.row]
    old = market.without_exits(untouched.shares, untouched.row)
    sides = [(1 - new_part, old), (new_part, target)]
    return sum(
        (part * side / worth for part, side in sides if (worth := ordered_sum(side * values)) > 0),
        start=np.zeros_like(target),
    )


def _trade(portfolio: Portfolio, rebalance: Rebalance, shares: Floats, level: float) -> None:
    """Scale the new shares to the level, which sets the divisor back to 1."""
    market, values = portfolio.market, portfolio.market.value[portfolio.row]
    worth = ordered_sum(shares * values)
    if worth <= 0:
        raise refusals.nothing_to_buy(market, portfolio.row)
    if level <= 0:
        raise refusals.worthless(market, portfolio.row)
    portfolio.shares, portfolio.divisor = shares * (level / worth), 1.0
    portfolio.minimum, portfolio.equal_shares = rebalance.minimum, rebalance.equal_shares
    if rebalance.minimum:
        reserve = market.ids.get_indexer(rebalance.reserve)
        portfolio.reserve = reserve[reserve >= 0]
        portfolio.top_up(values)
    assert portfolio.ledger is not None
    portfolio.ledger.rebalanced[portfolio.row] = portfolio.shares.copy()
