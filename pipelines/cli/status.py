"""`indexsmith status`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.store.database import check_formats
from indexsmith.store.home import HomeFolder

if TYPE_CHECKING:
    from indexsmith.desk.agent import Agent


@click.command()
@click.argument("names", metavar="[INDEX]...", nargs=-1)
def status(names: tuple[str, ...]) -> None:
    """Show each index's last level, missing inputs, and revisions that are not yet applied.

    Without INDEX: those that have been run in this home or, if none has, all that it knows.
    """
    from indexsmith.desk.agent import Agent

    home = HomeFolder.current()
    named = [indices.find(home, name) for name in names]
    for definition in named or indices.in_use(home):
        check_formats([home.market, home.index(definition.id)])
        click.echo(definition.id)
        agent = Agent(home, definition)
        for section in (_last_level, _next_days, _revisions):
            try:
                for label, text in section(agent):
                    _print(label, text)
            except IndexsmithError as error:
                _print("refused", str(error))


def _print(label: str, text: str) -> None:
    lines = [line.strip() for line in text.splitlines()]
    click.echo(f"  {label:<12}" + f"\n  {'':<12}".join(lines))


def _last_level(agent: "Agent") -> Iterator[tuple[str, str]]:
    from indexsmith.records.levels import LEVELS

    if not agent.has_published:
        yield "last level", "none"
        return
    definition, last = agent.store.definition(), agent.store.rows(LEVELS).iloc[-1]
    level = f"{last['level']:.{definition.level_decimals}f}"
    yield "last level", f"{level} on {last['date']:%F} ({last['status']})"
    yield from (("notice", notice) for notice in agent.store.notices())


def _next_days(agent: "Agent") -> Iterator[tuple[str, str]]:
    from indexsmith.desk.planning import last_closed_day, plan

    steps = plan(agent, None, through=last_closed_day(agent.definition))
    if len(steps.days):
        yield "ready", f"{len(steps.days):,} more to run, through {steps.days[-1]:%F}"
    if steps.blocked:
        findings = agent.blocking(agent.inputs(steps.blocked)[1])
        yield "blocked", "\n".join(findings["message"].head(5))
    if steps.waiting:
        yield "missing", steps.waiting


def _revisions(agent: "Agent") -> Iterator[tuple[str, str]]:
    from indexsmith.desk.restatement import revision
    from indexsmith.records.differences import described

    if not agent.has_published:
        return
    change = revision(agent, thorough=False)
    if change.is_empty:
        yield "revisions", "none"
        return
    causes = [f"the definition's {key}" for key in change.keys] + described(change.inputs, 10)
    yield "revised", "\n".join(causes) or "the calendar"
    yield "effect", f"{change.effect()}, once applied with `indexsmith restate`"
