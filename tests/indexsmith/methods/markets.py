"""Small made-up markets and definitions for the tests of methods and their parts."""

import numpy as np
import pandas as pd

from indexsmith import MarketData, calculate

ACTION_COLUMNS = ["ex_date", "id", "type", "amount", "ratio"]


def weekdays(first, last):
    return pd.bdate_range(first, last, unit="us", name="date")


def walks(days, volatilities, seed=0, drift=0.0):
    """Independent random closes from 100, a column for each id with its yearly volatility."""
    steps = np.random.default_rng(seed).normal(size=(len(days), len(volatilities)))
    steps = (steps * list(volatilities.values()) + drift / 261**0.5) / 261**0.5
    steps[0] = 0
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, list(volatilities))


def long(panel, name):
    return panel.rename_axis("date").reset_index().melt("date", var_name="id", value_name=name)


def market(closes, securities=None, volume=None, **tables):
    """Every security is American and in dollars, unless `securities` has columns that differ."""
    prices = long(closes, "close").assign(volume=volume).dropna(subset="close")
    listed = pd.DataFrame({"currency": "USD", "country": "US"}, closes.columns)
    listed = listed.assign(**(securities or {})).rename_axis("id").reset_index()
    return MarketData(prices=prices, securities=listed, **tables)


def actions(*rows):
    return pd.DataFrame([dict(zip(ACTION_COLUMNS, row, strict=False)) for row in rows])


def dated(date, column, values):
    return pd.DataFrame({"date": date, "id": list(values), column: list(values.values())})


def rates(**percents):
    return pd.concat(dated("2000-01-03", "percent", {name: p}) for name, p in percents.items())


def index(method, start, **keys):
    """A definition in dollars on every weekday."""
    common = {"id": "test", "currency": "USD", "calendar": "weekdays"}
    return common | {"method": method, "start": start} | keys


def basket(start, **keys):
    return index("basket", start, **{"weights": {"A": 1}} | keys)


def levels(result):
    return result.levels.set_index("date")["unrounded"]


def weights_on(result, date):
    return result.weights[result.weights["date"] == date].set_index("id")["weight"].to_dict()


def signal(result, name):
    """Days down and ids across."""
    rows = result.signals[result.signals["signal"] == name]
    return rows.pivot(index="date", columns="id", values="value")


def reasons(result, date):
    rows = result.table("exclusions")
    return rows[rows["date"] == date].set_index(["id", "screen"])["reason"].to_dict()


def first_review(data, start, **keys):
    """A selection among American stocks, calculated for its start day alone."""
    defaults = {"rebalance": "never", "universe": {"us": {"countries": ["US"]}}}
    return calculate(index("selection", start, **defaults | keys), data, through=start)
