"""`indexsmith explain`."""

import datetime as dt

import click

from pipelines.cli.common import DATE
from resources.home import Home


@click.command()
@click.argument("index")
@click.argument("date", type=DATE)
@click.option("--id", metavar="ID", help="Say why this security is in or out, and what it added.")
def explain(index: str, date: dt.date, id: str | None) -> None:
    """Show how the level of DATE, written YYYY-MM-DD, came about."""
    from indexsmith import explanation
    from indexsmith.settings import day
    from pipelines.indices import find
    from resources.index_store import IndexStore

    home = Home.current()
    store = IndexStore(home.index(find(home, index).id))
    chain = store.chain()
    records = explanation.Records(*map(store.record, ("audit", "restatements", "overrides")))
    click.echo(explanation.explain(chain, day(date), id, records))
