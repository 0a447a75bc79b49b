"""`indexsmith export`."""

import datetime as dt
import logging
import sys

import click
import pandas as pd

from indexsmith.desk import indices
from indexsmith.desk.findings import published_findings
from indexsmith.errors import IndexsmithError, nearest
from indexsmith.market.inputs import SECURITIES, SIMULATED
from indexsmith.quality import FINDINGS
from indexsmith.readers import spreadsheet_safe
from indexsmith.records.raw_prices import RENAMES
from indexsmith.stages.chain import TABLES, as_exported
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.index_tables import RECORDS, superseded
from indexsmith.store.market_store import MarketStore

log = logging.getLogger("indexsmith")

SUPERSEDED = {superseded(table): table for _, table in TABLES.values()}


@click.command()
@click.argument("name", metavar="INDEX")
@click.argument("table")
@click.option(
    "--as-of",
    metavar="TIME",
    help="The levels as they stood then: an ISO time, in UTC unless it has an offset. "
    "A date alone means the end of that day.",
)
def export(name: str, table: str, as_of: str | None) -> None:
    """Print a table as CSV.

    \b
    Of an index:  levels, weights, signals, adjustments, optimisations, findings, audit and more
    Of `market`:  prices, actions or any other input table
    """
    home, table = HomeFolder.current(), table.lower()
    if as_of and (table != "levels" or name.lower() == "market"):
        raise IndexsmithError("--as-of applies to an index's levels. Leave it out.")
    if name.lower() == "market":
        rows = _market_rows(MarketStore(home.market), table)
    elif table == FINDINGS.name:
        rows = published_findings(home, indices.store_of(home, name))
    else:
        rows = _index_rows(indices.store_of(home, name), table, as_of)
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    spreadsheet_safe(rows).to_csv(sys.stdout, index=False, lineterminator="\n")


def _market_rows(store: MarketStore, table: str) -> pd.DataFrame:
    name = table.removesuffix("_superseded")
    rows = store.read(name) if name == table else store.history(name)
    if rows.empty:
        log.warning("There are no %s in %s.", table, store.path)
    elif (store.read(SECURITIES.name)["source"] == SIMULATED).any():
        log.warning("SIMULATED DATA: this market is made up.")
    return rows


def _index_rows(store: IndexStore, table: str, as_of: str | None) -> pd.DataFrame:
    if table in RECORDS:
        return store.record(table)
    if table not in TABLES and table not in SUPERSEDED:
        known = [*TABLES, *RECORDS, FINDINGS.name]
        raise IndexsmithError(
            f"An index has no table {table}.{nearest(table, known)} It has {', '.join(known)}."
        )
    definition = store.definition()
    if table in SUPERSEDED:
        rows = store.replaced_rows(SUPERSEDED[table])
    elif as_of:
        rows = store.levels_as_of(_moment(as_of))
    elif table == RENAMES.name:
        rows = _renames(store)
    else:
        shape = TABLES[table][1]
        rows = as_exported(shape, store.rows(shape), definition, _renames(store))
    for notice in store.notices():
        log.warning("%s: %s", definition.id, notice)
    if table != "levels":
        return rows
    # An earlier definition may have had more decimals, which an earlier level must keep.
    fixed = pd.Series("", rows.index)
    for first, last, rules in definition.periods("level_decimals"):
        levels = rows["level"][rows["date"].between(first, last)]
        fixed[levels.index] = [f"{level:.{rules.level_decimals}f}" for level in levels]
    return rows.assign(level=fixed.where(fixed.astype(float) == rows["level"], rows["level"]))


def _renames(store: IndexStore) -> pd.DataFrame:
    """With those that were declared after the first day, which are kept as revisions."""
    return store.dealings().revisions.applied_to_rows(RENAMES, store.rows(RENAMES))


def _moment(text: str) -> dt.datetime:
    try:
        return dt.datetime.combine(dt.date.fromisoformat(text), dt.time.max)
    except ValueError:
        pass
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise IndexsmithError(
            f"--as-of cannot read {text}. Write it as 2025-03-31T18:00:00+01:00."
        ) from None
    return moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment
