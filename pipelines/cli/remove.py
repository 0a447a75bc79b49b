"""`indexsmith remove`."""

from functools import partial

import click

from indexsmith.desk import removal
from indexsmith.store.home import HomeFolder
from pipelines.cli.common import reason_option


@click.command()
@click.argument("name", metavar="INDEX")
@reason_option
def remove(name: str, reason: str) -> None:
    """Move an index's store, definition and daily files to the home's archive, and print where.

    Its id is then free. An index cannot be removed while another holds it.
    """
    home = HomeFolder.current()
    click.echo(removal.remove(home, name, reason, partial(_wipe_assets, home)))


def _wipe_assets(home: HomeFolder, index: str) -> None:
    """Or the UI would show the old index's days as those of the next one with its id."""
    if not home.dagster.exists():
        return
    from resources.instance import open_instance

    with open_instance(home) as instance:
        instance.wipe_assets([key for key in instance.all_asset_keys() if key.path[0] == index])
