"""The vectorised engine against plain day-by-day calculations."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import indexsmith
from tests.builders import DAYS, action, basket, levels, market, scripted
from tests.indexsmith.formulas.naive import ORDER, NaiveIndex, ex_terms

LENGTH = 40
CURRENCIES = dict(
    zip("ABCDEFGH", ["USD", "EUR", "GBX", "USD", "EUR", "GBX", "USD", "EUR"], strict=True)
)
COUNTRIES = {"USD": "US", "EUR": "DE", "GBX": "GB"}
TAX = {"US": 0.3, "DE": 0.26375, "GB": 0.0}
SETTINGS = list(
    itertools.product(["divisor", "shares"], ["price", "net", "gross"], ["at_once", "at_rebalance"])
)


def random_terms(rng, kind, price):
    return {
        "split": {"ratio": rng.choice([0.2, 1.5, 2, 7])},
        "stock_dividend": {"ratio": 0.05},
        "dividend": {"amount": price * rng.uniform(0.005, 0.04)},
        "special_dividend": {"amount": price * rng.uniform(0.05, 0.3)},
        "rights": {"ratio": 0.4, "price": price * rng.uniform(0.5, 1.2)},
        "buyback": {"ratio": 0.1, "price": price * rng.uniform(0.8, 1.4)},
    }[kind]


def random_stock(rng, name, exits):
    """Closes with gaps, the stock's actions, and the closes of any company that it spins off."""
    price, closes, actions, children = rng.uniform(20, 200), [], [], {}
    exit_day = rng.randrange(2, LENGTH) if exits else LENGTH
    for day in range(LENGTH):
        trades = day in (0, LENGTH - 1) or rng.random() > 0.15
        for kind in ORDER[:6] if 0 < day <= exit_day else ():
            if rng.random() < 0.06:
                actions.append((day, name, kind, terms := random_terms(rng, kind, price)))
                shares, cash = ex_terms(kind, terms, price)
                price = (price - cash) / shares
        if 0 < day < min(exit_day, 30) and trades and not children and rng.random() < 0.03:
            actions.append((day, name, "spin_off", {"ratio": 0.5, "other_id": f"{name}2"}))
            debut = day + rng.choice([0, 3])
            later = [price * rng.uniform(0.35, 0.45) for _ in range(debut, LENGTH)]
            children[f"{name}2"] = [None] * debut + later
            price *= 0.8
        if day == exit_day:
            kind, terms = rng.choice(
                [
                    ("merger", {"amount": price * 1.2}),
                    ("merger", {"amount": price / 2, "ratio": 0.3, "other_id": rng.choice("AB")}),
                    ("merger", {"ratio": 0.7, "other_id": rng.choice("ABC")}),
                    ("delisting", {}),
                    ("nationalisation", {"price": price / 3}),
                    ("insolvency", {}),
                ]
            )
            actions.append((day, name, kind, terms))
        price *= rng.uniform(0.97, 1.03)
        removed = day > exit_day and actions[-1][2] != "insolvency"
        closes.append(price if trades and not removed else None)
    return {name: closes} | children, actions


