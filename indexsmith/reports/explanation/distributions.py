"""Dividends, each with what is needed to value it."""

import pandas as pd

from indexsmith.formulas.moves import reinvested_at_close, reinvested_share
from indexsmith.formulas.valuation import Valuation, payment_rates
from indexsmith.market.inputs import DISTRIBUTIONS
from indexsmith.records.effects import HANDOVER
from indexsmith.stages.chain import Chain


def distributions(chain: Chain, market: Valuation) -> pd.DataFrame:
    """Each distribution's `cash` per share in the index currency, and the part that is `kept`.

    `per_previous_close` is its yield, and `price_ratio` what the day's other actions, such as a
    split, do to the price.
    """
    effects = chain.total_returns.effects.sort_values(["date", "id", "step"], ignore_index=True)
    row, column = market.days.searchsorted(effects["date"]), market.ids.get_indexer(effects["id"])
    effects = effects.assign(row=row, column=column, key=row * len(market.ids) + column)
    handed_over = effects["key"].isin(effects.loc[effects["type"] == HANDOVER, "key"])
    effects = effects[(row > 0) & ~handed_over].reset_index(drop=True)

    is_paid, key = effects["type"].isin(DISTRIBUTIONS), effects["key"]
    kept = reinvested_share(chain.definition.conventions, chain.raw_prices, effects)
    ratio = (effects["ex_price"] / effects["price_before"]).mask(is_paid, 1.0)
    first_price = effects["price_before"].groupby(key).transform("first")

    # The shares formula reinvests at a price that still holds what was withheld earlier that day.
    splits = effects["share_ratio"].groupby(key).cumprod()
    lost = effects["cash"] * (1 - kept) * splits
    withheld = (lost.groupby(key).cumsum() - lost) / splits * (chain.definition.formula == "shares")
    at_close = reinvested_at_close(market.conventions, effects["type"])
    withheld = withheld.mask(at_close, 0.0)
    rates = payment_rates(market.conventions, chain.raw_prices, effects, market.ids)
    paid = effects.assign(
        at_close=at_close,
        kept=kept,
        cash=effects["cash"] * rates,
        reinvestable=effects["price_before"] / (effects["price_before"] + withheld),
        per_previous_close=effects["cash"] / ratio.groupby(key).cumprod() / first_price,
        price_ratio=ratio.groupby(key).transform("prod"),
    )[is_paid & (effects["cash"] != 0)]
    return paid.assign(nth=paid.groupby("key").cumcount())
