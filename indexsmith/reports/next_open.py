"""The inputs of the coming day, as far as they are known the evening before."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indexsmith.core.calendars import home_market_holidays
from indexsmith.core.series import Reading
from indexsmith.core.settings import Day
from indexsmith.formulas.valuation import Valuation, valuation
from indexsmith.market.inputs import EXITS
from indexsmith.market.market import Market
from indexsmith.records.effects import EFFECTS, effects_of
from indexsmith.records.raw_prices import ACTIONS
from indexsmith.stages.chain import Chain
from indexsmith.stages.frozen_actions import freeze_actions


def through_next_open(chain: Chain, market: Market) -> Valuation:
    """The history and one more day, which has its actions but no prices of its own.

    The formulas then adjust that day's shares exactly as they will once it has closed.
    """
    definition, raw, returns = chain.definition, chain.raw_prices, chain.total_returns
    if definition.end and definition.business_days.shift(raw.last_day, 1).date() > definition.end:
        return valuation(definition.conventions, raw, returns)
    coming = definition.business_days.shift(raw.last_day, 1)
    days = raw.days.insert(len(raw.days), coming)

    def standing(panel: pd.DataFrame) -> pd.DataFrame:
        return panel.reindex(days, method="ffill")

    actions = _actions_on(coming, chain, market)
    # With their earlier actions, because none applies after a removal.
    effects = effects_of(
        ACTIONS.join([raw.actions[raw.actions["id"].isin(actions["id"])], actions])
    )
    price = standing(returns.price)
    ahead = valuation(
        definition.conventions,
        # Of the closes, a valuation reads only their days.
        replace(raw, close=price, rate=standing(raw.rate)),
        replace(
            returns,
            price=price,
            total_return=lambda: standing(returns.total_return),
            price_return=lambda: standing(returns.price_return),
            effects=EFFECTS.join([returns.effects, effects[effects["date"] == coming]]),
        ),
    )
    return replace(ahead, last_day_is_closed=False)


def _actions_on(coming: Day, chain: Chain, market: Market) -> pd.DataFrame:
    """What will be frozen for that day, if each security trades whose exchange is open."""
    raw, known = chain.raw_prices, market.data.actions
    known = known[known["id"].isin(raw.reference.index) & (known["ex_date"] <= coming)]
    ids = pd.Index(known["id"].unique()).intersection(raw.close.columns)
    carried = raw.carried[raw.carried["date"] == raw.last_day]
    today = replace(raw, close=raw.close.iloc[-1:], carried=carried)
    dated = today.dated(ids).iloc[-1].astype("datetime64[us]")  # Even if no id has an action.
    due = known[known["ex_date"].to_numpy() > dated.reindex(known["id"]).to_numpy()]
    if due.empty:
        return ACTIONS.empty()

    ids = pd.Index(due["id"].unique())
    days = pd.DatetimeIndex([raw.last_day, coming]).as_unit("us")
    seen = market.closes.as_of(days[:1], ids.union(due["other_id"].dropna().unique()))
    closes = raw.close.iloc[-1].reindex(seen.values.columns).fillna(seen.values.iloc[0])
    before = dated.reindex(closes.index).fillna(seen.dated.iloc[0])
    members = chain.weights.weight.iloc[-1].dropna().index
    countries = raw.reference["country"].reindex(ids.intersection(members))
    closed = [name for name, at in countries.items() if len(home_market_holidays(at, days[1:]))]
    after = before.where(closes.index.isin(closed), coming)

    values = pd.DataFrame(np.tile(closes, (2, 1)), days, closes.index)
    dates = pd.DataFrame(np.array([before, after], "datetime64[us]"), days, closes.index)
    securities = raw.reference.combine_first(market.securities_on(coming)).reset_index()
    securities = securities.assign(conversion=np.nan)
    if len(moving := _requoted(coming, chain, market)):
        # The opening file is still in the old currency, and the terms are in the new one.
        actions = market.data.actions
        stated = actions["id"].map(moving).where(actions["ex_date"] > raw.last_day)
        actions = actions.assign(currency=actions["currency"].fillna(stated.astype("str")))
        market = market.edited(lambda _: {"actions": actions})
    actions = freeze_actions(
        chain.definition, market, Reading(values, dates), values.iloc[1:][ids], securities
    )
    # In a window this short, an exit of long ago would look new.
    return actions[~actions["type"].isin(EXITS) | (actions["ex_date"] > raw.last_day)]


def _requoted(coming: Day, chain: Chain, market: Market) -> pd.Series:
    """The new currency of each security that changes it on that day."""
    old = chain.raw_prices.reference["currency"]
    new = market.securities_on(coming)["currency"].reindex(old.index)
    return new[new.notna() & (new != old)]
