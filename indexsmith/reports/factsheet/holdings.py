"""What an index holds, has held, and trades."""

import pandas as pd

from indexsmith.formulas.valuation import share_values
from indexsmith.methods.dynamic_allocation import DynamicAllocation
from indexsmith.parts.cash import CASH
from indexsmith.reports.explanation.phrases import words
from indexsmith.stages.chain import Chain

MOST_BANDS = 10
OTHER = "Other"


def published_weights(chain: Chain) -> pd.DataFrame:
    weights = chain.weights.weight.loc[chain.levels.levels["date"]].fillna(0.0)
    return weights.loc[:, weights.any()]


def largest_first(chain: Chain, weights: pd.Series) -> pd.DataFrame:
    """The holdings, by id, with their names and sectors."""
    weights = weights[weights > 0].sort_index().sort_values(ascending=False, kind="stable")
    described = chain.raw_prices.reference[["name", "sector"]].reindex(weights.index).fillna("")
    if chain.definition.cash and CASH in weights:
        described.loc[CASH, "name"] = "Money-market account"
    return described.assign(weight=weights)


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
    order = weights.mean().sort_values(ascending=False, kind="stable").index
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
    shares = chain.weights.shares.loc[chain.definition.start_day :].iloc[1:]
    values = share_values(chain.definition.conventions, chain.raw_prices, chain.total_returns)
    positions = (shares * values.reindex_like(shares)).fillna(0.0)
    before = positions.div(positions.sum(axis=1), axis=0)
    after = chain.weights.weight.loc[shares.index].fillna(0.0)
    return before.sub(after, fill_value=0.0).abs().sum(axis=1) / 2
