"""An operator's answers to late facts, `correct`, `waive` and `restate`, and `verify`."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import click

from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import reason_option

if TYPE_CHECKING:
    from indexsmith.desk.agent import Agent


def answer(command: Callable[[str, str, list[str]], None]) -> click.Command:
    """A command that takes INDEX, --reason TEXT, and --id with any number of ids."""

    @click.command(command.__name__, help=command.__doc__)
    @click.argument("name", metavar="INDEX")
    @reason_option
    @click.option(
        "--id",
        "ids",
        metavar="ID...",
        multiple=True,
        help="Only the facts about these securities, rates, currencies or indices.",
    )
    @click.argument("more", metavar="", nargs=-1)
    def parsed(name: str, reason: str, ids: tuple[str, ...], more: tuple[str, ...]) -> None:
        if more and not ids:
            raise click.UsageError(f"Give one INDEX. If {more[0]} is an id, put --id before it.")
        command(name, reason, [*ids, *more])

    return parsed


@answer
def correct(name: str, reason: str, ids: list[str]) -> None:
    """Have new levels follow late facts, whatever the jump. Published levels stand."""
    from indexsmith.desk import corrections

    _rule(corrections.correct, name, reason, ids)


@answer
def waive(name: str, reason: str, ids: list[str]) -> None:
    """Have this index ignore late facts until it is restated. Published levels stand."""
    from indexsmith.desk import corrections

    _rule(corrections.waive, name, reason, ids)


@answer
def restate(name: str, reason: str, ids: list[str]) -> None:
    """Apply late facts, or a changed definition, to published days. Old values are kept."""
    from pipelines import publishing

    home = HomeFolder.current()
    definition = indices.find(home, name)
    click.echo(f"{definition.id}: {publishing.restate(home, definition, reason, ids)}")


def _rule(
    ruling: "Callable[[Agent, str, Collection[str]], str]", name: str, reason: str, ids: list[str]
) -> None:
    from indexsmith.desk.agent import agents_in

    home = HomeFolder.current()
    definition = indices.find(home, name)
    indices.check_id_is_free(home, definition)
    with agents_in(home) as agents:
        click.echo(f"{definition.id}: {ruling(agents.of(definition), reason, ids)}")


@click.command()
@click.argument("name", metavar="INDEX")
def verify(name: str) -> None:
    """Calculate the history again from its frozen inputs, and report any difference."""
    from indexsmith.desk import verification
    from indexsmith.records.differences import described

    stored, found = verification.verify(indices.store_of(HomeFolder.current(), name))
    index, levels = stored.definition.id, stored.levels.levels
    if len(found):
        click.echo("\n".join(described(found, 20)))
        raise IndexsmithError(
            f"{index} differs from its own recalculation, first on {found['date'].min():%F} "
            "(stored → recalculated). Restore the store from a backup, or restate the index."
        )
    click.echo(f"{index}: all {len(levels):,} levels, and every stage, follow from the inputs")
