"""`indexsmith report`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from indexsmith.store.home import HomeFolder

if TYPE_CHECKING:
    from indexsmith.stages.definition import Definition


@click.command()
@click.argument("index")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    type=Path,
    help="The file to write, or a folder for it. By default, reports/ID.html in the home.",
)
def report(index: str, output: Path | None) -> None:
    """Write a fact sheet, as one self-contained HTML file, and print its path."""
    from indexsmith.desk.indices import find

    home = HomeFolder.current()
    click.echo(write_report(home, find(home, index), output))


def write_report(home: HomeFolder, definition: "Definition", output: Path | None = None) -> Path:
    from indexsmith.reports.factsheet import fact_sheet
    from indexsmith.store.index_store import IndexStore

    store = IndexStore(home.index(definition.id))
    page = fact_sheet(store.chain(), store.record("restatements"), store.record("corrections"))
    return write_page(home, f"{definition.id}.html", page, output)


def write_page(home: HomeFolder, name: str, page: str, output: Path | None) -> Path:
    from indexsmith.store.database import replace_file

    path = output or home.path / "reports" / name
    path = path / name if path.is_dir() else path
    replace_file(path, page.encode())
    return path
