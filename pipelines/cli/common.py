"""What the commands share: argument types, and printing."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import click


class IsoDate(click.ParamType[dt.date]):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            date = dt.date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"write {value} as YYYY-MM-DD.", param, ctx)
        if not 1900 < date.year < 2200:
            self.fail(f"{value} is out of range. Write it as YYYY-MM-DD.", param, ctx)
        return date


DATE = IsoDate()


def _stated(ctx: click.Context, param: click.Parameter, reason: str) -> str:
    if not reason.strip():
        raise click.BadParameter("say why; it goes into the audit trail.")
    return reason.strip()


reason_option = click.option(
    "--reason",
    metavar="TEXT",
    required=True,
    callback=_stated,
    help="Why. It is kept in the audit trail, with your name and the time.",
)


def print_table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> None:
    """Columns padded to line up. The first row is the heading."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(width) if at in right else cell.ljust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        click.echo("  ".join(cells).rstrip())
