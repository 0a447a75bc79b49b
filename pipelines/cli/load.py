"""`indexsmith load`."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from indexsmith.errors import DataError
from indexsmith.store.home import HomeFolder
from pipelines.cli.options import COLUMN, DATES, DECIMAL, ZONE

if TYPE_CHECKING:
    from indexsmith.store.market_store import Summary

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
@click.option("--table", metavar="NAME", help="The table, if neither name nor columns show it.")
@click.option("--id", metavar="ID", help="The id of a file's one series, or the one to pick.")
@COLUMN
@click.option("--date", metavar="DATE", help="The date of a file that has none.")
@ZONE
@DATES
@DECIMAL
@click.option(
    "--closes",
    type=click.Choice(["traded", "split-adjusted", "adjusted"], case_sensitive=False),
    help="What the closes already contain: nothing, splits, or splits and dividends.",
)
@click.option(
    "--withdraw", is_flag=True, help="Take the rows that the files name out of the store."
)
@click.option("--reinstate", is_flag=True, help="Load rows even though they were withdrawn.")
def load(paths: tuple[Path, ...], **options: Any) -> None:
    """Read files or folders into the market store.

    Takes CSV, gzip, Parquet and xlsx, as long or wide tables or as vendors export them. If any file
    has a fault, nothing is loaded. A row with a key that is already stored revises it, and the old
    value is kept. A folder can state these flags once, in _layout.yaml.
    """
    load_paths(HomeFolder.current(), paths, **options)


def load_paths(home: HomeFolder, paths: Iterable[Path], **options: Any) -> "Summary":
    """Load, and say what was understood. `options` are those of `MarketStore.load`."""
    from indexsmith.store.market_store import MarketStore

    try:
        summary = MarketStore(home.market).load(paths, **options)
    except DataError as error:
        if options or " --" not in str(error):
            raise
        raise DataError(
            f"{error}\nThese are flags of `indexsmith load`. A folder can also state them in "
            "_layout.yaml."
        ) from error
    for line in str(summary).splitlines():
        log.info("%s", line)
    return summary
