"""An operator's commands: `restate`, `verify`, `accept` and `carry`."""

import datetime as dt
import logging

import click

from indexsmith.core.settings import day
from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError, listing
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import DATE, reason_option
from pipelines.cli.run import run_indices

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("name", metavar="INDEX")
@reason_option
def restate(name: str, reason: str) -> None:
    """Apply revised inputs, or a changed definition, to published days. Old values are kept."""
    from pipelines import publishing

    home = HomeFolder.current()
    definition = indices.find(home, name)
    click.echo(f"{definition.id}: {publishing.restate(home, definition, reason)}")


@click.command()
@click.argument("name", metavar="INDEX")
def verify(name: str) -> None:
    """Calculate the history again from its frozen inputs, and report any difference."""
    from indexsmith.desk import restatement
    from indexsmith.records.differences import described

    stored, found = restatement.verify(indices.store_of(HomeFolder.current(), name))
    index, levels = stored.definition.id, stored.levels.levels
    if len(found):
        click.echo("\n".join(described(found, 20)))
        raise IndexsmithError(
            f"{index} differs from its own recalculation, first on {found['date'].min():%F} "
            "(stored → recalculated). Restore the store from a backup, or restate the index."
        )
    click.echo(f"{index}: all {len(levels):,} levels, and every stage, follow from the inputs")


@click.command()
@click.argument("name", metavar="INDEX")
@click.argument("series", metavar="ID")
@click.argument("date", type=DATE)
@reason_option
def accept(name: str, series: str, date: dt.date, reason: str) -> None:
    """Let through a value that a quality check blocks, because it is right."""
    from indexsmith import quality
    from indexsmith.desk.agent import agents_in
    from indexsmith.desk.restatement import refrozen

    home = HomeFolder.current()
    definition, on = indices.find(home, name), day(date)
    with agents_in(home) as agents:
        agent = agents.of(definition)
        if on <= agent.published:
            findings, then = quality.inspect(definition, refrozen(agent)), "restate"
        else:
            findings, then = agent.inputs(agent.readiness().days[-1])[1], "run"
        blocking = agent.blocking(findings)
        case = blocking[(blocking["id"] == series) & (blocking["date"] == on)]
        if case.empty:
            others = listing(blocking["id"] + " on " + blocking["date"].astype("str")) or "nothing"
            raise IndexsmithError(f"No check blocks {series} on {date}. Blocked: {others}.")
        agent.store.rule("accept", [(on, series, found) for found in case["message"]], reason)
    log.info("Accepted %s on %s. Now %s %s again.", series, date, then, definition.id)


@click.command()
@click.argument("name", metavar="INDEX")
@click.argument("date", type=DATE)
@reason_option
def carry(name: str, date: dt.date, reason: str) -> None:
    """Publish a day that waits for late closes, with the last closes in their place."""
    from indexsmith.desk.agent import agents_in
    from indexsmith.desk.planning import last_closed_day

    home = HomeFolder.current()
    definition, on = indices.find(home, name), day(date)
    with agents_in(home) as agents:
        agent = agents.of(definition)
        ready = agent.readiness(last_closed_day(definition))
        if ready.held_up != on or on <= agent.published:
            instead = f"; {ready.reason}" if ready.held_up else ""
            raise IndexsmithError(f"{date} is not the day that {definition.id} waits on{instead}.")
        if held := sorted(definition.indices.keys() & set(ready.late)):
            raise IndexsmithError(f"{listing(held)} is an index of this home. Publish it first.")
        agent.store.rule("carry", [(on, series, "late close") for series in ready.late], reason)
    run_indices(home, [definition], date)
