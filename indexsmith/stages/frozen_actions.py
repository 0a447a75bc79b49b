"""Corporate actions placed on the days on which they take effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indexsmith.arithmetic import Floats, Integers
from indexsmith.errors import DataError
from indexsmith.formulas.effects import EXITS
from indexsmith.market import Market
from indexsmith.series import Reading
from indexsmith.stages.raw_prices import ACTIONS

if TYPE_CHECKING:
    from indexsmith.definition import Definition


def freeze_actions(
    definition: Definition,
    market: Market,
    seen: Reading,
    closes: pd.DataFrame,
    securities: pd.DataFrame,
) -> pd.DataFrame:
    """The actions of the securities in `closes`. `seen` begins one business day before it."""
    days = seen.values.index
    actions = market.data.actions
    actions = actions[actions["id"].isin(closes.columns.intersection(securities["id"]))]
    if actions.empty:
        return ACTIONS.empty()
    row = _effective_rows(actions, seen, closes)
    in_range = (row > 0) & (row < len(days))
    actions, row = actions[in_range], row[in_range]

    previous_close = _pick(seen.values, row - 1, actions["id"])
    applies = ~np.isnan(previous_close) & ~np.isnan(_pick(closes, row - 1, actions["id"]))
    actions = actions.assign(date=days[row], previous_close=previous_close)[applies]
    row = row[applies]

    currencies = securities.set_index("id")["currency"]
    own = actions["id"].map(currencies)

    def into_own_currency(currency: pd.Series) -> Floats:
        return _cross(definition, market, actions, days[row - 1], currency.fillna(own), own)

    # A company that is spun off may have its first close only on the ex-date.
    other_close = _pick(seen.values, row - 1, actions["other_id"])
    debut = np.isnan(other_close) & (actions["type"] == "spin_off")
    other_close = np.where(debut, _pick(seen.values, row, actions["other_id"]), other_close)
    other_currency = actions["other_id"].map(currencies).where(~np.isnan(other_close))
    actions = actions.assign(
        conversion=into_own_currency(actions["currency"]),
        other_close=other_close * into_own_currency(other_currency),
    )
    return ACTIONS.join([actions])


def _effective_rows(actions: pd.DataFrame, seen: Reading, closes: pd.DataFrame) -> Integers:
    """An action waits for a close that reflects it. An exit waits for nothing."""
    ex_dates = actions["ex_date"].to_numpy()
    dated = seen.dated.to_numpy().view(np.int64)  # No close yet sorts first.
    rows = np.empty(len(actions), dtype=np.intp)
    for name, members in actions.groupby("id").indices.items():
        close_dates = dated[:, seen.dated.columns.get_loc(name)]
        rows[members] = close_dates.searchsorted(ex_dates[members].view(np.int64))

    exits = actions["type"].isin(EXITS).to_numpy()
    if exits.any():
        # An exit from before the index first read the stock must still keep it from being bought.
        names = actions["id"][exits]
        first_read = closes[names].notna().to_numpy().argmax(axis=0) + 1
        had_close = names.map(seen.dated[names.unique()].min()) < actions["ex_date"][exits]
        long_gone = seen.values.index.searchsorted(ex_dates[exits]) == 0
        on_ex_date = np.maximum(seen.values.index.searchsorted(ex_dates[exits]), first_read)
        rows[exits] = np.where(had_close | long_gone, on_ex_date, 0)
    return rows


def _pick(panel: pd.DataFrame, rows: Integers, names: pd.Series) -> Floats:
    columns = panel.columns.get_indexer(names)
    return np.where(columns >= 0, panel.to_numpy()[rows, columns], np.nan)


def _cross(
    definition: Definition,
    market: Market,
    actions: pd.DataFrame,
    days: pd.DatetimeIndex,
    source: pd.Series,
    target: pd.Series,
) -> Floats:
    """Each action's rate, taken through the index currency as the level formula would."""
    rates = np.ones(len(actions))
    foreign = np.flatnonzero(source != target)
    pairs = pd.DataFrame({"source": source, "target": target}).iloc[foreign]
    for pair, members in pairs.groupby(["source", "target"]).indices.items():
        rows = foreign[members]
        on = days[rows].unique().sort_values()
        paid, quoted = (
            market.fx.as_of(on, currency, definition.currency, definition.fx_decimals)["rate"]
            for currency in pair
        )
        rates[rows] = (paid / quoted).loc[days[rows]]
    for row in np.flatnonzero(np.isnan(rates))[:1]:
        action = actions.iloc[row]
        raise DataError(
            f"The {action['type']} of {action['id']} on {action['ex_date']:%Y-%m-%d} needs the "
            f"rate from {source.iloc[row]} to {target.iloc[row]} by {days[row]:%Y-%m-%d}. "
            "Load it into the fx table."
        )
    return rates
