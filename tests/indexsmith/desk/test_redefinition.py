"""A published index whose definition is edited: what goes on, and what is refused."""

import pandas as pd
import pytest

from indexsmith import calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.agent import agents_in
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.desk.verification import verify
from indexsmith.errors import StoreError
from indexsmith.market.inputs import INPUTS
from indexsmith.records.levels import LEVELS
from indexsmith.records.weights import TARGETS
from indexsmith.stages.chain import STAGES
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore
from tests.builders import DAYS, basket, date, market
from tests.indexsmith.parts.test_amendment import FIRST, TWO_DIVIDENDS
from tests.indexsmith.stages.test_mandates import amended, largest, sized


class Index:
    def __init__(self, folder, data=None):
        self.home = HomeFolder(folder)
        if data is not None:
            tables = {name: rows for name in INPUTS if len(rows := getattr(data, name))}
            MarketStore(self.home.market).store(tables, "a test")

    def run(self, keys, day, files=False):
        """What a run does, without Dagster."""
        with agents_in(self.home) as agents:
            agent = agents.of(load_definition(keys))
            agent.check_rules_unchanged()
            chain = agent.chain(date(day))
            for output in (getattr(chain, stage.STAGE) for stage in STAGES):
                agent.check_history_stands(output)
                agent.write(output, date(day), "test")
            if files:
                DailyFolders(agent).bring_up_to_date()
        self.store = agent.store
        return self

    @property
    def levels(self):
        return self.store.rows(LEVELS)["unrounded"].tolist()

    @property
    def reviews(self):
        rows = self.store.rows(TARGETS)[["date", "rebalance_date", "id"]].itertuples(index=False)
        return [(DAYS.get_loc(made), DAYS.get_loc(traded), name) for made, traded, name in rows]

    def is_sound(self):
        return verify(self.store)[1].empty and self.store.record("restatements").empty


@pytest.mark.system
def test_a_new_tax_rate_applies_from_its_day_and_never_to_a_published_one(tmp_path):
    index, tax = Index(tmp_path, TWO_DIVIDENDS), {"withholding": {"US": 0.15}}
    index.run(basket(variant="net"), 1)
    with pytest.raises(StoreError, match="from 2024-03-06 or later, list the new keys under amend"):
        index.run(basket(variant="net", **tax), 2)
    with pytest.raises(StoreError, match=r"would change its history\. Date it 2024-03-06 or later"):
        index.run(basket(variant="net", amendments=[amended(1, **tax)]), 2)

    index.run(basket(variant="net", amendments=[amended(2, **tax)]), 2)
    assert index.levels == pytest.approx([100, FIRST, FIRST * 90 / (95 - 0.5 * 8.5)])
    assert index.is_sound()
    with pytest.raises(StoreError, match="amendment of withholding from 2024-03-06 has been"):
        index.run(basket(variant="net"), 3)


@pytest.mark.system
def test_a_new_component_and_its_look_back_need_no_restatement(tmp_path):
    data = market({"A": [100, 110, 110, 110], "B": [1, 2, 4, 4], "C": [10, 20, 30, 36]})
    rules = {"universe": list("ABC"), "rebalance": "never", "rank": [], "select": None}
    before = largest(**rules | {"universe": ["A"], "start": date(1).date()})
    ranked = {"measure": {"type": "volatility", "days": 2}}
    change = amended(2, universe=["B", "C"], rank=[ranked], select={"top": 1})
    after = before | {"amendments": [change], "extra_rebalances": [date(2).date()]}

    index = Index(tmp_path, data).run(before, 1).run(after, 2).run(after, 3)
    assert index.levels == pytest.approx([100, 100, 120])
    assert index.levels == calculate(after, data).levels["unrounded"].tolist()
    assert index.is_sound()
    assert index.store.record("corrections").empty


B_OVERTAKES = sized(A=[100] * 16 + [90] * 9, B=[95] * 25, C=[1] * 25)


@pytest.mark.parametrize(
    ("published", "closed", "review"),
    [
        (17, 19, (16, 20, "B")),
        pytest.param(17, 18, (16, 19, "B"), marks=pytest.mark.system),
        pytest.param(15, 18, (16, 19, "B"), marks=pytest.mark.system),
    ],
)
@pytest.mark.system
def test_a_late_closure_leaves_the_selection_alone(tmp_path, published, closed, review):
    index, keys = Index(tmp_path, B_OVERTAKES), largest(closures=[date(closed).date()])
    index.run(largest(), published).run(keys, 20).run(keys, 21)
    assert index.reviews[1:] == [review]
    assert index.is_sound()


@pytest.mark.system
def test_an_extra_rebalance_can_be_added_within_its_selection_lag(tmp_path):
    data = sized(A=[100] * 5 + [90] * 5, B=[95] * 9 + [190], C=[1] * 10)
    index, keys = (
        Index(tmp_path, data).run(largest(), 6),
        largest(extra_rebalances=[date(8).date()]),
    )
    with pytest.raises(StoreError, match="extra rebalances have changed on 2024-03-12"):
        index.run(largest(extra_rebalances=[date(6).date()]), 7)
    assert index.run(keys, 6).is_sound()
    assert index.run(keys, 9).reviews[1:] == [(5, 8, "B")]
    assert index.levels[-1] == pytest.approx(180)
    assert index.is_sound()


@pytest.mark.system
def test_an_amendment_is_announced_on_the_evening_on_which_it_is_added(tmp_path):
    index, keys = Index(tmp_path, TWO_DIVIDENDS), basket(amendments=[amended(3, variant="net")])
    index.run(basket(), 1, files=True).run(keys, 1, files=True).run(keys, 2, files=True)
    for day in (1, 2):
        rows = pd.read_csv(index.home.files / f"test/{date(day):%F}/announcements.csv")
        found = rows.loc[rows["type"] == "amendment", ["announced", "effective"]]
        assert found.values.tolist() == [["2024-03-05", "2024-03-07"]]
