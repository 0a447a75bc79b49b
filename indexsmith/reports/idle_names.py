"""Names in a stock index's rules that the data does not bear out."""

import ast
from collections.abc import Callable, Iterator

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
from indexsmith.records.raw_prices import FIELDS
from indexsmith.records.signals import EXCLUSIONS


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

    formulas = {each.formula for each in measures if isinstance(each, Calculated)}
    for name, text in sorted({pair for formula in formulas for pair in _compared(formula)}):
        if name in OF_THE_SECURITY:
            values = securities[name]
        elif name in read:
            values = fields.loc[fields["field"] == name, "text"]
        else:
            continue
        known, spelled = values.dropna().unique(), spelling if name == "sector" else str.casefold
        if len(known) and spelled(text) not in map(spelled, known):
            yield f"No stock has the {name} {text}, which a formula names.{nearest(text, known)}"

    if rules.parents:
        excluded = rows(EXCLUSIONS)
        if len(unpriced := excluded.loc[excluded["reason"] == UNPRICED, "id"].unique()):
            yield (
                f"Members of {listing(rules.parents)} were left out of a review for want of a "
                f"close: {listing(unpriced)}. Check their ids, and load their prices."
            )


def _compared(formula: str) -> Iterator[tuple[str, str]]:
    """Each name with each text that it is compared to."""
    for node in ast.walk(parse(formula).tree):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            listed = [each for side in sides for each in getattr(side, "elts", [side])]
            texts = [text for each in listed if isinstance(text := literal(each), str)]
            names = [each.id for each in sides if isinstance(each, ast.Name)]
            yield from ((name, text) for name in names for text in texts)
