"""What holds for every index, in memory. Equal means bit for bit, in every table of every stage."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd
import pytest

from indexsmith import calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.records.outputs import Panel
from indexsmith.stages.chain import TABLES, Chain, as_exported
from indexsmith.stages.levels import levels
from indexsmith.stages.nesting import Held, with_indices
from indexsmith.stages.raw_prices import freeze
from indexsmith.stages.signals import signals
from indexsmith.stages.total_returns import total_returns
from indexsmith.stages.weights import weights


@pytest.fixture(scope="session")
def backfill(whole):
    return tables_of(whole)


def tables_of(result):
    return {name: result.table(name) for name in TABLES}


def through(day, tables):
    return {name: rows[rows["date"] <= day].reset_index(drop=True) for name, rows in tables.items()}


def assert_equal(actual, expected, day):
    assert actual.keys() == expected.keys()
    for name, rows in expected.items():
        if not actual[name].equals(rows):  # Much quicker than what explains the difference.
            label = f"{name} through {day:%F}"
            pd.testing.assert_frame_equal(actual[name], rows, check_exact=True, obj=label)


def from_rows(stage, tables, days):
    fields = {}
    for table in stage.TABLES:
        rows = tables[table.name]
        if not isinstance(table, Panel):
            fields[table.name] = rows
            continue
        for name in table.fields:
            wide = rows.pivot(index="date", columns=table.key[1], values=name)
            fields[name] = wide.reindex(days).rename_axis(columns=None)
    return stage(**fields)


class DailyRuns:
    """The pipeline without its store: each run appends rows, and reads nothing but rows."""

    def __init__(self, definition):
        self.definition = load_definition(definition)
        self.rows = {name: table.empty() for name, (_, table) in TABLES.items()}
        self.chain = None
        self.held = {name: DailyRuns(inner) for name, inner in self.definition.indices.items()}

    def run(self, tables, day):
        index, earlier = self.definition, self.chain
        after = earlier and earlier.raw_prices.last_day
        for runs in self.held.values():
            runs.run(tables, day)
        inner = {name: Held.of(r.definition, r.chain.rows) for name, r in self.held.items()}
        market = Market.of(with_indices(from_clean_tables(tables), inner))
        fresh = freeze(index, market, day)

        def stored(output):
            for table in output.TABLES:
                if len(new := output.rows(table, after)):
                    self.rows[table.name] = pd.concat(
                        [self.rows[table.name], new], ignore_index=True
                    )
            return from_rows(type(output), self.rows, fresh.days)

        raw = stored(fresh)
        returns = stored(total_returns(index, raw))
        decided = stored(signals(index, raw, returns, earlier and earlier.signals))
        held = stored(weights(index, raw, returns, decided))
        published = stored(levels(index, raw, returns, decided, held))
        self.chain = Chain(index, raw, returns, decided, held, published)

    def tables(self):
        return {
            name: as_exported(TABLES[name][1], rows, self.definition)
            for name, rows in self.rows.items()
        }


def test_every_business_day_is_published(definition, whole):
    index = load_definition(definition)
    days = index.business_days.between(pd.Timestamp(index.start), pd.Timestamp(index.end))
    assert list(whole.levels["date"]) == list(days)
    assert whole.levels["unrounded"].iloc[0] == index.base


@pytest.mark.system
def test_data_that_ends_early_gives_the_same_rows(definition, backfill, tables_as_of, review_days):
    for day in review_days:
        result = calculate(definition, from_clean_tables(tables_as_of(day)))
        assert_equal(tables_of(result), through(day, backfill), day)


@pytest.mark.system
def test_daily_runs_equal_one_backfill(definition, backfill, tables_as_of, telling_days):
    runs = DailyRuns(definition)
    for day in [*telling_days, pd.Timestamp(definition["end"])]:
        runs.run(tables_as_of(day), day)
        assert_equal(runs.tables(), through(day, backfill), day)


@pytest.mark.system
def test_later_data_changes_no_earlier_row(definition, backfill, tables_changed_after, review_days):
    day = review_days[0]
    changed = tables_of(calculate(definition, from_clean_tables(tables_changed_after(day))))
    assert_equal(through(day, changed), through(day, backfill), day)
    assert changed["levels"]["level"].iloc[-1] != backfill["levels"]["level"].iloc[-1]


@pytest.mark.system
def test_a_repeated_calculation_is_identical(definition, backfill, tiny_tables):
    again = calculate(definition, from_clean_tables(tiny_tables))
    assert_equal(tables_of(again), backfill, definition["end"])


def test_no_close_is_read_after_a_removal(backfill):
    actions = backfill["actions"].query("type in ['merger', 'delisting', 'nationalisation']")
    removed = actions.set_index("id")["date"]
    for rows in (backfill["raw_prices"], backfill["carried"]):
        assert not (rows["date"].to_numpy() > removed.reindex(rows["id"]).to_numpy()).any()


def test_weights_sum_to_one(definition, whole):
    totals = whole.weights.groupby("date")["weight"].sum()
    assert list(totals.index) == list(whole.levels["date"])
    np.testing.assert_allclose(totals, 1, rtol=0, atol=1e-12)
    assert (whole.weights["weight"] >= 0).all() or load_definition(definition).holds_rest_in_cash


def test_targets_and_look_through_sum_to_one(backfill):
    decisions = [
        backfill["targets"].groupby(["date", "rebalance_date"]),
        backfill["look_through"].groupby("date"),
    ]
    totals = np.concatenate([each["weight"].sum() for each in decisions])
    assert len(totals)
    np.testing.assert_allclose(totals, 1, rtol=0, atol=1e-12)


def test_levels_are_rounded_half_up(definition, whole):
    unit = Decimal(1).scaleb(-load_definition(definition).level_decimals)
    expected = [
        float(Decimal(str(value)).quantize(unit, ROUND_HALF_UP))
        for value in whole.levels["unrounded"]
    ]
    assert list(whole.levels["level"]) == expected


def test_labels_follow_the_live_date(definition, whole):
    status = whole.levels.set_index("date")["status"]
    is_live = status.index >= pd.Timestamp(definition["live"])
    assert set(status[~is_live]) == {"backtest"}
    assert set(status[is_live]) == {"live"}


def test_simulated_data_is_declared(whole):
    assert any(notice.startswith("SIMULATED DATA") for notice in whole.notices)
