"""`indexsmith accept` and `indexsmith carry`."""

import datetime as dt
import logging

import click

from indexsmith.core.settings import day
from indexsmith.desk import indices
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import DATE, reason_option
from pipelines.cli.run import run_indices

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("name", metavar="INDEX")
@click.argument("series", metavar="ID")
@click.argument("date", type=DATE)
@reason_option
def accept(name: str, series: str, date: dt.date, reason: str) -> None:
    """Let through a value that a quality check blocks, because it is right."""
    from indexsmith.desk import rulings
    from indexsmith.desk.agent import agents_in

    home = HomeFolder.current()
    definition = indices.find(home, name)
    with agents_in(home) as agents:
        log.info("%s", rulings.accept(agents.of(definition), series, day(date), reason))


@click.command()
@click.argument("name", metavar="INDEX")
@click.argument("date", type=DATE)
@click.option(
    "--id", "ids", metavar="ID", multiple=True, help="Only this one. By default, all that are late."
)
@click.option(
    "--until-it-trades",
    is_flag=True,
    help="On later days too, until it has a close again. For a suspension.",
)
@reason_option
def carry(
    name: str, date: dt.date, ids: tuple[str, ...], until_it_trades: bool, reason: str
) -> None:
    """Publish a day that waits for closes or exchange rates, with the last ones in their place."""
    from indexsmith.desk import rulings
    from indexsmith.desk.agent import agents_in

    home = HomeFolder.current()
    definition = indices.find(home, name)
    with agents_in(home) as agents:
        agent = agents.of(definition)
        log.info("%s", rulings.carry(agent, day(date), reason, ids, until_it_trades))
    run_indices(home, [definition], None if until_it_trades else date)
