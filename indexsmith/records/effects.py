"""What each corporate action does to one share, whoever holds it."""

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Flags, Floats, Integers
from indexsmith.core.lookup import positions
from indexsmith.core.tables import DATE, INTEGER, NUMBER, TEXT, Table
from indexsmith.market.inputs import ACTION_TYPES, DISTRIBUTIONS, REMOVALS, RESTRUCTURINGS

HANDOVER = "proxy_handover"
"""Not a company's action: a component's first own close replaces its proxy's stand-in price."""

EFFECTS = Table(
    "effects",
    {
        "date": DATE,
        "id": TEXT,
        "step": INTEGER,  # Its place among the security's actions of that day.
        "type": TEXT,
        "price_before": NUMBER,
        "ex_price": NUMBER,  # Theoretical. For a removal, the value of its terms.
        "share_ratio": NUMBER,
        "cash": NUMBER,  # Paid to the holder of one share; negative if paid by the holder.
        "other_id": TEXT,
        "other_ratio": NUMBER,
        "other_price": NUMBER,
    },
    key=("date", "id", "step"),
    optional=("ex_price", "other_id", "other_ratio", "other_price"),
)


def effects_of(actions: pd.DataFrame) -> pd.DataFrame:
    """Frozen actions in the order in which they apply, each from the price the last one left."""
    if actions.empty:
        return EFFECTS.empty()
    actions = _in_order(actions)
    kind = pd.Categorical.from_codes(actions["rank"], ACTION_TYPES)
    step = np.arange(len(actions)) - actions["place"].searchsorted(actions["place"])
    ratio = actions["ratio"].to_numpy()
    amount, offer = (
        (actions[terms] * actions["conversion"]).to_numpy() for terms in ("amount", "price")
    )
    before = actions["previous_close"].to_numpy(copy=True)
    after, other_price = before.copy(), np.full(len(actions), np.nan)
    share_ratio, cash = np.ones(len(actions)), np.zeros(len(actions))

    def steps(among: Flags) -> list[Integers]:
        return [np.flatnonzero(among & (step == each)) for each in np.unique(step[among])]

    restructures = actions["type"].isin(RESTRUCTURINGS).to_numpy()
    for rows in steps(~restructures):
        before[rows] = np.where(step[rows] > 0, after[rows - 1], before[rows])
        share_ratio[rows], cash[rows] = _shares_and_cash(
            kind[rows], before[rows], ratio[rows], amount[rows], offer[rows]
        )
        after[rows] = (before[rows] - cash[rows]) / share_ratio[rows]

    if restructures.any():
        moves = np.divide(after, before, out=np.ones(len(actions)), where=before != 0)
        other_price = _opening_price_of_other(actions, moves, ~restructures)
        ratio = ratio / _shares_since_spin_off(actions, share_ratio)
    for rows in steps(restructures):
        before[rows] = np.where(step[rows] > 0, after[rows - 1], before[rows])
        after[rows], cash[rows] = _value_and_cash(
            kind[rows], before[rows], ratio[rows], amount[rows], offer[rows], other_price[rows]
        )

    in_shares = actions["type"].isin(["spin_off", "merger"]) & actions["ratio"].notna()
    return EFFECTS.conform(
        actions.assign(
            step=step,
            price_before=before,
            ex_price=after,
            share_ratio=share_ratio,
            cash=cash,
            other_id=actions["other_id"].where(in_shares),
            other_ratio=np.where(in_shares, ratio, np.nan),
            other_price=np.where(in_shares, other_price, np.nan),
        )
    )


def _in_order(actions: pd.DataFrame) -> pd.DataFrame:
    """Sorted as they apply, and without those that follow a security's removal.

    A security's actions of one day share a `place`.
    """
    (day, _), (security, ids) = (pd.factorize(actions[key], sort=True) for key in ("date", "id"))
    place, rank = day * len(ids) + security, positions(list(ACTION_TYPES), actions["type"])
    order = np.lexsort([rank, actions["ex_date"], actions["type"].isin(RESTRUCTURINGS), place])
    actions = actions.assign(place=place, rank=rank).take(order).reset_index(drop=True)
    removal = actions["type"].isin(REMOVALS)
    if not removal.any():
        return actions
    return actions[removal.groupby(actions["id"]).cumsum() == removal].reset_index(drop=True)


def _shares_and_cash(
    kind: pd.Categorical, price: Floats, ratio: Floats, amount: Floats, offer: Floats
) -> tuple[Floats, Floats]:
    """What one share becomes (AWSUSF §3.4, §3.5). An offer that would lose money is let lapse."""
    rights = (kind == "rights") & (offer < price)
    buyback = (kind == "buyback") & (offer > price)
    shares = np.select(
        [kind == "split", (kind == "stock_dividend") | rights, buyback],
        [ratio, 1 + ratio, 1 - ratio],
        default=1.0,
    )
    cash = np.select(
        [kind.isin(DISTRIBUTIONS), rights, buyback],
        [amount, -ratio * offer, ratio * offer],
        default=0.0,
    )
    return shares, cash


def _value_and_cash(
    kind: pd.Categorical, price: Floats, ratio: Floats, amount: Floats, offer: Floats, other: Floats
) -> tuple[Floats, Floats]:
    """A parent's ex-price or the value of a removal's terms, and the part of it paid in cash."""
    merger = kind == "merger"
    cash = np.where(merger, amount, offer)
    in_shares = merger & ~np.isnan(ratio)
    on_terms = kind.isin(REMOVALS) & (in_shares | ~np.isnan(cash))
    cash = np.where(on_terms, np.nan_to_num(cash), 0.0)
    value = np.select(
        [kind == "spin_off", on_terms],
        [price - ratio * np.nan_to_num(other), cash + np.where(in_shares, ratio * other, 0.0)],
        default=price,
    )
    return value, cash


def _shares_since_spin_off(actions: pd.DataFrame, share_ratio: Floats) -> Floats:
    """A spin-off that waited for a close is per share of before any split that has come since."""
    terms = actions[["date", "id", "ex_date"]]
    spin_offs = terms[actions["type"] == "spin_off"].reset_index()
    pairs = spin_offs.merge(
        terms.assign(shares=share_ratio)[share_ratio != 1], on=["date", "id"], suffixes=("", "_2")
    )
    since = pairs[pairs["ex_date_2"] > pairs["ex_date"]].groupby("index")["shares"].prod()
    return since.reindex(actions.index, fill_value=1.0).to_numpy()


def _opening_price_of_other(actions: pd.DataFrame, moves: Floats, ordinary: Flags) -> Floats:
    """The other company's previous close, after its own splits and payments of the same day."""
    own = actions[ordinary].assign(move=moves[ordinary]).groupby(["date", "id"])["move"].prod()
    move = own.reindex(pd.MultiIndex.from_frame(actions[["date", "other_id"]])).fillna(1.0)
    return actions["other_close"].to_numpy() * move.to_numpy()