@pytest.mark.parametrize(("seed", "settings"), list(enumerate(2 * SETTINGS)))
@pytest.mark.system
def test_random_markets(seed, settings):
    """The second dozen reinvest at the close, hold short positions, or both."""
    reinvest = "close" if seed >= 12 and seed % 3 else "open"
    signed = seed >= 12 and seed % 5 < 3
    rng, (formula, variant, removals) = random.Random(seed), settings
    closes, actions = {}, []
    for name in CURRENCIES:
        series, own = random_stock(rng, name, exits=name > "D")
        closes, actions = closes | series, actions + own
    euro, pound = ([base * rng.uniform(0.97, 1.03) for _ in range(LENGTH)] for base in (1.1, 1.3))
    in_dollars = {"USD": [1.0] * LENGTH, "EUR": euro, "GBX": [rate / 100 for rate in pound]}
    currencies = {name: CURRENCIES[name[0]] for name in closes}
    countries = {name: COUNTRIES[currency] for name, currency in currencies.items()}
    trades = [
        (fixing, day, {name: rng.uniform(1, 3) for name in ["A", *rng.sample("BCDEFGH", 5)]})
        for fixing, day in [(0, 0), (7, 12), (20, 20), (25, 33)]
    ]

    for *_, weights in trades if signed else ():
        # A takeover for shares multiplies a stock in pence, which no short position survives.
        sides = {name: 0.2 if name == "F" else rng.choice([-0.05, 0.2]) for name in weights}
        weights |= {name: size * sides[name] for name, size in weights.items()}
        weights["CASH"] = 1 - sum(weights.values())
    cash = {"CASH": [1.0] * LENGTH} if signed else {}

    expected = NaiveIndex(
        closes | cash,
        {name: in_dollars[currency] for name, currency in currencies.items()} | cash,
        actions,
        *settings,
        tax={name: TAX[country] for name, country in countries.items()},
        reinvest=reinvest,
    ).levels(trades)
    data = market(
        closes,
        *(action(day, name, kind, **terms) for day, name, kind, terms in actions),
        currencies=currencies,
        countries=countries,
        fx={"EURUSD": euro, "USDGBP": [1 / rate for rate in pound]},
    )
    definition = scripted(
        *((*trade, {"shares_fixed_at_selection": True}) for trade in trades),
        formula=formula,
        variant=variant,
        removals=removals,
        withholding=TAX,
        reinvest=reinvest,
        scale_weights=not signed,
    )
    any_terms = [(name, DAYS[day]) for day, name, kind, _ in actions if kind == "merger"]
    assert levels(definition, data, accept=any_terms) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("formula", "variant"), [("divisor", "net"), ("shares", "price")])
@pytest.mark.system
def test_equal_weights_of_real_unadjusted_stocks(real_data, formula, variant):
    folder = real_data / "us_unadjusted"
    prices = pd.read_parquet(folder / "prices.parquet").astype({"date": "datetime64[us]"})
    closes = prices.pivot(index="date", columns="id", values="close")
    closes = closes.loc[:, closes.iloc[0].notna()]
    actions = pd.read_csv(folder / "actions.csv", parse_dates=["ex_date"], keep_default_na=False)
    actions = actions[actions["id"].isin(closes.columns)]
    by_day = {day: rows.to_dict("records") for day, rows in actions.groupby("ex_date")}
    quarter_ends = set(closes.index.to_series().groupby(closes.index.to_period("Q")).max())
    reinvested = {"net": (0.7, 0.7), "price": (0.0, 1.0)}[variant]
    reinvested = dict(zip(["dividend", "special_dividend"], reinvested, strict=True))

    last = closes.iloc[0].to_numpy(copy=True)
    shares, divisor, expected, waiting = 100 / len(last) / last, 1.0, [100.0], []
    for day, today in zip(closes.index[1:], closes.to_numpy()[1:], strict=True):
        value, paid, still_waiting = shares @ last, 0.0, []
        for each in waiting + sorted(by_day.get(day, []), key=lambda each: each["type"] != "split"):
            at = closes.columns.get_loc(each["id"])
            if np.isnan(today[at]):
                still_waiting.append(each)
            elif each["type"] == "split":
                shares[at] *= float(each["ratio"])
                last[at] /= float(each["ratio"])
            else:
                cash = float(each["amount"]) * reinvested[each["type"]]
                if formula == "divisor":
                    paid += shares[at] * cash
                else:
                    shares[at] *= last[at] / (last[at] - cash)
                last[at] -= cash
        waiting, divisor = still_waiting, divisor * (value - paid) / value
        last = np.where(np.isnan(today), last, today)
        expected.append(shares @ last / divisor)
        if day in quarter_ends:
            shares, divisor = expected[-1] / len(last) / last, 1.0

    definition = basket(
        dict.fromkeys(closes.columns, 1),
        calendar="XNYS",
        start=closes.index[0].date(),
        rebalance="quarter_end",
        formula=formula,
        variant=variant,
    )
    false = [("AAL", "2013-12-09"), ("TEL", "2014-05-15")]
    result = levels(definition, indexsmith.MarketData.read(folder), accept=false)
    # Some stocks just stop, so the last five days still wait for them.
    assert result == pytest.approx(expected[:-5], rel=1e-11)
