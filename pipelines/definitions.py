"""Everything that Dagster shows and runs for the current home."""

import os
from collections.abc import Iterator

import dagster as dg

from assets.chain import chain_assets
from assets.daily_files import daily_files_asset
from assets.market import market_asset
from assets.reconciliation import reconciliation_check
from indexsmith.desk import indices
from indexsmith.desk.agent import Agents, agents_in
from indexsmith.market.inputs import INPUTS
from indexsmith.store.home import HomeFolder
from pipelines.alerts import alerts_sensor
from pipelines.jobs import calculation_job, restatement_job
from pipelines.schedules import fetch_job, index_schedule
from pipelines.sensors import catch_up_sensor, inbox_job, inbox_sensor
from pipelines.staleness import staleness_check
from resources.cluster import ONLY_INDEX


def definitions_of(home: HomeFolder, only: str | None = None) -> dg.Definitions:
    """With `only`, just that index and those that it holds."""

    @dg.resource(description="The stores of the home, with one writer for each index.")
    def agents() -> Iterator[Agents]:
        with agents_in(home) as handed_out:
            yield handed_out

    known = indices.known(home)
    if alone := next((index for index in known if index.id == only), None):
        needed = {only, *(held.id for held in alone.held_indices())}
        known = [index for index in known if index.id in needed]
    calculations, load_inbox = [calculation_job(index) for index in known], inbox_job(home)
    return dg.Definitions(
        assets=[
            *map(market_asset, INPUTS.values()),
            *(asset for index in known for asset in chain_assets(index)),
            *map(daily_files_asset, known),
        ],
        asset_checks=[
            *(staleness_check(home, index) for index in known),
            *map(reconciliation_check, known),
        ],
        jobs=[
            *calculations,
            *map(restatement_job, known),
            *(fetch_job(home, index) for index in known),
            load_inbox,
        ],
        schedules=[index_schedule(home, index) for index in known],
        sensors=[
            inbox_sensor(home, load_inbox),
            catch_up_sensor(home, known, calculations),
            alerts_sensor(home, known),
        ],
        resources={"agents": agents},
        # A stage takes less time than starting a process for it would.
        executor=dg.in_process_executor,
    )


defs = definitions_of(HomeFolder.current(), os.environ.get(ONLY_INDEX))
