"""What an index holds, has held, and trades."""

import pandas as pd

from indexsmith.formulas.valuation import share_values
from indexsmith.methods.dynamic_allocation import DynamicAllocation
from indexsmith.parts.cash import CASH
from indexsmith.parts.costs import traded
from indexsmith.reports.explanation.phrases import words
from indexsmith.stages.chain import Chain

MOST_BANDS = 10
OTHER = "Other"


def published_weights(chain: Chain) -> pd.DataFrame:
    weights = chain.weights.weight.loc[chain.levels.levels["date"]].fillna(0.0)
    return weights.loc[:, weights.any()]


def largest_first(chain: Chain, weights: pd.Series) -> pd.DataFrame:
    """The holdings, by id, with their names and sectors."""
    weights = weights[weights.abs() > 0].sort_index()
    weights = weights.sort_values(ascending=False, kind="stable", key=abs)
    described = chain.raw_prices.reference[["name", "sector"]].reindex(weights.index).fillna("")
    if chain.definition.has_cash_account and CASH in weights:
        described.loc[CASH, "name"] = "Money-market account" if chain.definition.cash else "Cash"
    raw = chain.raw_prices
    return described.assign(weight=weights).rename(
        lambda name: raw.renamed.id_of(name, raw.last_day)
    )


def looked_through(chain: Chain) -> tuple[pd.Timestamp, pd.Series] | None:
    """The latest weights of the stocks inside the indices that it holds, if they are known."""
    rows = chain.weights.look_through
    if rows.empty:
        return None
    latest = rows["date"].max()
    return latest, rows[rows["date"] == latest].set_index("id")["weight"]


def allocation(chain: Chain) -> tuple[str, pd.DataFrame]:
    """Weights over time in few enough bands to tell apart, and what the bands are."""
    weights, by = published_weights(chain), "component"
    kind, groups = _groups(chain)
    groups = groups.reindex(weights.columns)
    if weights.shape[1] > MOST_BANDS and groups.notna().mean() > 0.5:
        weights, by = weights.T.groupby(groups.fillna(OTHER)).sum().T, kind
    order = weights.abs().mean().sort_values(ascending=False, kind="stable").index
    if len(order) <= MOST_BANDS:
        return by, weights[order]
    named = order.drop(OTHER, errors="ignore")[: MOST_BANDS - 1]
    return by, weights[named].assign(**{OTHER: weights.drop(columns=named).sum(axis=1)})


def _groups(chain: Chain) -> tuple[str, pd.Series]:
    if not isinstance(chain.definition, DynamicAllocation):
        return "sector", chain.raw_prices.reference["sector"]
    baskets = chain.definition.sub_baskets.items()
    homes = {asset: words(name).capitalize() for name, each in baskets for asset in each.assets}
    return "sub-basket, cash apart", pd.Series(homes | {CASH: "Cash"})


def turnover(chain: Chain) -> pd.Series:
    """The share of the portfolio that is replaced at each close after the start's."""
    values = share_values(chain.definition.conventions, chain.raw_prices, chain.total_returns)
    trades = traded(chain.weights.shares, values, chain.weights.weight)
    return trades.loc[chain.definition.start_day :].iloc[1:].sum(axis=1) / 2
