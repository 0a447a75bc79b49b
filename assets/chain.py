"""An index's five assets."""

import dagster as dg

from assets.levels import levels_asset
from assets.raw_prices import raw_prices_asset
from assets.signals import signals_asset
from assets.total_returns import total_returns_asset
from assets.weights import weights_asset
from indexsmith.stages.definition import Definition

BUILDERS = (raw_prices_asset, total_returns_asset, signals_asset, weights_asset, levels_asset)


def chain_assets(definition: Definition) -> list[dg.AssetsDefinition]:
    return [build(definition) for build in BUILDERS]
