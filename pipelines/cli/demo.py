"""`indexsmith demo`."""

import datetime as dt
import logging
import shlex

import click
import yaml

from indexsmith.desk import indices
from indexsmith.store.database import replace_file
from indexsmith.store.home import VARIABLE, HomeFolder
from indexsmith.store.market_store import MarketStore
from pipelines.cli.report import write_report
from pipelines.cli.run import run_indices

log = logging.getLogger("indexsmith")


@click.command()
@click.option("--full", is_flag=True, help="Each index from its own start, on 1,100 stocks.")
def demo(full: bool) -> None:
    """Calculate all built-in indices on a simulated market, in a home of its own."""
    from indexsmith.simulation import DEMO, FULL

    scenario = FULL if full else DEMO
    home = (
        HomeFolder(HomeFolder.current().path / "demo-full") if full else HomeFolder.current().demo
    )
    log.info("Simulating a market from %s to %s", scenario.first, scenario.last)
    MarketStore(home.market).store(scenario.tables(), "the simulator")

    definitions = []
    for keys in scenario.definitions():
        path = home.definitions / f"{keys['id']}.yaml"
        replace_file(path, yaml.safe_dump(keys, sort_keys=False).encode())
        definitions.append(indices.find(home, str(path)))
    # The last month is left to the user.
    run_indices(home, definitions, scenario.last.replace(day=1) - dt.timedelta(days=1))

    sheets = [write_report(home, definition) for definition in definitions]
    click.echo(f"\nFact sheets: {sheets[0].parent}")

    there = f"{VARIABLE}={shlex.quote(str(home.path))} indexsmith"
    first = definitions[0].id
    log.info("\nThe market is simulated, so these levels say nothing of the real indices.")
    log.info("%s is loaded, but not yet published. Next:", f"{scenario.last:%B %Y}")
    log.info("  %s", f"{there} ui" if full else "indexsmith ui --demo")
    log.info("    Click Lineage, Materialize all, then Launch backfill.")
    log.info("    Then open %s/levels: Partitions has each day, and Plots draws them.", first)
    log.info("  %s export %s levels", there, first)
