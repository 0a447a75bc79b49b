"""A desk is played day by day against an unreliable vendor.

INDEXSMITH_TEST_SEEDS=1-50 plays every kind of index with each of those seeds, and for longer.
"""

import itertools
import os
import re

import numpy as np
import pandas as pd
import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import corrections, indices, rulings
from indexsmith.desk.planning import plan
from indexsmith.desk.restatement import restate
from indexsmith.desk.verification import first_gaps
from indexsmith.errors import DataError, StoreError
from indexsmith.market.market import Market
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.records.differences import described, row_differences
from indexsmith.records.levels import LEVELS
from indexsmith.records.signals import SIGNALS
from indexsmith.reports.explanation.change import Change
from indexsmith.stages.chain import TABLES, Chain
from indexsmith.stages.nesting import Held, with_indices
from indexsmith.stages.raw_prices import freeze
from indexsmith.store.progress import NOTHING
from tests.indexsmith.desk.office import Office
from tests.indexsmith.desk.vendor import DAYS, START, amendments, as_frames, deliveries

pytestmark = pytest.mark.system

BASE = {
    "id": "t",
    "method": "basket",
    "currency": "USD",
    "calendar": "XNYS",
    "start": f"{DAYS[START]:%F}",
    "variant": "net",
    "withholding": {"US": 0.3, "DE": 0.26},
}
BASKET = BASE | {"weights": dict.fromkeys("ABCDE", 1), "rebalance": "month_end"}
KINDS = {
    "basket": BASKET,
    "composition": BASE | {"weights": "compositions"},
    "selection": BASE
    | {
        "method": "selection",
        "universe": {"all": {"countries": ["US", "DE"]}},
        "rebalance": "weekly",
        "rank": [{"measure": {"type": "blend", "ranks": ["earnings_yield", "dividend_yield"]}}],
        "select": {"top": 3},
        "weighting": "free_float_value",
    },
    "overlay": BASKET
    | {
        "weights": dict.fromkeys("ABCD", 1),
        "cash": "SOFR",
        "overlays": [
            "excess_return",
            {"type": "volatility_target", "target": 0.08, "window": 3, "lag": 1},
        ],
    },
    "holder": BASKET | {"weights": {"IN": 3, "B": 1}, "indices": {"IN": BASKET | {"id": "inner"}}},
}


def plays():
    if seeds := os.environ.get("INDEXSMITH_TEST_SEEDS"):
        first, last = map(int, seeds.split("-"))
        return [(kind, seed) for seed in range(first, last + 1) for kind in KINDS]
    return [(kind, seed) for seed, kind in enumerate(KINDS)]


