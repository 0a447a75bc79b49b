"""Asset jobs that cost no more to define in a large home than in a small one."""

from typing import Any

import dagster as dg
from dagster._core.definitions.assets.graph.asset_graph import AssetGraph
from dagster._core.definitions.unresolved_asset_job_definition import UnresolvedAssetJobDefinition


class NarrowAssetJob(UnresolvedAssetJobDefinition):
    """Dagster goes through every asset and check for each job. This shows it only the job's own."""

    def resolve(self, asset_graph: AssetGraph, *args: Any, **kwargs: Any) -> dg.JobDefinition:
        own = [asset_graph.get(key) for key in self.selection.resolve(asset_graph)]
        parents = [asset_graph.get(key) for node in own for key in node.parent_keys]
        nodes = {node.key: node for node in [*own, *parents]}
        checks = {key: node.assets_def for node in own for key in node.check_keys}
        return super().resolve(AssetGraph(nodes, checks), *args, **kwargs)
