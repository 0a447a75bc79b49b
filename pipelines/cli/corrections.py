"""An operator's commands: `restate` and `verify`."""

import click

from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import reason_option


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
