"""A made-up market, and a vendor who delivers it late, twice, and wrong."""

import os
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexsmith.market.inputs import INPUTS

LAST = "2024-02-16" if os.environ.get("INDEXSMITH_TEST_SEEDS") else "2024-02-05"
DAYS = pd.bdate_range("2024-01-16", LAST).as_unit("us")
"""No holiday in New York or Frankfurt, and a month's end."""
START = 6
LONG_AGO = pd.Timestamp("2022-10-03")
"""A yield from the accounts looks back this far for splits."""
STOCKS = {"A": "USD", "B": "USD", "C": "USD", "D": "EUR", "E": "USD"}

FIGURES = {
    "prices": "close",
    "fx": "rate",
    "rates": "percent",
    "shares": "float_shares",
    "estimates": "dividend_yield",
    "fundamentals": "net_income",
    "compositions": "weight",
}
"""What a vendor gets wrong in each table."""


class Delivery(NamedTuple):
    table: str
    row: dict
    withdrawn: bool = False


def true_rows(random):
    """Each row, with its table and the number of the day on which it is due."""
    days, rows = range(len(DAYS)), []
    split, dividend, special, spin_off, delisting = random.integers(START + 1, len(DAYS) - 2, 5)
    paths = {name: 50 * np.cumprod(1 + random.normal(0, 0.01, len(DAYS))) for name in "ABCDEPS"}
    paths["A"][split:] /= 2
    paths["B"][dividend:] *= 0.98
    paths["D"][special:] *= 0.97
    paths["C"][spin_off:] *= 0.8
    paths["S"] *= paths["C"][spin_off] / 4 / paths["S"][spin_off]
    rename, requote, move = random.integers(START + 1, len(DAYS) - 2, 3)
    paths["D"][requote:] *= 1.1

    def add(n, table, **row):
        # A vendor's compositions and accounts may well keep the old id.
        is_renamed = row.get("id") == "A" and n >= rename and row.get("type") != "rename"
        if is_renamed and table in ("prices", "actions", "shares"):
            row["id"] = "A2"
        rows.append((max(n, START), table, row))

    def act(n, name, kind, **terms):
        add(n, "actions", ex_date=DAYS[n], id=name, type=kind, **terms)

    trades = {"S": days[spin_off:], "E": days[START + 2 : max(delisting, START + 4)]}
    for name, path in paths.items():
        currency = STOCKS.get(name, "USD")
        country = {"USD": "US", "EUR": "DE"}[currency]
        add(0, "securities", id=name, currency=currency, country=country, sector="Banks")
        if name not in trades:
            add(0, "prices", date=LONG_AGO, id=name, close=round(path[0], 4))
        for n in trades.get(name, days):
            add(n, "prices", date=DAYS[n], id=name, close=round(path[n], 4))
        for n in (0, random.integers(START + 1, 12)):
            add(n, "shares", date=DAYS[n], id=name, float_shares=random.integers(1, 9) * 1e6)
            add(n, "estimates", date=DAYS[n], id=name, dividend_yield=random.uniform(0.01, 0.05))
            report = {"period_end": pd.Timestamp("2023-12-31"), "published": DAYS[n]}
            add(
                n,
                "fundamentals",
                id=name,
                net_income=random.uniform(1e6, 9e6),
                shares=1e6,
                **report,
            )
    add(0, "fx", date=LONG_AGO, base="EUR", quote="USD", rate=1.1)
    add(0, "proxies", id="E", proxy="P")
    act(rename, "A", "rename", other_id="A2")
    add(0, "securities", id="A2", currency="USD", country="US", sector="Banks")
    add(requote, "securities", id="D", currency="USD", country="DE", **{"from": DAYS[requote]})
    add(move, "securities", id="B", currency="USD", country="DE", **{"from": DAYS[move]})
    act(split, "A", "split", ratio=2.0)
    act(dividend, "B", "dividend", amount=round(0.02 * paths["B"][dividend - 1], 2))
    act(
        special,
        "D",
        "special_dividend",
        amount=round(0.033 * paths["D"][special - 1], 2),
        currency="USD",
    )
    act(spin_off, "C", "spin_off", ratio=1.0, other_id="S")
    act(trades["E"].stop, "E", "delisting")
    for n in days:
        add(n, "fx", date=DAYS[n], base="EUR", quote="USD", rate=random.uniform(1.09, 1.11))
        add(n, "rates", date=DAYS[n], id="SOFR", percent=random.uniform(5, 5.5))
    for n in (START, *random.choice(days[START + 1 :], 3, replace=False)):
        for name in random.choice(list("ABCD"), 3, replace=False):
            add(
                n,
                "compositions",
                date=DAYS[n],
                index="t",
                id=str(name),
                weight=random.uniform(1, 3),
            )
    return rows


def deliveries(random):
    """What comes on each day, in order. The first day's is right, and in the end all is."""
    due = defaultdict(list)
    for n, table, row in true_rows(random):
        later, right = max(n + 1, START + 1) + random.integers(3), Delivery(table, row)
        luck = random.random() * (4 if table == "prices" else 1)
        if n == START:
            due[n].append(right)
            if luck < 0.1:
                due[later + 2].append(Delivery(table, _mistaken(table, row, random)))
                due[later + 2 + random.integers(1, 3)].append(right)
        elif luck < 0.3:
            due[later].append(right)
        elif luck < 0.45:
            due[n].append(Delivery(table, _mistaken(table, row, random)))
            due[later].append(right)
        else:
            for day in (n, later) if luck < 0.55 else (n,):
                due[day].append(right)

    # Two of one amount would be refused as a double when they are loaded.
    false_days = random.choice(range(START + 1, len(DAYS)), 2, replace=False)
    for n, amount in zip(false_days, (1.5, 0.6), strict=True):
        false = {"ex_date": DAYS[n], "id": "B", "type": "special_dividend", "amount": amount}
        comes = n + random.integers(2)
        due[comes].append(Delivery("actions", false))
        due[comes + random.integers(1, 3)].append(Delivery("actions", false, withdrawn=True))
    n = random.integers(START + 1, len(DAYS) - 1)
    due[n + 4].append(Delivery("prices", {"date": DAYS[n], "id": "B"}, withdrawn=True))
    return due


def amendments(random):
    """By the day on which each is declared: one ahead of its first day, and one after it."""
    early, late = random.integers(START + 1, len(DAYS) - 3, 2)
    tax = {"reason": "A new treaty", "withholding": {"US": 0.15, "DE": 0.1}}
    own = {"reason": "B is a REIT", "withholding_by_id": {"B": 0.4}, "formula": "shares"}
    declared = defaultdict(list)
    declared[early].append({"from": f"{DAYS[early + 1]:%F}", **tax})
    declared[late + 2].append({"from": f"{DAYS[late]:%F}", **own})
    return declared


def as_frames(delivered, withdrawn):
    tables = defaultdict(list)
    for each in delivered:
        if each.withdrawn == withdrawn:
            tables[each.table].append(each.row)
    return {
        name: pd.DataFrame(rows).drop_duplicates(
            list(set(INPUTS[name].key) & {key for row in rows for key in row}), keep="last"
        )
        for name, rows in tables.items()
    }


def _mistaken(table, row, random):
    if table == "securities":
        return row | {"country": "DE" if row["country"] == "US" else "US", "sector": "Mining"}
    if table == "proxies":
        return row | {"proxy": "B"}
    figure = FIGURES.get(table) or next((k for k in ("amount", "ratio") if k in row), None)
    error = random.choice([1.002, 0.9, 1.3, *[100] * (table == "prices")])
    return row | {figure: row[figure] * error} if figure else row
