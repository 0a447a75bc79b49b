"""`indexsmith status`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from indexsmith.desk import indices
from indexsmith.desk.original_files import unapplied_edit
from indexsmith.errors import IndexsmithError
from indexsmith.store.database import check_formats
from indexsmith.store.home import HomeFolder

if TYPE_CHECKING:
    from indexsmith.desk.agent import Agent


@click.command()
@click.argument("names", metavar="[INDEX]...", nargs=-1)
def status(names: tuple[str, ...]) -> None:
    """Show each index's last level, its warnings, why it stands still, and its late facts.

    Without INDEX: those that have been run in this home or, if none has, all that it knows.
    """
    from indexsmith.desk.agent import Agent
    from indexsmith.desk.pending import revision_status

    home = HomeFolder.current()
    named = [indices.find(home, name) for name in names]
    for definition in named or indices.in_use(home):
        check_formats([home.market, home.index(definition.id)])
        click.echo(definition.id)
        agent = Agent(home, definition)
        said = _section(_last_level(agent)) + _section(_next_days(agent))
        _section(revision_status(agent, hold_is_told=any("indexsmith waive" in s for s in said)))


def _section(paragraphs: Iterator[tuple[str, str]]) -> list[str]:
    """Print them, or what refuses them. Gives the texts."""
    said = []
    try:
        for label, text in paragraphs:
            _print(label, text)
            said.append(text)
    except IndexsmithError as error:
        _print("refused", str(error))
    return said


def _print(label: str, text: str) -> None:
    lines = [line.strip() for line in text.splitlines()]
    click.echo(f"  {label:<12}" + f"\n  {'':<12}".join(lines))


def _last_level(agent: "Agent") -> Iterator[tuple[str, str]]:
    from indexsmith.desk.findings import findings_status
    from indexsmith.records.levels import LEVELS

    if not agent.has_published:
        yield "last level", "none"
        return
    definition, last = agent.store.definition(), agent.store.rows(LEVELS).iloc[-1]
    level = f"{last['level']:.{definition.on(last['date']).level_decimals}f}"
    yield "last level", f"{level} on {last['date']:%F} ({last['status']})"
    yield from (("notice", notice) for notice in agent.store.notices())
    if edit := unapplied_edit(agent.home, agent.given):
        yield "notice", edit
    yield from findings_status(agent.store)


def _next_days(agent: "Agent") -> Iterator[tuple[str, str]]:
    from indexsmith.desk.planning import plan

    steps = plan(agent)
    if len(steps.days):
        yield "ready", f"{len(steps.days):,} more to run, through {steps.days[-1]:%F}"
    if steps.standstill:
        yield steps.standstill.kind, steps.standstill.reason
