"""`indexsmith load`."""

from collections.abc import Iterable
from pathlib import Path

import click

from resources.home import Home


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--table")
@click.option("--id")
def load(paths: tuple[Path, ...], table: str | None, id: str | None) -> None:
    """Read files or folders into the market store."""
    load_paths(Home.current(), paths, table=table, id=id)


def load_paths(
    home: Home, paths: Iterable[Path], table: str | None = None, id: str | None = None
) -> None:
    from resources.market_store import MarketStore

    MarketStore(home.market).load(paths, table=table, id=id)
