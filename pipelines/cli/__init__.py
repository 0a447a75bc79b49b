"""The command line. Commands import Dagster, cvxpy and pandera late, so that it starts quickly."""

import atexit
import gc
import logging
import sys
from importlib import import_module

import click

from indexsmith.errors import IndexsmithError, nearest
from indexsmith.store.home import HomeFolder
from pipelines.tracebacks import reported

COMMANDS = {
    "demo": ("demo", "Calculate all built-in indices on a simulated market."),
    "load": ("load", "Read files or folders into the market store."),
    "fetch": ("fetch", "Download what indices need from free public sources."),
    "backtest": ("backtest", "Try a draft and its variants, and publish nothing."),
    "run": ("run", "Calculate and publish every missing day that has data."),
    "intraday": ("intraday", "Print indicative levels from a stream of quotes."),
    "export": ("export", "Print a table as CSV."),
    "ui": ("ui", "Start the Dagster UI and its daemon."),
    "cluster": ("cluster", "Start PostgreSQL, Redis and two workers."),
    "status": ("status", "Show last levels, missing inputs and pending revisions."),
    "correct": ("corrections", "Have new levels follow late facts."),
    "waive": ("corrections", "Have an index ignore late facts."),
    "restate": ("corrections", "Apply revised inputs or rules to published days."),
    "verify": ("corrections", "Recalculate the history from its frozen inputs."),
    "accept": ("rulings", "Let through a value that a quality check blocks."),
    "carry": ("rulings", "Publish a day without its late closes."),
    "remove": ("remove", "Move an index to the home's archive."),
    "files": ("files", "Write a day's files for licensees."),
    "explain": ("explain", "Show how a day's level came about."),
    "reconcile": ("reconcile", "Compare published levels with official ones."),
    "report": ("report", "Write a fact sheet."),
}
"""Each command's module, and its line in the help, which so has to import none of them."""


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"There is no command {cmd_name}.{nearest(cmd_name, COMMANDS)}")
        module, _ = COMMANDS[cmd_name]
        return getattr(import_module(f"{__name__}.{module}"), cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        # At the default of 700, a tenth of a run goes on searching Dagster's objects for cycles.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)  # And so would half a second as Python ends.
        try:
            with reported(HomeFolder.current(), "The command"):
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
