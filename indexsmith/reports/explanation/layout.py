"""Plain text that lines up in a terminal, a log or an email."""

import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100
INDENT = "  "
RULE: Sequence[str] = ()
"""A row that draws a line across its table."""


def section(title: str, *blocks: Iterable[str]) -> list[str]:
    """A title over its blocks of lines, or nothing if they are all empty."""
    lines = [line for block in map(list, blocks) if block for line in ["", *block]][1:]
    return [title, *(INDENT + line for line in lines)] if lines else []


def page(*sections: Sequence[str]) -> str:
    shown = ("\n".join(printable(line).rstrip() for line in each) for each in sections if each)
    return "\n\n".join(shown)


def prose(*sentences: str) -> list[str]:
    """Each on a line of its own, or on several with a hanging indent."""
    wrapper = textwrap.TextWrapper(WIDTH - 4, subsequent_indent=INDENT, break_on_hyphens=False)
    return [line for sentence in sentences for line in wrapper.wrap(sentence)]


def table(rows: Sequence[Sequence[str]], align: str = "<") -> list[str]:
    """`align` has < or > for each of the first columns. The rest are to the right."""
    widths = [max(map(len, column)) for column in zip(*filter(None, rows), strict=True)]
    sides = align.ljust(len(widths), ">")
    return [
        "  ".join(f"{c:{side}{width}}" for c, side, width in zip(row, sides, widths, strict=False))
        if row
        else "─" * (sum(width + 2 for width in widths if width) - 2)
        for row in rows
    ]


def printable(text: str) -> str:
    """A name from a file must not be able to steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in text)
