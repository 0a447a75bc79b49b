"""Keeping a running UI in step with the home's definitions, and showing those that are faulty."""

import threading
from collections.abc import Sequence
from typing import Any

import dagster as dg

from assets.definitions import DEFINITIONS
from indexsmith.downloads import subscriptions
from indexsmith.store.home import HomeFolder
from pipelines.cursors import digest
from pipelines.jobs import IN_PROCESS
from pipelines.tags import TASK_TAG

RELOAD_PATIENCE = 600
"""Seconds."""


def state_of(home: HomeFolder) -> set[object]:
    """All in the home that Dagster's definitions are made from. It opens no file."""
    written = [*home.definitions.rglob("[!.]*.[yY]*[mM][lL]"), *home.indices.glob("[!.]*.yaml")]
    present = [*home.indices.glob("*.duckdb"), *subscriptions.folder(home).glob("subscribed/*")]
    return {*present, *((path, path.stat().st_mtime_ns) for path in written if path.exists())}


def definitions_job() -> Any:
    return dg.define_asset_job(
        "check_definitions",
        [DEFINITIONS],
        description="Fails if a file among the home's definitions has a fault.",
        tags={TASK_TAG: "definitions"},
        executor_def=IN_PROCESS,
    )


def definitions_sensor(
    home: HomeFolder, loaded_from: set[object], faults: Sequence[str], job: Any
) -> dg.SensorDefinition:
    """The definitions were `loaded_from` that state of the home, and had these `faults`."""
    verdict = digest(*faults)
    reloading = threading.Lock()

    @dg.sensor(
        name="definitions",
        description=f"Loads the definitions again when {home.definitions} or an index is changed.",
        job=job,
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if state_of(home) != loaded_from:
            return dg.SkipReason(f"The definitions have changed. {_reload(context, reloading)}")
        if verdict != (context.cursor or digest()):
            context.update_cursor(verdict)
            return dg.RunRequest()  # It fails on the new faults, or clears the old.
        return dg.SkipReason("\n".join(faults) or "The definitions are unchanged.")

    return watch


def _reload(context: dg.SensorEvaluationContext, reloading: threading.Lock) -> str:
    """Ask the code server, as the UI's button does. It replaces the process that this runs in."""
    connect = getattr(context.code_location_origin, "create_client", None)
    if connect is None or not reloading.acquire(blocking=False):
        return "If the UI does not follow, reload this code location under Deployment."
    # The tick cannot wait for the answer, which comes as its process is told to end.
    asked = {"timeout": RELOAD_PATIENCE}
    threading.Thread(target=connect().reload_code, kwargs=asked, daemon=True).start()
    return "They are being loaded again."
