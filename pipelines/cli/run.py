"""`indexsmith run`."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import click

from indexsmith.core.settings import day
from indexsmith.desk import indices
from indexsmith.errors import IndexsmithError
from indexsmith.market.inputs import SIMULATED
from indexsmith.records.levels import LEVELS
from indexsmith.records.raw_prices import SECURITIES
from indexsmith.records.total_returns import PROXIED
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import NOTHING, IndexStore
from pipelines.cli.common import DATE, print_table
from pipelines.cli.load import load_paths


@click.command()
@click.argument("names", metavar="INDEX...", nargs=-1, required=True)
@click.option("--data", metavar="PATH", type=Path, multiple=True, help="Load this first.")
@click.option("--through", type=DATE, help="Stop after this day.")
def run(names: tuple[str, ...], data: tuple[Path, ...], through: dt.date | None) -> None:
    """Calculate and publish every missing day that has data.

    INDEX is the id of a built-in index, the path of a YAML definition, or the id of one that has
    been run before.
    """
    home = HomeFolder.current()
    definitions = indices.find_together(home, names)
    if data:
        load_paths(home, data)
    run_indices(home, definitions, through)


def run_indices(
    home: HomeFolder, wanted: Sequence[Definition], through: dt.date | None = None
) -> None:
    """Publish, print where each index then stands, and raise what was refused."""
    from pipelines.publishing import publish

    outcomes = publish(home, wanted, day(through) if through else None)
    rows = [_standing(home, outcome.definition, outcome.new_days) for outcome in outcomes]
    if any(rows):
        heading = ["index", "new days", "last date", "level", "status", "inputs"]
        print_table([heading, *filter(None, rows)], right=(1, 3))
    if refusals := [outcome.refusal for outcome in outcomes if outcome.refusal]:
        raise IndexsmithError("\n".join(refusals))


def _standing(home: HomeFolder, definition: Definition, new_days: int) -> list[str]:
    store = IndexStore(home.index(definition.id))
    if store.progress().published == NOTHING:
        return []
    levels, securities, proxied = store.tables(LEVELS, SECURITIES, PROXIED).values()
    last = levels.iloc[-1]
    labels = {"simulated": (securities["source"] == SIMULATED).any(), "proxies": len(proxied)}
    return [
        definition.id,
        f"{new_days:,}",
        f"{last['date']:%Y-%m-%d}",
        f"{last['level']:.{definition.on(last['date']).level_decimals}f}",
        last["status"],
        ", ".join(label for label, applies in labels.items() if applies) or "as loaded",
    ]
