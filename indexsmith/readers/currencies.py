"""Prices and accounts that name their currency, held against the one that `securities` gives."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa

from indexsmith.core.tables import Table
from indexsmith.market.fx import major
from indexsmith.market.inputs import FUNDAMENTALS, PRICES
from indexsmith.readers.findings import Findings
from indexsmith.readers.rules import Rows

DATED_BY = {PRICES.name: "date", FUNDAMENTALS.name: "published"}
"""The tables that have no currency of their own, and are in their security's."""


class Stated(NamedTuple):
    """A file's word that a security's rows, from one day to another, are in a currency."""

    table: str
    id: str
    currency: str
    first: date
    last: date
    source: str


def stated_in(table: Table, rows: Rows, source: str) -> list[Stated]:
    if table.name not in DATED_BY or "currency" not in rows:
        return []
    named = pa.table([rows["id"], rows["currency"], rows[DATED_BY[table.name]]], list("icd"))
    spans = named.drop_null().group_by(["i", "c"]).aggregate([("d", "min"), ("d", "max")])
    return sorted(
        Stated(table.name, span["i"], span["c"], span["d_min"], span["d_max"], source)
        for span in spans.to_pylist()
    )


def check(
    stated: Iterable[Stated], securities: Iterable[Mapping[str, Any]], findings: Findings
) -> list[Stated]:
    """Refuse what contradicts `securities`, and return what they are as yet silent on."""
    known: dict[str, dict[date, str]] = defaultdict(dict)
    for row in securities:
        since = row.get("from") or date.min
        known[row["id"]][date(since.year, since.month, since.day)] = row["currency"]
    waiting: list[Stated] = []
    first_word: dict[tuple[str, str], Stated] = {}
    for it in stated:
        # Accounts are in pounds even where the stock is quoted in pence.
        unit = major if it.table == FUNDAMENTALS.name else str
        if it.id in known:
            others = [code for code in _in_force(known[it.id], it) if unit(code) != it.currency]
            against = f"securities has {others[0]}" if others else None
        else:
            waiting.append(it)
            other = first_word.setdefault((it.table, it.id), it)
            differs = other.currency != it.currency
            against = f"in {other.currency} from {other.first}" if differs else None
        if against:
            findings.fault(
                f"{it.source}: the {it.table} of {it.id} are in {it.currency} from {it.first}, but "
                f"{against}. Correct one of them. If the file's currency is not that of its "
                "values, load it with --column ignore=currency."
            )
    return waiting


def _in_force(currencies: dict[date, str], span: Stated) -> list[str]:
    since = max((day for day in currencies if day <= span.first), default=date.min)
    return [code for day, code in currencies.items() if since <= day <= span.last]
