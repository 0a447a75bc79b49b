"""Users' own data, from a column for each field to the table's row for each value."""

import re

import numpy as np
import pyarrow as pa

from indexsmith.errors import DataError
from indexsmith.market.inputs import FIELDS
from indexsmith.readers import cells, numbers, parsing
from indexsmith.readers.cells import STRING, Column
from indexsmith.readers.findings import Place
from indexsmith.readers.headings import match, plain
from indexsmith.readers.rules import Rows

_TRUTH = {"true": "1", "false": "0"}


def are_long(headings: list[str]) -> bool:
    words = set(map(plain, headings))
    return "field" in words and not words.isdisjoint(("number", "text"))


def keys_in(headings: list[str]) -> dict[str, int]:
    """The positions of the date and the id. Any other column is a field, whatever its heading."""
    found = match(FIELDS, headings, vague=False)
    return {name: found[name] for name in ("date", "id") if name in found}


def melted(keys: Rows, fields: list[tuple[str, Column]], place: Place) -> tuple[Rows, np.ndarray]:
    """A row for each cell of `fields` that says something, and the number of the row it was in."""
    fields = [(heading, column) for heading, column in fields if heading]
    if not fields:
        raise DataError("it has no field. Add a column for each, beside the date and the id.")
    names = [re.sub(r"\W+", "_", heading.lower()).strip("_") for heading, _ in fields]
    for name in {name for name in names if names.count(name) > 1 or not name}:
        raise DataError(
            f"{'two columns make the field ' + name if name else 'a field has no name'}. "
            "Name one with --column NAME=HEADING."
        )
    pieces, positions = [], []
    for name, (_, column) in zip(names, fields, strict=True):
        kind, values = _typed(name, cells.as_text(column), place)
        at = np.flatnonzero(~cells.blank(values))
        nothing = pa.chunked_array([pa.nulls(len(at), STRING)])
        piece = {"field": parsing.constant(name, len(at)), "number": nothing, "text": nothing}
        pieces.append(pa.table(piece | {kind: values.take(at)}))
        positions.append(at)
    whole, at = pa.concat_tables(pieces), np.concatenate(positions)
    rows = {name: column.take(at) for name, column in keys.items()}
    return rows | {name: whole[name] for name in whole.column_names}, place.rows[at]


def _typed(name: str, column: Column, place: Place) -> tuple[str, Column]:
    """Whether a field is `number` or `text`, and its cells with those that say nothing blank."""
    texts = cells.distinct(column)
    said = {text: _TRUTH.get(text.strip().lower(), text) for text in texts}
    said = {text: value for text, value in said.items() if not cells.is_missing(text)}
    words = [value for value in said.values() if not _is_number(value)]
    if said and not words:
        return "number", cells.spread(column, texts, [said.get(text) for text in texts], STRING)
    if words and 2 * len(words) <= len(said) and not words[0].strip().isdigit():
        place.warn(f"the field {name} is taken as text, because it has {words[0][:40]!r}")
    kept = [text if text in said or text == "NA" else None for text in texts]  # North America
    return "text", cells.spread(column, texts, kept, STRING)


def _is_number(text: str) -> bool:
    """A code with a leading zero is not. A failed calculation is, and so will be refused."""
    if re.fullmatch(r"(?i)#(div/0|ref|value|num)!|#name\?|-?inf(inity)?", text.strip()):
        return True
    return bool(numbers.readings(text, "number")) and not re.match(r"\s*0\d", text)
