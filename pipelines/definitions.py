"""Everything that Dagster shows and runs for the current home."""

import os

import dagster as dg

from assets.chain import index_assets
from assets.market import market_asset
from indexsmith.desk import indices
from indexsmith.market.inputs import INPUTS
from indexsmith.store.home import HomeFolder
from pipelines.alerts import alerts_sensor
from pipelines.jobs import IN_PROCESS, calculation_job, restatement_job
from pipelines.schedules import fetch_job, index_schedule
from pipelines.sensors import catch_up_sensor, inbox_job, inbox_sensor
from resources.agents import AgentsResource
from resources.cluster import ONLY_INDEX
from resources.instance import is_own_instance


def definitions_of(home: HomeFolder, only: str | None = None) -> dg.Definitions:
    """With `only`, just that index and those that it holds."""
    known = indices.known(home)
    if alone := next((index for index in known if index.id == only), None):
        needed = {only, *(held.id for held in alone.held_indices())}
        known = [index for index in known if index.id in needed]
    calculations, load_inbox = [calculation_job(index) for index in known], inbox_job(home)
    return dg.Definitions(
        assets=[*map(market_asset, INPUTS.values()), *map(index_assets, known)],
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
        resources={"agents": AgentsResource(home=str(home.path))},
        # Jobs have their own. This is for what is materialised without one, and on somebody else's
        # instance that is their choice.
        executor=IN_PROCESS if is_own_instance(home) else None,
    )


defs = definitions_of(HomeFolder.current(), os.environ.get(ONLY_INDEX))
