"""All that a day's level depends on, apart from that day's prices and exchange rates.

Nothing here knows what an action or a proxy does. The stages calculate the day, and what a
position is worth at any price is read off from them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats
from indexsmith.core.settings import Day
from indexsmith.errors import DataError, listing
from indexsmith.formulas.rebalancing import hold
from indexsmith.formulas.valuation import share_values, valuation
from indexsmith.market.inputs import EXITS
from indexsmith.market.market import Market, sources
from indexsmith.parts.overlays import Terms
from indexsmith.records.raw_prices import RawPrices
from indexsmith.reports.intraday.provisional import provisional_inputs
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import rebalances_of
from indexsmith.stages.overlaying import overlaid
from indexsmith.stages.total_returns import total_returns


@dataclass(frozen=True, eq=False)
class Opening:
    rules: Definition
    """Those in force on the day."""
    day: Day
    positions: pd.DataFrame
    """By the security that is quoted for it, under the day's `id`. In its `currency` it is worth
    `units` × price + `fixed`, and it opens at `price`. It `may_collapse` if it is insolvent or
    spins off an unknown value."""
    dividends: pd.Series
    """By currency, those that are reinvested only at the close."""
    divisor: float
    portfolio: float
    """The previous close of the portfolio under the overlays."""
    level: float
    """The previous close of the index, unrounded."""
    terms: list[Terms]
    """Of its costs and overlays, from the inside out."""
    remarks: list[str]


def opening(chain: Chain, market: Market) -> Opening:
    """Of the business day after the chain's last."""
    definition, past = chain.definition, chain.raw_prices
    day = definition.business_days.shift(past.last_day, 1)
    raw = provisional_inputs(chain, market, day)
    returns = total_returns(definition, raw)
    values = replace(valuation(definition.conventions, raw, returns), last_day_is_closed=False)
    trades = rebalances_of(definition, past, chain.total_returns, chain.signals)
    ledger = hold(values, [each for each in trades if each.day < day], definition.base)
    shares, divisor, dividends = ledger.during(len(raw.days) - 1)
    portfolio = ledger.levels()
    index = overlaid(definition, raw, returns, ledger, portfolio, chain.signals)

    positions = _positions(definition, raw, pd.Series(shares, values.ids)[shares != 0])
    parents = _parents_of_unpriced(raw, positions.index)
    _check_calculable(definition, raw, positions, parents)
    effects = raw.effects
    insolvent = effects.loc[effects["type"] == "insolvency", "id"]
    # By its rules an insolvent security counts for nothing on a day without a price.
    positions.loc[positions.index.isin(insolvent), "price"] = 0.0
    positions["may_collapse"] = positions.index.isin([*insolvent, *parents.index])
    positions["id"] = [market.renames.id_of(name, day) for name in positions.index]
    payers = values.ids[dividends != 0]
    owed = pd.Series(dividends[dividends != 0] / _rates(raw, payers))
    return Opening(
        definition.on(day),
        day,
        positions,
        owed.groupby(_currencies(definition, raw, payers)).sum(),
        float(divisor),
        float(portfolio[past.last_day]),
        float(index.level[past.last_day]),
        [Terms._make(map(float, layer.terms.on(day))) for layer in index.on(day)],
        [
            f"{parent} spins off {new}, which has no price yet. The level is off while only one "
            "of the two has been quoted."
            + f" Load {new} into the securities table, or its quotes cannot be used."
            * (new not in raw.reference.index)
            for parent, new in parents.items()
        ],
    )


def _positions(definition: Definition, raw: RawPrices, shares: pd.Series) -> pd.DataFrame:
    """A share's value is a straight line in one price, so two trial closes give all of it."""
    quoted = pd.Index([_quoted_for(name, raw) for name in shares.index])
    trial = raw.close.iloc[-1].mask(raw.close.iloc[-1] <= 0, 1.0)
    at_one, at_two = (
        _values_at(definition, raw, trial * times).reindex(shares.index).fillna(0.0).to_numpy()
        * shares.to_numpy()
        / _rates(raw, quoted)
        for times in (1, 2)
    )
    terms = {
        "units": np.nan_to_num((at_two - at_one) / trial.reindex(quoted).to_numpy()),
        "fixed": 2 * at_one - at_two,
    }
    positions = pd.DataFrame(terms, quoted).groupby(level=0).sum()
    effects = raw.effects[(raw.effects["date"] == raw.last_day) & ~raw.effects["type"].isin(EXITS)]
    closes = raw.close.iloc[-1] * raw.conversions(raw.close.columns)[-1]
    prices = effects.groupby("id")["ex_price"].last().combine_first(closes)
    return positions.assign(
        currency=_currencies(definition, raw, positions.index),
        price=prices.reindex(positions.index).fillna(0.0),
    )


def _values_at(definition: Definition, raw: RawPrices, closes: pd.Series) -> pd.Series:
    """One share of each component in the index currency, had all traded at these closes."""
    close = raw.close.copy()
    close.iloc[-1] = closes
    tried = replace(raw, close=close, carried=raw.carried[raw.carried["date"] < raw.last_day])
    return share_values(definition.conventions, tried, total_returns(definition, tried)).iloc[-1]


def _quoted_for(name: str, raw: RawPrices) -> str:
    """A return takes two closes, so a proxy still earns the day of a component's first."""
    if name not in raw.proxy_of:
        return name
    closes = raw.close.iloc[:-1]
    priced = (s for s in sources(name, raw.proxy_of) if s in closes and closes[s].notna().any())
    return next(priced, name)


def _rates(raw: RawPrices, ids: pd.Index) -> Floats:
    return raw.rates_for(ids, raw.days[-1:])[0]


def _currencies(definition: Definition, raw: RawPrices, ids: pd.Index) -> pd.Index:
    return pd.Index(raw.reference["currency"].reindex(ids).fillna(definition.currency))


def _parents_of_unpriced(raw: RawPrices, held: pd.Index) -> pd.Series:
    """By its parent, each company that is spun off today and has never traded."""
    today = raw.effects[(raw.effects["date"] == raw.last_day) & raw.effects["id"].isin(held)]
    unpriced = today[(today["type"] == "spin_off") & ~(today["other_price"] > 0)]
    return unpriced.set_index("id")["other_id"]


def _check_calculable(
    definition: Definition, raw: RawPrices, positions: pd.DataFrame, parents: pd.Series
) -> None:
    if len(negative := positions.index[positions["price"] < 0]):
        raise DataError(
            f"The actions of {listing(negative)} on {raw.last_day:%F} leave no price to open at. "
            "Correct or withdraw them."
        )
    for parent, new in parents.items():
        if new not in positions.index:  # It is held as a total return, or as a proxy.
            raise DataError(
                f"{definition.id} has no levels during {raw.last_day:%F}: the total return of "
                f"{parent} depends on the first close of {new}, which it spins off. If {new} "
                "has traded when-issued, load that close."
            )
