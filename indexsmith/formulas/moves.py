"""The actions that only scale a position or move cash, in each formula and variant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats, Integers, Words
from indexsmith.core.lookup import arrays, positions
from indexsmith.core.settings import Day
from indexsmith.formulas.conventions import Conventions
from indexsmith.market.inputs import DISTRIBUTIONS, TAXED
from indexsmith.records.effects import HANDOVER
from indexsmith.records.raw_prices import RawPrices


class Moves(NamedTuple):
    """Actions that only scale a position or move cash, in the order in which they apply."""

    row: Integers
    column: Integers
    type: Words
    factor: Floats
    """Shares after, per share before."""
    earlier: Floats
    """The product of that security's earlier factors on the same day."""
    inflow: Floats
    """Cash that the basket absorbs, per share held at the previous close."""
    at_close: Floats
    """Cash that is reinvested at the day's close, per share held at the previous one."""
    price_move: Floats
    """The theoretical ex-price over the price before."""
    lacks_tax_rate: Flags
    country: Words
    """Only where the tax rate is lacking."""
    repricing: Floats
    """The theoretical ex-price less the price before, in the index currency."""

    def at_constant_shares(self) -> Moves:
        """For a price-weighted index, whose divisor takes a split as it takes a payment."""
        inflow = np.where(self.factor == 1, self.inflow / self.earlier, self.repricing)
        ones = np.ones(len(inflow))
        return self._replace(
            factor=ones, earlier=ones, inflow=inflow, at_close=self.at_close / self.earlier
        )

    def where(self, chosen: slice | Flags) -> Moves:
        if isinstance(chosen, slice):
            return Moves._make([array[chosen] for array in self])
        places = np.flatnonzero(chosen)
        return self if chosen.all() else Moves._make([array[places] for array in self])

    def between(self, first: int, last: int) -> Moves:
        return self.where(slice(*self.row.searchsorted([first, last + 1])))


_NOT_FLOATS = {"row": int, "column": int, "type": object, "lacks_tax_rate": bool, "country": object}
NO_MOVES = Moves._make(np.empty(0, _NOT_FLOATS.get(name, float)) for name in Moves._fields)


def tax_rates(
    conventions: Conventions, raw: RawPrices, ids: pd.Series, dates: pd.Series | Day
) -> Floats:
    """A security's own rate, or else that of its country on the day. Blank if there is neither."""
    rates = _looked_up(raw.described("country", ids, dates), conventions.withholding)
    if by_id := raw.by_security(conventions.withholding_by_id):
        own = _looked_up(ids, by_id)
        rates = np.where(np.isnan(own), rates, own)
    return rates


def _looked_up(names: pd.Series, rates: Mapping[str, float]) -> Floats:
    return np.array([*rates.values(), np.nan])[positions(list(rates), names)]


def reinvested_share(conventions: Conventions, raw: RawPrices, effects: pd.DataFrame) -> Floats:
    """The part of each action's cash that the index keeps; blank where a tax rate is missing."""
    kind = effects["type"]
    if conventions.variant == "price":
        return np.where(kind == "dividend", 0.0, 1.0)
    if conventions.variant == "gross":
        return np.ones(len(kind))
    tax = tax_rates(conventions, raw, effects["id"], effects["date"])
    return np.where(kind.isin(TAXED), 1 - tax, 1.0)


def reinvested_at_close(conventions: Conventions, kind: pd.Series) -> Flags:
    """A special dividend changes the price at the open, as it does in the price index."""
    if conventions.reinvest == "open":
        return np.zeros(len(kind), dtype=bool)
    return (kind == "dividend").to_numpy(dtype=bool)


def moves_of(conventions: Conventions, raw: RawPrices, effects: pd.DataFrame, width: int) -> Moves:
    row, column, step, before, after = arrays(
        effects, "row", "column", "step", "price_before", "ex_price"
    )
    ratio, cash, scale = arrays(effects, "share_ratio", "cash", "scale")
    kind = effects["type"]
    kept = cash * reinvested_share(conventions, raw, effects)
    country = np.full(len(effects), None)
    if (untaxed := np.isnan(kept)).any():
        country[untaxed] = raw.described("country", effects["id"], effects["date"])[untaxed]
    later_steps = [np.flatnonzero(step == each) for each in np.unique(step[step > 0])]

    if conventions.formula == "divisor":
        factor, inflow = ratio, -kept * scale
    else:
        # Cash stays in the stock that paid it, at the price less only what is reinvested.
        withheld = np.zeros(len(effects))
        for rows in later_steps:
            withheld[rows] = (withheld + cash - kept)[rows - 1] / ratio[rows - 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            reinvested = (before + withheld) / (before + withheld - kept)
            factor = np.where(kind.isin(DISTRIBUTIONS), reinvested, before / after)
        factor = np.where(kept == 0, ratio, np.where(np.isinf(factor), np.nan, factor))
        inflow = np.zeros(len(effects))

    late = reinvested_at_close(conventions, kind)
    factor, inflow = np.where(late, 1.0, factor), np.where(late, 0.0, inflow)
    earlier = np.ones(len(effects))
    for rows in later_steps:
        earlier[rows] = earlier[rows - 1] * factor[rows - 1]
    # On the day of a handover the proxy's return already holds whatever the company did.
    handover = (kind == HANDOVER).to_numpy()
    cell = row * width + column
    matters = (factor != 1) | (inflow != 0) | (after != before)
    which, types = pd.factorize(kind)  # One object for each type, not for each action.
    moves = Moves(
        row=row,
        column=column,
        type=types.to_numpy(dtype=object)[which],
        factor=factor,
        earlier=earlier,
        inflow=inflow * earlier,
        at_close=np.where(late, kept * scale * earlier, 0.0),
        price_move=np.divide(after, before, out=np.ones(len(effects)), where=before != 0),
        lacks_tax_rate=untaxed,
        country=country,
        repricing=(after - before) * scale,
    )
    return moves.where(matters & (handover | ~np.isin(cell, cell[handover])))
