"""The command line. Commands import Dagster, cvxpy and pandera late, so that it starts quickly."""

import logging
import sys

import click

from indexsmith.errors import IndexsmithError
from pipelines.cli.corrections import accept, carry, restate, verify
from pipelines.cli.demo import demo
from pipelines.cli.explain import explain
from pipelines.cli.export import export
from pipelines.cli.fetch import fetch
from pipelines.cli.files import files
from pipelines.cli.load import load
from pipelines.cli.reconcile import reconcile
from pipelines.cli.report import report
from pipelines.cli.run import run
from pipelines.cli.status import status
from pipelines.cli.ui import ui


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except IndexsmithError as refusal:
            raise click.ClickException(str(refusal)) from refusal


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="indexsmith")
def main() -> None:
    """Calculate rules-based indices. State lives in $INDEXSMITH_HOME (default: .indexsmith)."""
    log = logging.getLogger("indexsmith")
    log.handlers = [logging.StreamHandler(sys.stderr)]
    log.setLevel(logging.INFO)
    log.propagate = False


for command in (demo, load, fetch, run, export, ui, status, restate, verify, accept, carry):
    main.add_command(command)
for command in (explain, reconcile, report, files):
    main.add_command(command)
