"""`indexsmith files`."""

import datetime as dt

import click

from indexsmith.core.settings import day
from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import LEVELS
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import DATE


@click.command()
@click.argument("name", metavar="INDEX")
@click.argument("date", type=DATE, required=False)
def files(name: str, date: dt.date | None) -> None:
    """Write a published day's files for licensees, and print their folder.

    Without DATE: the latest day. A folder that exists is replaced.
    """
    from indexsmith.desk.agent import agents_in
    from indexsmith.desk.daily_folders import DailyFolders

    home = HomeFolder.current()
    definition = indices.find(home, name)
    with agents_in(home) as agents:
        agent = agents.of(definition)
        days = agent.store.rows(LEVELS)["date"]
        on = day(date) if date else days.max()
        if not (days == on).any():
            raise IndexsmithError(
                f"{definition.id} has no level on {date}. Give one of its published days, "
                f"from {days.min():%F} to {days.max():%F}."
            )
        [folder] = DailyFolders(agent).write([on])
    click.echo(folder)
