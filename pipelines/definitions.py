"""Everything that Dagster shows and runs for the current home."""

from collections.abc import Iterator

import dagster as dg

from assets.chain import chain_assets
from assets.market import market_asset
from indexsmith.inputs import INPUTS
from pipelines import indices
from pipelines.jobs import calculation_job, restatement_job
from resources.agent import Agents, agents_in
from resources.home import Home


def definitions_of(home: Home) -> dg.Definitions:
    @dg.resource(description="The stores of the home, with one writer for each index.")
    def agents() -> Iterator[Agents]:
        with agents_in(home) as handed_out:
            yield handed_out

    known = indices.known(home)
    return dg.Definitions(
        assets=[
            *map(market_asset, INPUTS.values()),
            *(asset for index in known for asset in chain_assets(index)),
        ],
        jobs=[job(index) for index in known for job in (calculation_job, restatement_job)],
        resources={"agents": agents},
        # A stage takes less time than starting a process for it would.
        executor=dg.in_process_executor,
    )


defs = definitions_of(Home.current())
