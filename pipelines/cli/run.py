"""`indexsmith run`."""

import datetime as dt
import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from indexsmith.core.settings import Day, day
from indexsmith.desk import indices
from indexsmith.desk.last_level import last_level
from indexsmith.desk.original_files import note_originals, unapplied_edit
from indexsmith.desk.publication import Publication
from indexsmith.errors import IndexsmithError
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from pipelines import crew
from pipelines.cli.common import DATE, print_table
from pipelines.cli.load import load_paths

if TYPE_CHECKING:
    from pipelines.publishing import Outcome

log = logging.getLogger("indexsmith")


@click.command()
@click.argument("names", metavar="[INDEX]...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Every index that has been run before.")
@click.option("--data", metavar="PATH", type=Path, multiple=True, help="Load this first.")
@click.option("--through", type=DATE, help="Stop after this day.")
def run(
    names: tuple[str, ...], everything: bool, data: tuple[Path, ...], through: dt.date | None
) -> None:
    """Calculate and publish every missing day that has data.

    INDEX is the id of a built-in index, the path of a YAML definition, or the id of one that has
    been run before.
    """
    if everything == bool(names):
        raise click.UsageError("Give either an INDEX or --all.")
    home, faults = HomeFolder.current(), []
    if everything:
        found = indices.survey(home)
        definitions = [each for each in found.definitions if home.index(each.id).exists()]
        if not (faults := found.faults) and not definitions:
            raise IndexsmithError(f"No index has been run in {home.path}. Run one by its name.")
    else:
        definitions = indices.find_together(home, names)
    if data:
        load_paths(home, data)
    for definition in definitions:
        if warning := unapplied_edit(home, definition):
            log.warning("%s", warning)
    try:
        run_indices(home, definitions, through, faults)
    finally:
        note_originals(home, names)


def run_indices(
    home: HomeFolder,
    wanted: Sequence[Definition],
    through: dt.date | None = None,
    faults: Sequence[str] = (),
) -> None:
    """Publish, print where each index then stands, and raise what was refused."""
    outcomes = _published(home, wanted, day(through) if through else None)
    rows = [_standing(home, outcome) for outcome in outcomes]
    if any(rows):
        heading = ["index", "new days", "last date", "level", "status", "inputs"]
        print_table([heading, *filter(None, rows)], right=(1, 3))
    if refusals := [*faults, *(outcome.refusal for outcome in outcomes if outcome.refusal)]:
        raise IndexsmithError("\n".join(refusals))


def _published(
    home: HomeFolder, wanted: Sequence[Definition], through: Day | None
) -> list["Outcome"]:
    if is_book := len(wanted) >= crew.MANY:
        crew.muster()
    from pipelines import book, publishing

    if not is_book:
        return publishing.publish(home, wanted, through)
    hidden = not sys.stderr.isatty()
    with click.progressbar(wanted, show_pos=True, file=sys.stderr, hidden=hidden) as bar:
        outcomes = book.publish(home, wanted, through, lambda outcome: bar.update(1))
    for warning in (each for outcome in outcomes for each in outcome.warnings):
        log.warning("%s", warning)
    return outcomes


def _standing(home: HomeFolder, outcome: "Outcome") -> list[str]:
    definition = outcome.definition
    last = outcome.last or last_level(
        Publication(IndexStore(home.index(definition.id)), definition)
    )
    if last is None:
        return []
    cells = [f"{outcome.new_days:,}", f"{last.date:%F}", last.level, last.status, last.inputs]
    return [definition.id, *cells]
