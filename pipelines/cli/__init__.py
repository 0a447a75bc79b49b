"""The command line. Commands import Dagster, cvxpy and pandera late, so that it starts quickly."""

import gc
import logging
import sys
from importlib import import_module

import click

from indexsmith.errors import IndexsmithError, nearest

COMMANDS = {
    "demo": "demo",
    "load": "load",
    "fetch": "fetch",
    "run": "run",
    "export": "export",
    "ui": "ui",
    "cluster": "cluster",
    "status": "status",
    "restate": "corrections",
    "verify": "corrections",
    "accept": "corrections",
    "carry": "corrections",
    "files": "files",
    "explain": "explain",
    "reconcile": "reconcile",
    "report": "report",
}
"""Each command's module, in the order of the help."""


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"There is no command {cmd_name}.{nearest(cmd_name, COMMANDS)}")
        return getattr(import_module(f"{__name__}.{COMMANDS[cmd_name]}"), cmd_name)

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
    # At the default of 700, a tenth of a run goes on searching Dagster's objects for cycles.
    gc.set_threshold(50_000)
