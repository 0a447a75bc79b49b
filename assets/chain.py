"""An index's assets: the five stages and the daily files, any of which can be selected.

They share one op, so that an index is one step under any executor, holds its lock from the first
stage to the last, and goes on through the stages when its data ends before its range does.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import dagster as dg
import pandas as pd

from assets.daily_files import CHECK, daily_files_key, daily_files_spec
from assets.partitions import partitions
from assets.publication import CHAIN, News, Publication
from assets.stage import SCHEMA, Check, as_failure
from indexsmith.core.settings import day
from indexsmith.desk.agent import Agents
from indexsmith.stages.definition import Definition
from resources.materialisations import FEW, Materialisations

STEP_SUFFIX = "_stages"


def index_assets(
    definition: Definition,
    links: Mapping[str, Any] | None = None,
    freshness: dg.FreshnessPolicy | None = None,
) -> dg.AssetsDefinition:
    """Every stage shows the `links`. The `freshness` is that of the levels."""
    keys, days = [stage.key(definition) for stage in CHAIN], partitions(definition)
    specs = [
        dg.AssetSpec(
            key,
            description=stage.description,
            group_name=definition.id,
            kinds={"pandas", "duckdb"},
            deps=[*stage.inputs(definition), *keys[:place][-1:]],
            partitions_def=days,
            metadata=links,
            freshness_policy=freshness if stage is CHAIN[-1] else None,
            skippable=True,
        )
        for place, (key, stage) in enumerate(zip(keys, CHAIN, strict=True))
    ]
    checks = [_spec(stage.key(definition), c) for stage in CHAIN for c in (SCHEMA, *stage.checks)]

    @dg.multi_asset(
        name=definition.id + STEP_SUFFIX,
        specs=[*specs, daily_files_spec(definition)],
        check_specs=[*checks, _spec(daily_files_key(definition), CHECK)],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
        pool=definition.id,
    )
    def stages(
        context: dg.AssetExecutionContext, agents: dg.ResourceParam[Agents]
    ) -> Iterator[Any]:
        selected, checked = context.selected_asset_keys, context.selected_asset_check_keys
        with as_failure():
            asked = pd.DatetimeIndex([])
            if selected.intersection(keys):
                span = context.partition_key_range
                asked = definition.business_days.between(day(span.start), day(span.end))
            publication = Publication(agents.of(definition), context.instance, context.run.run_id)
            for news in publication.of(asked, selected):
                yield from _reported(context, news, asked)
            only_checked = {check.asset_key for check in checked} - selected
            for stage in (each for each in CHAIN if each.key(definition) in only_checked):
                for news in publication.checks_of(stage):
                    yield from _reported(context, news, asked)

    return stages


def _spec(key: dg.AssetKey, check: Check) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        check.name, asset=key, description=check.description, blocking=check.blocking
    )


def _reported(
    context: dg.AssetExecutionContext, news: News, asked: pd.DatetimeIndex
) -> Iterator[Any]:
    match news:
        case Materialisations():
            yield from _materialised(context, news, asked)
        case dg.AssetObservation():
            context.log.warning("Not every day could be calculated: %s", news.description)
            yield news
        case dg.AssetCheckResult(asset_key=dg.AssetKey() as key, check_name=str(name)):
            if dg.AssetCheckKey(key, name) in context.selected_asset_check_keys:
                yield news
        case _:
            yield news


def _materialised(
    context: dg.AssetExecutionContext, done: Materialisations, asked: pd.DatetimeIndex
) -> Iterator[dg.MaterializeResult[None]]:
    """Dagster's own result stands for the whole range, and later steps of the run wait for it."""
    whole = list(done.days) == list(asked.strftime("%F"))
    if whole and len(asked) <= FEW:
        for each, metadata in done.days.items():
            context.add_asset_metadata(metadata, done.asset, each)
        yield dg.MaterializeResult(asset_key=done.asset)
        return
    if whole and _is_awaited(context, done.asset):
        yield dg.MaterializeResult(asset_key=done.asset)
    done.record(context.instance, context.run, context.op_execution_context.node_handle.name)


def _is_awaited(context: dg.AssetExecutionContext, key: dg.AssetKey) -> bool:
    layer = context.job_def.asset_layer
    later = layer.get(key).child_keys & layer.selected_asset_keys
    return bool(later - context.selected_asset_keys)
