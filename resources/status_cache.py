"""Keeps Dagster's summary of materialised partitions ready for the UI."""

from dagster import AssetKey, HookContext, HookDefinition, PartitionsDefinition, success_hook
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value


def status_cache_hook(asset: AssetKey, partitions: PartitionsDefinition) -> HookDefinition:
    """A hook for `asset` that updates the summary during the run, so that no page waits for it."""

    @success_hook(name=f"cache_status_of_{asset.to_python_identifier()}")
    def cache_status(context: HookContext) -> None:
        get_and_update_asset_status_cache_value(context.instance, asset, partitions)

    return cache_status
