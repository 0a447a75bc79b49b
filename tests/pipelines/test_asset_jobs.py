import dagster as dg
import pytest

from assets.chain import index_assets
from assets.market import market_asset
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.inputs import INPUTS
from pipelines.jobs import IN_PROCESS, calculation_job
from resources.agents import AgentsResource
from tests.desk import PAIR


@pytest.mark.parametrize("name", ["pair", "holder"])
def test_a_narrow_job_is_the_job_that_dagster_would_define(name):
    pair = load_definition(PAIR)
    holder = load_definition(PAIR | {"id": "holder", "weights": {"P": 1}, "indices": {"P": pair}})
    assets = [*map(market_asset, INPUTS.values()), index_assets(pair), index_assets(holder)]
    narrow = calculation_job({"pair": pair, "holder": holder}[name])
    stock = dg.define_asset_job(
        narrow.name,
        narrow.selection,
        description=narrow.description,
        tags=narrow.tags,
        executor_def=IN_PROCESS,
    )

    def shown(job):
        definitions = dg.Definitions(
            assets, jobs=[job], resources={"agents": AgentsResource(home=".")}
        )
        whole = definitions.resolve_job_def(job.name)
        part = whole.get_subset(asset_selection={dg.AssetKey([name, "raw_prices"])})
        return [
            (
                each.get_job_snapshot_id(),
                each.partitions_def,
                each.asset_layer.asset_graph.asset_dep_graph,
                each.asset_layer.asset_graph.asset_check_keys,
            )
            for each in (whole, part)
        ]

    assert shown(narrow) == shown(stock)
