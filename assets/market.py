"""The latest view of each input table."""

from typing import Any

import dagster as dg

from assets.metadata import column_schema
from assets.stage import as_failure
from indexsmith.core.tables import Table
from indexsmith.desk.agent import Agents
from indexsmith.market.inputs import INPUTS
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore

MARKET = "market"
VERSION = "indexsmith/market_version"


def market_key(table: str) -> dg.AssetKey:
    return dg.AssetKey([MARKET, table])


def market_asset(table: Table) -> dg.AssetsDefinition:
    @dg.asset(
        key=market_key(table.name),
        group_name=MARKET,
        kinds={"duckdb"},
        description=f"The {table.name} table, which `indexsmith load` and the inbox fill.",
    )
    def describe(agents: dg.ResourceParam[Agents]) -> dg.MaterializeResult[None]:
        with as_failure():
            return dg.MaterializeResult(metadata=_metadata(agents.home, table))

    return describe


def report_market(home: HomeFolder, instance: dg.DagsterInstance) -> None:
    """Show in the UI what has been loaded, if the store has changed since that was last done."""
    if not home.market.exists():
        return
    # Empty tables too, or the UI warns before every launch that it may fail without them.
    tables = list(INPUTS.values())
    latest = instance.get_latest_materialization_event(market_key(tables[-1].name))
    shown = latest and latest.asset_materialization
    version = {VERSION: str(home.market.stat().st_mtime_ns)}
    if shown and version.items() <= (shown.tags or {}).items():
        return
    for table in tables:
        key, metadata = market_key(table.name), _metadata(home, table)
        instance.report_runless_asset_event(
            dg.AssetMaterialization(key, metadata=metadata, tags=version)
        )


def _metadata(home: HomeFolder, table: Table) -> dict[str, Any]:
    extent = MarketStore(home.market).describe(table.name)
    dates = {"first date": str(extent.first), "last date": str(extent.last)} if extent.last else {}
    return {
        "dagster/row_count": extent.rows,
        "ids": extent.ids,
        **dates,
        "dagster/column_schema": column_schema(table),
    }
