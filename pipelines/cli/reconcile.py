"""`indexsmith reconcile`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from indexsmith.errors import DataError
from indexsmith.store.home import HomeFolder
from pipelines.cli.options import COLUMN, DATES, DECIMAL, TRY, ZONE

if TYPE_CHECKING:
    import pandas as pd

    from indexsmith.reports.reconciliation import Comparison
    from indexsmith.stages.definition import Definition


@click.command()
@click.argument("index")
@click.argument("file", required=False, type=Path)
@TRY
@click.option(
    "--tolerance",
    metavar="BP",
    type=click.FloatRange(0, 10_000),
    default=0.0,
    help="Ignore gaps in a day's return of up to so many basis points.",
)
@click.option(
    "--first", metavar="N", type=click.IntRange(0), help="List the first N breaks, not the largest."
)
@click.option("--id", metavar="ID", help="The series to pick from a file that has several.")
@COLUMN
@ZONE
@DATES
@DECIMAL
def reconcile(
    index: str,
    file: Path | None,
    options: tuple[str, ...],
    tolerance: float,
    first: int | None,
    **flags: Any,
) -> None:
    """Compare published levels with the official ones in FILE, and exit with 1 on a break.

    Without FILE, the official levels are the prices loaded under the id INDEX_official.
    """
    from indexsmith.definitions.alternatives import alternatives
    from indexsmith.desk.indices import find
    from indexsmith.readers import read_levels
    from indexsmith.reports.reconciliation import compare, statement
    from indexsmith.store.index_store import IndexStore

    home = HomeFolder.current()
    chain = IndexStore(home.index(find(home, index).id)).chain()
    definition = chain.definition
    candidates = alternatives(definition, options) if options else {}
    official = read_levels(file, **flags) if file else _loaded(home, definition.id)
    comparison = compare(chain.levels.levels, official, definition.level_decimals, tolerance / 1e4)
    click.echo(statement(chain, comparison, first))
    if candidates:
        click.echo("\n" + _tried(home, candidates, official, comparison))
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
    candidates: "dict[str, Definition]",
    official: "pd.Series",
    published: "Comparison",
) -> str:
    from indexsmith.desk.drafts import drafts, market_data
    from indexsmith.reports.reconciliation import compare
    from indexsmith.reports.reconciliation.ranking import ranking

    tried, fits = drafts(home, candidates, market_data(home), published.steps.index[-1]), {}
    for label, result in tried.results.items():
        try:
            decimals = candidates[label].level_decimals
            fits[label] = compare(result.levels, official, decimals, published.tolerance)
        except DataError as refusal:
            tried.refusals[label] = refusal
    return ranking(fits, tried.failures)
