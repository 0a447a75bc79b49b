"""Names in a stock index's rules that the data does not bear out."""

import ast
from collections.abc import Callable, Iterator
from itertools import chain

import pandas as pd

from indexsmith.core.tables import Table
from indexsmith.errors import listing, nearest
from indexsmith.methods.selection import Selection
from indexsmith.methods.selection_needs import hidden_field
from indexsmith.parts.formula import literal, parse
from indexsmith.parts.measures import LoadedField
from indexsmith.parts.snapshot import spelling
from indexsmith.parts.universe import UNPRICED
from indexsmith.parts.vocabulary import OF_THE_SECURITY, Calculated
from indexsmith.records.raw_prices import FIELDS, RENAMES
from indexsmith.records.signals import EXCLUSIONS
from indexsmith.records.weights import TARGETS
from indexsmith.stages.named_ids import own_keys


def idle_names(
    rules: Selection, securities: pd.DataFrame, rows: Callable[[Table], pd.DataFrame]
) -> Iterator[str]:
    measures = list(rules.vocabulary.reached(rules.measures_used()))
    if not rules.amendments and (unused := rules.measures.keys() - {m.name for m in measures}):
        yield f"The measure {listing(sorted(unused))} has no effect: nothing reads it."

    fields = rows(FIELDS)
    loaded = set(fields["field"].unique())
    read = {each.column or each.label for each in measures if isinstance(each, LoadedField)}
    yield from map(hidden_field, sorted(() if rules.amendments else loaded - read))

    first_ids = dict(rows(RENAMES)[["new_id", "id"]].to_numpy())
    unknown = (_unknown(each, securities, fields, first_ids) for each in _in_use(rules, rows))
    yield from dict.fromkeys(chain.from_iterable(unknown))

    if rules.parents:
        excluded = rows(EXCLUSIONS)
        if len(unpriced := excluded.loc[excluded["reason"] == UNPRICED, "id"].unique()):
            yield (
                f"Members of {listing(rules.parents)} were left out of a review for want of a "
                f"close: {listing(unpriced)}. Check their ids, and load their prices."
            )


def _in_use(rules: Selection, rows: Callable[[Table], pd.DataFrame]) -> list[Selection]:
    """An amendment's names are judged once a review has read their data."""
    if not rules.amendments:
        return [rules]
    periods = rules.periods(*own_keys(rules), last_day=rows(TARGETS)["date"].max())
    return [each.rules for each in periods]


def _unknown(
    rules: Selection, securities: pd.DataFrame, fields: pd.DataFrame, first_ids: dict[str, str]
) -> Iterator[str]:
    """Texts that no stock has, so that what the rules say of them never applies."""
    measures = list(rules.vocabulary.reached(rules.measures_used()))
    read = {each.column or each.label for each in measures if isinstance(each, LoadedField)}
    formulas = {each.formula for each in measures if isinstance(each, Calculated)}
    named = {(*pair, "a formula") for formula in formulas for pair in _compared(formula)}
    for name, text, by in sorted({*named, *_groups(rules)}):
        if name in OF_THE_SECURITY:
            values = securities[name]
        elif name in read:
            values = fields.loc[fields["field"] == name, "text"]
        elif name == "region":
            values = pd.Series(list(rules.universe))
        else:
            continue
        known, spelled = values.dropna().unique(), spelling if name == "sector" else str.casefold
        if not len(known) or spelled(text) in map(spelled, known):
            continue
        if name != "id" or text not in first_ids:
            yield f"No stock has the {name} {text}, which {by} names.{nearest(text, known)}"
        elif by == "a formula":
            yield f"A formula knows {text} only by its first id. Write {first_ids[text]}."


def _groups(rules: Selection) -> Iterator[tuple[str, str, str]]:
    """Those with a cap or a count of their own. A review refuses a floor for an empty group."""
    interim = [each for review in rules.interim_reviews for each in review.constraints or ()]
    limits = [(each.per, each.cap, "a cap") for each in (*rules.constraints, *interim)]
    counts = [(rules.select.per, rules.select.top, "select")] if rules.select else []
    for per, levels, by in (*limits, *counts):
        if isinstance(levels, dict):
            yield from (((per or "id").lower(), group, by) for group in levels)


def _compared(formula: str) -> Iterator[tuple[str, str]]:
    """Each name with each text that it is compared to."""
    for node in ast.walk(parse(formula).tree):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            listed = [each for side in sides for each in getattr(side, "elts", [side])]
            texts = [text for each in listed if isinstance(text := literal(each), str)]
            names = [each.id for each in sides if isinstance(each, ast.Name)]
            yield from ((name, text) for name in names for text in texts)
