"""`indexsmith reconcile`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from indexsmith.errors import DataError
from indexsmith.store.home import HomeFolder
from pipelines.cli.options import DATES, DECIMAL

if TYPE_CHECKING:
    import pandas as pd

    from indexsmith.core.settings import Day
    from indexsmith.stages.definition import Definition

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("index")
@click.argument("file", required=False, type=Path)
@click.option(
    "--try",
    "options",
    metavar="KEY=A,B",
    multiple=True,
    help="Recalculate with each value of a setting, such as rebalance.offset=-1,1, and rank them.",
)
@click.option("--first", metavar="N", type=click.IntRange(0), help="List only the first N breaks.")
@click.option("--id", metavar="ID", help="The series to pick from a file that has several.")
@DATES
@DECIMAL
def reconcile(
    index: str, file: Path | None, options: tuple[str, ...], first: int | None, **flags: Any
) -> None:
    """Compare published levels with the official ones in FILE, and exit with 1 on a break.

    Without FILE, the official levels are the prices loaded under the id INDEX_official.
    """
    from indexsmith.desk.indices import find
    from indexsmith.readers import read_levels
    from indexsmith.reports.reconciliation import compare, statement
    from indexsmith.reports.reconciliation.alternatives import alternatives
    from indexsmith.store.index_store import IndexStore

    home = HomeFolder.current()
    chain = IndexStore(home.index(find(home, index).id)).chain()
    definition = chain.definition
    candidates = alternatives(definition, options) if options else {}
    official = read_levels(file, **flags) if file else _loaded(home, definition.id)
    comparison = compare(chain.levels.levels, official, definition.level_decimals)
    click.echo(statement(chain, comparison, first))
    if candidates:
        through = comparison.steps.index[-1]
        click.echo("\n" + _tried(home, definition, candidates, official, through))
    if not comparison.agrees:
        raise click.exceptions.Exit(1)


def _loaded(home: HomeFolder, index_id: str) -> "pd.Series":
    from indexsmith.reports.reconciliation import official_id
    from indexsmith.store.market_store import MarketStore

    name = official_id(index_id)
    rows = MarketStore(home.market).read("prices", [name])
    if rows.empty:
        raise DataError(
            f"No official levels of {index_id} are loaded. Give their FILE, or load them with "
            f"`indexsmith load FILE --id {name}`."
        )
    return rows.set_index("date")["close"]


def _tried(
    home: HomeFolder,
    definition: "Definition",
    candidates: "dict[str, Definition]",
    official: "pd.Series",
    through: "Day",
) -> str:
    from indexsmith.calculation import calculate
    from indexsmith.readers.market_data import from_clean_tables
    from indexsmith.reports.reconciliation.alternatives import ranking
    from indexsmith.store.index_store import IndexStore
    from indexsmith.store.market_store import MarketStore

    data = from_clean_tables(MarketStore(home.market).read_all())
    stores = [IndexStore(home.index(each.id)) for each in (definition, *definition.held_indices())]
    accepted = [(name, day) for store in stores for day, name, _ in store.rulings("accept")]

    def levels_of(label: str, candidate: "Definition") -> "pd.DataFrame":
        log.info("Calculating %s", label)
        level = log.level
        log.setLevel(logging.ERROR)  # Each would repeat the notices that the statement has given.
        try:
            return calculate(candidate, data, through=through, accept=accepted).levels
        finally:
            log.setLevel(level)

    return ranking(candidates, official, levels_of)
