"""Corporate actions placed on the days on which they take effect."""

from __future__ import annotations

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Dates, Floats, Integers
from indexsmith.core.lookup import among, positions
from indexsmith.core.series import Reading
from indexsmith.errors import DataError
from indexsmith.market.inputs import EXITS, REMOVALS
from indexsmith.market.market import Market
from indexsmith.records.raw_prices import ACTIONS, described
from indexsmith.stages.definition import Definition
from indexsmith.stages.rounding import exchange_rates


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
    actions = actions[among(actions["id"], closes.columns.intersection(securities["id"].unique()))]
    if actions.empty:
        return ACTIONS.empty()
    row = _effective_rows(actions, market, seen, closes)
    in_range = (row > 0) & (row < len(days))
    actions, row = actions[in_range], row[in_range]

    previous_close = _pick(seen.values, row - 1, actions["id"])
    applies = ~np.isnan(previous_close) & ~np.isnan(_pick(closes, row - 1, actions["id"]))
    actions = actions.assign(date=days[row], previous_close=previous_close)[applies]
    row = row[applies]

    def currency_of(names: pd.Series, rows: Integers) -> pd.Series:
        return described(securities, "currency", names, days[rows])

    own = currency_of(actions["id"], row)
    if len(requotes := securities.dropna(subset="conversion")):
        # The terms are in the currency of the ex-date, and so the close before it must be.
        conversions = actions[["date", "id"]].merge(requotes, "left")["conversion"].fillna(1.0)
        actions["previous_close"] *= conversions.to_numpy()

    def into_own_currency(currency: pd.Series) -> tuple[Floats, Dates]:
        return _cross(definition, market, actions, days[row - 1], currency, own)

    in_cash = actions["amount"].notna() | actions["price"].notna()
    conversion, conversion_dated = into_own_currency(actions["currency"].where(in_cash))

    # An acquirer that pays cash is only named.
    other_close = np.full(len(actions), np.nan)
    if (others := actions["other_id"].where(actions["ratio"].notna())).notna().any():
        other_close = _pick(seen.values, row - 1, others)
        # A company that is spun off may have its first close only on the ex-date.
        debut = np.isnan(other_close) & (actions["type"] == "spin_off")
        other_close = np.where(debut, _pick(seen.values, row, others), other_close)
        quoted_in = currency_of(others, row - 1 + debut.to_numpy())
        other_close *= into_own_currency(quoted_in.where(~np.isnan(other_close)))[0]
    actions = actions.assign(
        conversion=conversion, conversion_dated=conversion_dated, other_close=other_close
    )
    return ACTIONS.join([actions])


def _effective_rows(
    actions: pd.DataFrame, market: Market, seen: Reading, closes: pd.DataFrame
) -> Integers:
    """An action waits for a close that reflects it. An exit waits for nothing."""
    ex_dates = actions["ex_date"].to_numpy()
    # As integers, "no close yet" sorts first.
    dated, due = seen.dated.to_numpy().view(np.int64), ex_dates.view(np.int64)
    rows = seen.dated.index.searchsorted(ex_dates)
    columns = positions(seen.dated.columns, actions["id"])
    in_range = np.flatnonzero(rows < len(dated))
    for waiting in in_range[dated[rows[in_range], columns[in_range]] < due[in_range]]:
        rows[waiting] = dated[:, columns[waiting]].searchsorted(due[waiting])

    exits = actions["type"].isin(EXITS).to_numpy()
    if not exits.any():
        return rows
    # An exit from before the index first read the stock must still keep it from being bought.
    names = actions["id"][exits]
    first_read = closes[names].notna().to_numpy().argmax(axis=0) + 1
    on_ex_date = np.maximum(seen.values.index.searchsorted(ex_dates[exits]), first_read)
    had_close = market.closes.spans["first"].reindex(names).to_numpy() < ex_dates[exits]
    rows[exits] = np.where(had_close, on_ex_date, 0)

    # No close follows a removal, so whatever is still waiting for one applies just before it.
    removals = actions.assign(row=rows)[actions["type"].isin(REMOVALS) & (rows > 0)]
    removal = removals.sort_values("ex_date").drop_duplicates("id").set_index("id")
    removal = removal.reindex(actions["id"])
    earned = ex_dates <= removal["ex_date"].to_numpy()
    rows[earned] = np.minimum(rows[earned], removal["row"].to_numpy()[earned])
    return rows


def _pick(panel: pd.DataFrame, rows: Integers, names: pd.Series) -> Floats:
    columns = positions(panel.columns, names)
    return np.where(columns >= 0, panel.to_numpy()[rows, columns], np.nan)


def _cross(
    definition: Definition,
    market: Market,
    actions: pd.DataFrame,
    days: pd.DatetimeIndex,
    source: pd.Series,
    target: pd.Series,
) -> tuple[Floats, Dates]:
    """Each action's rate, through the index currency, and the date of its older leg."""
    rates, dated = np.ones(len(actions)), days.to_numpy(copy=True)
    foreign = np.flatnonzero(source.notna() & (source != target))
    if not len(foreign):
        return rates, dated
    pairs = pd.DataFrame({"source": source, "target": target}).iloc[foreign]
    for pair, members in pairs.groupby(["source", "target"]).indices.items():
        rows = foreign[members]
        on = days[rows].unique().sort_values()
        paid, quoted = (exchange_rates(definition, market, on, currency) for currency in pair)
        rates[rows] = (paid["rate"] / quoted["rate"]).loc[days[rows]]
        dated[rows] = np.minimum(paid["dated"], quoted["dated"]).loc[days[rows]]
    for row in np.flatnonzero(np.isnan(rates))[:1]:
        action = actions.iloc[row]
        raise DataError(
            f"The {action['type']} of {action['id']} on {action['ex_date']:%Y-%m-%d} needs the "
            f"rate from {source.iloc[row]} to {target.iloc[row]} by {days[row]:%Y-%m-%d}. "
            "Load it into the fx table."
        )
    return rates, dated
