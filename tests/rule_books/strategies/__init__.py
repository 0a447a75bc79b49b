from pathlib import Path

import numpy as np

TREND_REPLICATOR = Path(__file__).with_name("trend_replicator.yaml")


def trend_weights(prices):
    """Rows of `compositions` that go with each fund's move over the last ten days."""
    funds = prices[prices["id"].isin(["SPY", "TLT", "IAU"])]
    moves = funds.pivot(index="date", columns="id", values="close").pct_change(10)
    weights = np.tanh(30 * moves).round(4).stack().dropna().rename("weight").reset_index()
    return weights.assign(index="trend_replicator")
