"""`indexsmith backtest`."""

import datetime as dt
import logging
from pathlib import Path

import click

from indexsmith.store.home import HomeFolder
from pipelines.cli.common import DATE, print_table
from pipelines.cli.options import TRY

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("index")
@click.option(
    "--data",
    metavar="PATH",
    type=Path,
    multiple=True,
    help="Read this on top of the home's data, without loading it.",
)
@TRY
@click.option("--through", type=DATE, help="Stop after this day.")
@click.option(
    "--accept",
    metavar="ID DATE",
    type=(str, DATE),
    multiple=True,
    help="Use a value although a quality check blocks it.",
)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    type=Path,
    help="The fact sheet, or a folder for it. By default, reports/ID.backtest.html in the home.",
)
def backtest(
    index: str,
    data: tuple[Path, ...],
    options: tuple[str, ...],
    through: dt.date | None,
    accept: tuple[tuple[str, dt.date], ...],
    output: Path | None,
) -> None:
    """Calculate a draft in memory, print its return, risk and turnover, and write a fact sheet.

    Nothing is published or loaded, so the definition can be edited and tried again at once.
    """
    from indexsmith.core.settings import day
    from indexsmith.definitions.alternatives import AS_DEFINED, alternatives
    from indexsmith.desk.drafts import drafts, market_data
    from indexsmith.desk.indices import find
    from indexsmith.reports.factsheet import fact_sheet
    from indexsmith.reports.factsheet.variants import summary
    from pipelines.cli.report import write_page

    home = HomeFolder.current()
    definition = find(home, index)
    candidates = alternatives(definition, options) if options else {definition.id: definition}
    candidates = dict(sorted(candidates.items(), key=lambda each: AS_DEFINED not in each[0]))
    accepted = [(name, day(date)) for name, date in accept]
    tried = drafts(home, candidates, market_data(home, data), through and day(through), accepted)
    if tried.results:
        notices = [notice for result in tried.results.values() for notice in result.notices]
        for notice in dict.fromkeys([*notices, *tried.waits.values()]):
            log.warning("%s: %s", definition.id, notice)
        chains = {label: result._chain for label, result in tried.results.items()}
        rows = summary(chains)
        print_table(rows, right=range(3, len(rows[0])))
        page = fact_sheet(next(iter(chains.values())), variants=chains)
        log.info("Wrote %s", write_page(home, f"{definition.id}.backtest.html", page, output))
    if tried.refusals:
        said = "\n".join(tried.failures if options else map(str, tried.refusals.values()))
        hint = "\nIn a back-test, accept a value with --accept ID DATE." * ("accept=" in said)
        raise click.ClickException(said + hint)