class Play:
    def __init__(self, folder, keys, seed):
        self.office = Office(folder, keys)
        self.random = np.random.default_rng(seed)
        self.indices = [*self.office.definition.held_indices(), self.office.definition]
        self.keys, self.published = keys, {}
        self.compared = 0
        for definition in self.indices:
            indices.remember(self.office.home, definition)

    def deliver(self, delivered):
        if rows := as_frames(delivered, withdrawn=False):
            self.office.load(**rows)
        self.office.withdraw(**as_frames(delivered, withdrawn=True))

    def declare(self, amendment):
        """One that is late is refused, and then restated for or else given the next day."""
        agent, earlier = self.office.agent(), self.keys.get("amendments", [])

        def amend(one):
            amendments = sorted([*earlier, one], key=lambda each: each["from"])
            self.keys = self.keys | {"amendments": amendments}
            self.office.definition = self.indices[-1] = load_definition(self.keys)

        amend(amendment)
        if pd.Timestamp(amendment["from"]) > agent.published:
            return
        with pytest.raises(StoreError, match="would change its history"):
            self.office.agent().check_rules_unchanged()
        try:
            restate(self.office.agent(), "It was agreed earlier", "test")
            self.published.pop(agent.definition.id, None)
        except DataError:
            amend(amendment | {"from": f"{agent.next_day:%F}"})

    def evening(self, day):
        """Publish through the day, by the product's own advice, or leave it for tomorrow."""
        for definition in self.indices:
            said = []
            while True:
                steps = plan(self.office.agent(definition), day)
                if len(steps.days):
                    self.office.run(steps.days[-1], definition, files=True)
                    self.check_new_levels(definition, steps.days)
                if steps.standstill is None:
                    break
                reason = steps.standstill.reason
                assert reason not in said, f"Its advice did not get it going: {said}"
                said.append(reason)
                if day < DAYS[-1] and self.random.random() < 0.25:
                    return
                self.follow(definition, reason)
            self.check_history(definition)

    def follow(self, definition, reason):
        advice = re.findall(r"indexsmith (\w+ [^`\n]*?--reason) TEXT", reason)
        assert advice, reason
        command, name, *words, _ = self.random.choice(advice).split()
        agent = self.office.agent(definition)
        assert name == definition.id
        try:
            if command == "restate":
                self.check_history(definition)
                restate(agent, "Advised", "test")
                del self.published[name]
            elif command == "carry":
                rulings.carry(agent, pd.Timestamp(*words), "Advised")
            elif command == "accept":
                rulings.accept(agent, words[0], pd.Timestamp(words[1]), "Advised")
            else:
                getattr(corrections, command)(agent, "Advised")
        except DataError as refusal:
            self.follow(definition, str(refusal))

    def check_new_levels(self, definition, days):
        agent = self.office.agent(definition)
        stored = agent.store.chain()
        levels = stored.levels.levels.set_index("date")["unrounded"]
        for before, day in itertools.pairwise(levels.index[-len(days) - 1 :]):
            change = Change.between(stored.in_force(day), before, day, stored)
            parts = change.components.sum().sum() + change.whole.sum()
            assert levels[before] + parts == pytest.approx(levels[day], rel=1e-9)
            opening, closing = (
                self.file(definition, *each) for each in [(before, "opening"), (day, "closing")]
            )
            corrected = before in set(agent.dealings.revisions.material["after"])
            if opening is not None and corrected and self.was_foreseen(stored, before, day):
                assert opening["shares"].tolist() == pytest.approx(closing["shares"].tolist())
        if agent.dealings.waivers:
            return
        fresh = self.backfill(definition, days[-1])
        decided = [
            each.signals.signals.query("signal in ['weight', 'exposure']")
            for each in (stored, fresh)
        ]
        if (definition.method == "basket" and not definition.overlays) or row_differences(
            SIGNALS, *decided, 1e-12
        ).empty:
            expected = fresh.levels.levels.set_index("date")["unrounded"]
            assert levels[days].tolist() == pytest.approx(expected[days].tolist(), rel=1e-9)
            self.compared += len(days)

    def was_foreseen(self, stored, before, day):
        """No opening knows of a first close after a proxy, or that an ex-date will have none."""
        handovers = stored.weights.adjustments.query("type == 'proxy_handover'")["date"]
        carried = stored.raw_prices.carried.query("date == @day and table == 'prices'")
        due = pd.to_datetime(self.file(stored.definition, before, "actions")["ex_date"]) <= day
        return day not in set(handovers) and not (len(carried) and due.any())

    def check_history(self, definition):
        stored, last = self.office.agent(definition).store.chain(), NOTHING
        now = {table: stored.rows(table) for _, table in TABLES.values()}
        for table, rows in self.published.get(definition.id, {}).items():
            last = self.published[definition.id][LEVELS]["date"].max()
            assert now[table][now[table]["date"] <= last].equals(rows), table.name
        self.published[definition.id] = now
        # The days through `last` have verified before, and all do so once more at the end.
        assert described(first_gaps(stored, last)) == []

    def backfill(self, definition, through):
        """From today's data alone. A held index's levels are data, as it has published them."""
        held = {
            name: Held.of(inner, self.office.agent(inner).store.rows)
            for name, inner in definition.indices.items()
        }
        data = with_indices(from_clean_tables(self.office.market.read_all()), held)
        return Chain.from_raw(definition, freeze(definition, Market.of(data), through))

    def file(self, definition, day, name):
        path = self.office.home.files / definition.id / f"{day:%F}" / f"{name}.csv"
        return pd.read_csv(path) if path.exists() else None


@pytest.mark.parametrize(("kind", "seed"), plays())
def test_no_late_or_wrong_row_makes_a_later_level_wrong(tmp_path, kind, seed):
    play = Play(tmp_path, KINDS[kind], seed)
    due, declared = deliveries(play.random), amendments(play.random)

    for n in range(START, len(DAYS)):
        play.deliver(due[n])
        for amendment in declared[n]:
            play.declare(amendment)
        play.evening(DAYS[n])

    assert play.office.agent().published == DAYS[-1]
    assert play.compared
    assert play.office.verifies()
