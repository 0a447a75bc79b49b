"""Homes that have published, made without the seconds that a Dagster run takes."""

import dagster as dg
import pandas as pd

from assets.history import RESTATEMENTS
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.stages.chain import STAGES
from indexsmith.store.market_store import MarketStore
from tests.desk import PAIR, pair_securities


def store_closes(home, *days, **closes):
    rows = [
        {"date": pd.Timestamp(day), "id": name, "close": float(close)}
        for day in days
        for name, close in (closes or {"A": 100, "B": 50}).items()
    ]
    tables = {"prices": pd.DataFrame(rows), "securities": pair_securities()}
    MarketStore(home.market).store(tables, "a test")


def publish(home, definition, through, instance=None):
    agent, through = Agent(home, definition), pd.Timestamp(through)
    chain = agent.chain(through)
    for stage in STAGES:
        agent.write(getattr(chain, stage.STAGE), through, "test")
    for day in definition.partitions(through) if instance else ():
        key, facts = [definition.id, "levels"], {RESTATEMENTS: "0"}
        event = dg.AssetMaterialization(key, partition=f"{day:%F}", metadata=facts)
        instance.report_runless_asset_event(event)
    return agent


def started(home, instance, start, **keys):
    """The index `pair`, with its first day and that day's files published."""
    definition = load_definition(PAIR | {"start": start} | keys)
    store_closes(home, start)
    DailyFolders(publish(home, definition, start, instance)).bring_up_to_date()
    return definition


def add_run(instance, tags, status="SUCCESS", job_name="a_job"):
    """A run in that state, with the event by which sensors learn of its end."""
    ends = status in ("SUCCESS", "FAILURE")
    state = dg.DagsterRunStatus["STARTED" if ends else status]
    run = instance.add_run(dg.DagsterRun(job_name, tags=tags, status=state))
    if ends:
        finish(instance, run, status)
    return run


def finish(instance, run, status="SUCCESS", message="It ended."):
    kind = dg.DagsterEventType[f"RUN_{status}"]
    instance.report_dagster_event(
        dg.DagsterEvent(kind.value, run.job_name, message=message), run.run_id
    )


def days_of(request):
    return tuple(request.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end"))


class Ticker:
    """Evaluates a sensor as the daemon does, each tick from the cursor of the last."""

    def __init__(self, sensor, instance):
        self.sensor, self.instance, self.cursor = sensor, instance, None

    def __call__(self):
        context = dg.build_sensor_context(instance=self.instance, cursor=self.cursor)
        result = self.sensor.evaluate_tick(context)
        self.cursor = result.cursor
        return result
