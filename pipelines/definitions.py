"""Everything that Dagster shows and runs for the current home."""

import datetime as dt
import gc
import os
from pathlib import Path

import dagster as dg

from assets.chain import index_assets
from assets.definitions import definition_files
from assets.market import market_asset
from assets.staleness import freshness_policy
from indexsmith.desk import indices
from indexsmith.market.inputs import INPUTS
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from pipelines import fact_sheets
from pipelines.alerts import alerts_sensor
from pipelines.book import book_job
from pipelines.inbox import inbox_job, inbox_sensor
from pipelines.jobs import IN_PROCESS, calculation_job, restatement_job
from pipelines.reloading import definitions_job, definitions_sensor, state_of
from pipelines.rulings import RULING_JOBS
from pipelines.run_alerts import run_alert_sensors
from pipelines.schedules import fetch_job, index_schedule, runs_by_default
from pipelines.sensors import catch_up_sensor
from resources.agents import AgentsResource
from resources.cluster import ONLY_INDEX
from resources.instance import is_own_instance


def definitions_of(home: HomeFolder, only: str | None = None) -> dg.Definitions:
    """With `only`, just that index and those that it holds."""
    state, found = state_of(home), indices.survey(home)
    # Elsewhere a faulty file must not take the sound indices down with it.
    if os.environ.get("DAGSTER_IS_DEFS_VALIDATION_CLI"):
        found.check()
    known = found.definitions
    if alone := next((index for index in known if index.id == only), None):
        needed = {only, *(held.id for held in alone.held_indices())}
        known = [index for index in known if index.id in needed]

    assets = [
        definition_files,
        *map(market_asset, INPUTS.values()),
        *(_assets(home, index, found.files.get(index.id)) for index in known),
    ]
    calculations = [calculation_job(index) for index in known]
    book, load_inbox, check_definitions = book_job(known), inbox_job(home), definitions_job()
    return dg.Definitions(
        assets=assets,
        jobs=[
            *calculations,
            *map(restatement_job, known),
            *(fetch_job(home, index) for index in known),
            *RULING_JOBS,
            book,
            load_inbox,
            check_definitions,
        ],
        schedules=[index_schedule(home, index) for index in known],
        sensors=[
            definitions_sensor(home, state, found.faults, check_definitions),
            inbox_sensor(home, load_inbox),
            catch_up_sensor(home, known, [*calculations, book]),
            alerts_sensor(home, known),
            *run_alert_sensors(home, {key for asset in assets for key in asset.keys}),
        ],
        resources={"agents": AgentsResource(home=str(home.path))},
        # Jobs have their own. This is for what is materialised without one, and on somebody else's
        # instance that is their choice.
        executor=IN_PROCESS if is_own_instance(home) else None,
    )


def _assets(home: HomeFolder, definition: Definition, file: Path | None) -> dg.AssetsDefinition:
    links = {"fact sheet": fact_sheets.link(home, definition.id)}
    if file:
        source = dg.LocalFileCodeReference(file_path=str(file), line_number=1, label="definition")
        links["definition"] = dg.MetadataValue.path(file)
        links["dagster/code_references"] = dg.CodeReferencesMetadataValue(code_references=[source])
    is_due = runs_by_default(home, definition)
    return index_assets(
        definition, links, freshness_policy(definition, dt.date.today()) if is_due else None
    )


# Millions of objects are about to be made, and kept. At the default of 700, a quarter of the time
# would go on searching them for cycles.
gc.set_threshold(100_000)
defs = definitions_of(HomeFolder.current(), os.environ.get(ONLY_INDEX))
