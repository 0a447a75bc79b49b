"""What a row must satisfy whatever index will use it. Plausibility is checked later, in context."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import pyarrow.compute as pc

from indexsmith.core.tables import Table
from indexsmith.readers.cells import Column, blank
from indexsmith.readers.findings import Place

Rows = dict[str, Column]
Breaches = Iterator[tuple[np.ndarray, str]]

_NEEDS = {
    "dividend": ("amount",),
    "special_dividend": ("amount",),
    "return_of_capital": ("amount",),
    "rename": ("other_id",),
    "split": ("ratio",),
    "stock_dividend": ("ratio",),
    "rights": ("ratio", "price"),
    "buyback": ("ratio", "price"),
    "spin_off": ("ratio", "other_id"),
}
# These types are complete without terms, so cash in the wrong column would go unnoticed.
_CASH_IN = {"merger": "amount", "delisting": "price", "nationalisation": "price"}


def check(table: Table, rows: Rows, place: Place) -> None:
    if table.name in _RULES:
        for bad, why in _RULES[table.name](rows):
            place.reject(bad, why)


def _actions(rows: Rows) -> Breaches:
    types = rows["type"].to_numpy()
    present = set(types)
    amount, ratio, price = (rows[name].to_numpy() for name in ("amount", "ratio", "price"))
    lacks = cache(lambda term: blank(rows[term]))
    for kind, terms in _NEEDS.items():
        for term in terms if kind in present else ():
            yield (types == kind) & lacks(term), f"type {kind} needs a value in {term}."
    for kind, right in _CASH_IN.items():
        if kind in present:
            wrong = "price" if right == "amount" else "amount"
            why = f"type {kind} takes its cash from {right}. Move it there from {wrong}."
            yield (types == kind) & lacks(right) & ~lacks(wrong), why
    yield (
        (types == "merger") & ~lacks("ratio") & lacks("other_id"),
        "a merger with a ratio needs the acquirer in other_id.",
    )
    if "rename" in present:
        yield (
            (types == "rename") & ~(lacks("amount") & lacks("price") & ~(abs(ratio - 1) > 0)),
            "a rename has no terms but other_id. Load a split or a payment as a row of its own.",
        )
    yield amount < 0, "amount cannot be negative."
    yield price < 0, "price cannot be negative."
    yield ratio <= 0, "ratio must be above zero, or blank for a type that has none."
    yield (
        (types == "buyback") & (ratio >= 1),
        "a buyback's ratio is the fraction of shares bought, so it must be below 1.",
    )
    yield _same(rows["id"], rows["other_id"]), "other_id must name another security."


def _fx(rows: Rows) -> Breaches:
    rate = rows["rate"].to_numpy()
    yield rate <= 0, "rate must be above zero."
    yield (
        _same(rows["base"], rows["quote"]) & (abs(rate - 1) > 0),
        "base and quote are the same currency, so the rate must be 1.",
    )


def _fundamentals(rows: Rows) -> Breaches:
    yield (
        rows["published"].to_numpy() < rows["period_end"].to_numpy(),
        "published is before period_end. Are the two swapped?",
    )


def _proxies(rows: Rows) -> Breaches:
    yield _same(rows["id"], rows["proxy"]), "an id cannot be its own proxy."


def _fields(rows: Rows) -> Breaches:
    yield blank(rows["number"]) == blank(rows["text"]), "a field needs either a number or a text."


def _not_negative(*names: str) -> Callable[[Rows], Breaches]:
    def rule(rows: Rows) -> Breaches:
        for name in names:
            yield rows[name].to_numpy() < 0, f"{name} cannot be negative."

    return rule


def _same(left: Column, right: Column) -> np.ndarray:
    return pc.equal(left, right).fill_null(False).to_numpy()


_RULES = {
    "prices": _not_negative("volume"),
    "actions": _actions,
    "fx": _fx,
    "shares": _not_negative("float_shares", "total_shares"),
    "estimates": _not_negative("dividend_yield"),
    "fundamentals": _fundamentals,
    "fields": _fields,
    "proxies": _proxies,
}
