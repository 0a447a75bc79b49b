"""The home's definition files, as an asset that fails while any of them has a fault."""

import dagster as dg

from assets.stage import as_failure
from indexsmith.desk.agent import Agents
from indexsmith.desk.indices import survey

DEFINITIONS = dg.AssetKey(["indexsmith", "definitions"])


@dg.asset(
    key=DEFINITIONS,
    group_name="definitions",
    kinds={"yaml"},
    description="The files in `<home>/definitions`. An index whose file has a fault is left out.",
)
def definition_files(agents: dg.ResourceParam[Agents]) -> dg.MaterializeResult[None]:
    found = survey(agents.home)
    with as_failure():
        found.check()
    folder = dg.MetadataValue.path(agents.home.definitions)
    return dg.MaterializeResult(metadata={"indices": len(found.definitions), "folder": folder})
