"""Small markets and baskets whose levels can be worked out by hand. Days are numbered from 0."""

import pandas as pd

import indexsmith
from indexsmith.methods.basket import Basket
from indexsmith.records.needs import Needs
from indexsmith.records.rebalance import Rebalance

DAYS = pd.bdate_range("2024-03-04", periods=200)
"""Weekdays from a Monday. Day 19 is Good Friday, and the last weekday of the quarter."""


def date(day):
    return DAYS[day] if isinstance(day, int) else pd.Timestamp(day)


def long(series, value, key="id"):
    """Rows from a list of daily values, with None for a gap, or from values by day."""
    by_day = {
        name: values if isinstance(values, dict) else dict(enumerate(values))
        for name, values in series.items()
    }
    rows = [
        (date(day), name, float(each))
        for name, values in by_day.items()
        for day, each in values.items()
        if each is not None
    ]
    return pd.DataFrame(rows, columns=["date", key, value])


def action(day, name, kind, **terms):
    return {"ex_date": date(day), "id": name, "type": kind, **terms}


def quotes(pairs):
    rows = long(pairs, "rate", "pair")
    pair = rows.pop("pair")
    return rows.assign(base=pair.str[:3], quote=pair.str[3:])


def compositions(weights_by_day, index="test"):
    return pd.DataFrame(
        {"date": date(day), "index": index, "id": name, "weight": weight}
        for day, weights in weights_by_day.items()
        for name, weight in weights.items()
    )


def market(closes, *actions, currencies=None, countries=None, fx=None, proxies=None, **tables):
    """Each security is a US one in dollars, unless `currencies` or `countries` says otherwise."""
    currencies, countries = currencies or {}, countries or {}
    securities = [
        {"id": name, "currency": currencies.get(name, "USD"), "country": countries.get(name, "US")}
        for name in closes | currencies
    ]
    given = {
        "prices": long(closes, "close"),
        "securities": pd.DataFrame(securities),
        "actions": pd.DataFrame(actions) if actions else None,
        "fx": quotes(fx) if fx else None,
        "proxies": pd.DataFrame(proxies.items(), columns=["id", "proxy"]) if proxies else None,
    }
    return indexsmith.MarketData(**given | tables)


def basket(weights="AB", **keys):
    """Gross, in dollars, from 100 on day 0, never rebalanced. Letters stand for equal weights."""
    definition = {"id": "test", "method": "basket", "currency": "USD", "calendar": "weekdays"}
    definition |= {"start": DAYS[0].date(), "weights": weights}
    if weights != "compositions":
        definition["weights"] = dict.fromkeys(weights, 1) if isinstance(weights, str) else weights
        definition["rebalance"] = "never"
    return definition | keys


def scripted(*trades, **keys):
    """An index of (selection day, rebalance day, weights, options of `Rebalance`), as listed."""

    def trade(selection, day, weights, shares_fixed_at_selection=False, **options):
        fixing_day = date(selection) if shares_fixed_at_selection else None
        weights = pd.Series(weights) / sum(weights.values())
        return Rebalance(date(selection), date(day), weights, fixing_day, **options)

    rebalances = [trade(*each, **options) for *each, options in trades]
    names = {name for each in rebalances for name in (*each.weights.index, *each.reserve)}

    class Scripted(Basket):
        def needs(self, market):
            return Needs(self.inception, dict.fromkeys(sorted(names), self.inception))

        def rebalances(self, raw, returns, signals):
            return rebalances

    return Scripted(**basket(trades[0][2], **keys))


def levels(definition, data, **options):
    return indexsmith.calculate(definition, data, **options).levels["unrounded"].tolist()


def weights_on(result, day):
    rows = result.weights[result.weights["date"] == date(day)]
    return dict(zip(rows["id"], rows["weight"], strict=True))
