"""The licensees' files, which follow the published levels."""

import logging
import time
from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.stage import Check, asset_key
from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import Levels
from indexsmith.stages.definition import Definition

DAILY_FILES = "daily_files"
WRITTEN = "written"
CHECK = Check(WRITTEN, "The files are up to date with the levels.")

log = logging.getLogger("indexsmith")


def daily_files_key(definition: Definition) -> dg.AssetKey:
    return dg.AssetKey([definition.id, DAILY_FILES])


def daily_files_spec(definition: Definition) -> dg.AssetSpec:
    latest = dg.AssetDep(asset_key(definition, Levels), partition_mapping=dg.LastPartitionMapping())
    return dg.AssetSpec(
        daily_files_key(definition),
        description="The level, the closing, opening and pro-forma compositions, and actions.",
        # In the index's own group, it would be selected with the partitioned assets.
        group_name=DAILY_FILES,
        kinds={"csv", "parquet"},
        deps=[latest],
        skippable=True,
    )


def write_files(agent: Agent) -> Iterator[dg.AssetCheckResult | dg.MaterializeResult[None]]:
    key, began = daily_files_key(agent.definition), time.perf_counter()
    try:
        folders = DailyFolders(agent)
        written = folders.bring_up_to_date()
    except IndexsmithError as refusal:
        # A failed check and not a failed run, for the run has published its levels.
        reason = f"The levels are published, but their daily files are not written. {refusal}"
        yield dg.AssetCheckResult(
            asset_key=key, check_name=WRITTEN, passed=False, description=reason
        )
        return
    where = dg.MetadataValue.path(written[-1] if written else folders.path)
    metadata: dict[str, Any] = {"days written": len(written), "folder": where}
    yield dg.MaterializeResult(asset_key=key, metadata=metadata)
    yield dg.AssetCheckResult(asset_key=key, check_name=WRITTEN, passed=True)
    seconds = time.perf_counter() - began
    log.info("  %-14s %12s folders  %6.1f s", DAILY_FILES, f"{len(written):,}", seconds)
