"""What the fork server loads once, so that a command's process spends its life working."""

from importlib import import_module

from indexsmith.definitions.catalogue import load_definition

for module in (
    "dagster._core.execution.execute_in_process",
    "dagster._core.storage.runs",
    "dagster._core.storage.schedules",
    "indexsmith.stages.schemas",
    "pandera.backends.pandas.container",
    "pipelines.cli",
    "pipelines.publishing",
    "pytest",
):
    import_module(module)

CACHED_CALENDAR = load_definition("soludpnr").business_days
