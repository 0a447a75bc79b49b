"""`indexsmith explain`."""

import datetime as dt

import click

from indexsmith.store.home import HomeFolder
from pipelines.cli.common import DATE


@click.command()
@click.argument("index")
@click.argument("date", type=DATE)
@click.option("--id", metavar="ID", help="Say why this security is in or out, and what it added.")
def explain(index: str, date: dt.date, id: str | None) -> None:
    """Show how the level of DATE, written YYYY-MM-DD, came about."""
    from indexsmith.core.settings import day
    from indexsmith.desk.findings import published_findings
    from indexsmith.desk.indices import find
    from indexsmith.reports import explanation
    from indexsmith.store.index_store import IndexStore

    home = HomeFolder.current()
    store = IndexStore(home.index(find(home, index).id))
    chain = store.chain()
    names = ("audit", "restatements", "overrides", "corrections")
    records = explanation.Records(*map(store.record, names))
    click.echo(explanation.explain(chain, day(date), id, records, published_findings(home, store)))
