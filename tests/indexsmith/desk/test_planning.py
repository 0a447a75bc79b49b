"""Why an index stands still, and that what it advises gets it going."""

import datetime as dt

import pandas as pd
import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import rulings
from indexsmith.desk.agent import Agent
from indexsmith.desk.planning import plan
from indexsmith.errors import IndexsmithError
from indexsmith.records.levels import LEVELS
from indexsmith.store import market_revisions
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore
from tests.builders import DAYS, action, basket, long, market, quotes
from tests.operations import publish


class Index:
    """One index in a home, where the time is always given."""

    def __init__(self, path, keys, data):
        self.home, self.definition = HomeFolder(path), load_definition(keys)
        self.load(**data._tables)

    @property
    def agent(self):
        return Agent(self.home, self.definition)

    def load(self, **tables):
        return MarketStore(self.home.market).store(tables, "a test")

    def run(self, day, time="23:30", through=None):
        """Publish what can be at that time, in UTC. Gives the standstill."""
        now = dt.datetime.fromisoformat(f"{DAYS[day]:%F} {time}Z")
        steps = plan(self.agent, through, now)
        if len(steps.days):
            publish(self.home, self.definition, steps.days[-1])
        return steps.standstill

    @property
    def levels(self):
        return self.agent.store.rows(LEVELS)["level"].tolist()


@pytest.fixture
def set_clock(monkeypatch):
    def set_to(day, time):
        class Clock(dt.datetime):
            @classmethod
            def now(cls, tz=None):
                return dt.datetime.fromisoformat(f"{DAYS[day]:%F} {time}Z")

        monkeypatch.setattr(market_revisions, "datetime", Clock)

    return set_to


@pytest.mark.system
def test_a_price_loaded_during_trading_is_no_close_until_it_is_loaded_again(
    tmp_path, set_clock, caplog
):
    index = Index(tmp_path, basket(), market({"A": [100], "B": [50]}))
    closes = long({"A": {1: 110}, "B": {1: 50}}, "close")
    set_clock(1, "20:59")  # New York closes at 21:00.
    index.load(prices=closes)
    assert "A, B: the price of 2024-03-05 was loaded before that day's close" in caplog.text
    assert "The price of A, B was loaded before the close" in index.run(1).reason
    assert index.levels == [100]

    caplog.clear()
    set_clock(1, "21:00")
    assert index.load(prices=closes).changed == ["prices"]
    assert (index.run(1), index.levels, caplog.text) == (None, [100, 105], "")
    assert index.load(prices=closes).changed == []


def test_a_price_for_a_day_that_has_not_begun_is_no_evidence_even_when_it_has(tmp_path, set_clock):
    data = market({"A": [100], "B": [50]}, countries={"A": None})
    index = Index(tmp_path, basket(), data)
    set_clock(1, "22:00")
    index.load(prices=long({"A": {1: 100, 21: 110}}, "close"))
    assert index.run(22).reason.startswith("2024-03-05 waits for the close of B.")
    assert len(MarketStore(index.home.market).read("prices")) == 4


@pytest.mark.system
def test_a_day_waits_two_hours_for_its_exchange_rate_and_then_says_that_it_took_the_last(tmp_path):
    data = market({"A": [100] * 3, "B": [50] * 3}, currencies={"B": "EUR"}, fx={"EURUSD": [1]})
    index = Index(tmp_path, basket(calendar="XNYS"), data)
    reason = index.run(1, "22:59").reason
    assert "2024-03-05 waits for the exchange rate for EUR. From 2024-03-05 23:00 UTC" in reason

    index.run(1, "23:00")
    assert index.levels == [100, 100]
    notice = "Exchange rates carried from an earlier day: 1, the latest on 2024-03-05, for EUR."
    assert notice in index.agent.store.notices()

    assert index.run(2, "21:15").day == DAYS[2]
    index.load(fx=quotes({"EURUSD": {2: 1.04}}))
    index.run(2, "21:15")
    assert index.levels == [100, 100, 102]


@pytest.mark.system
def test_a_holiday_with_no_close_at_all_is_published_when_asked_or_when_a_close_follows(tmp_path):
    index = Index(tmp_path, basket(), market({"A": [100] * 19, "B": [50] * 19}))
    assert "`indexsmith run test --through 2024-03-29`" in index.run(19).reason
    assert index.run(20).reason.startswith("2024-04-01 waits for the close of A, B.")
    assert len(index.levels) == 19
    assert index.run(19, through=DAYS[19]) is None
    assert len(index.levels) == 20


@pytest.mark.parametrize(
    ("a", "b", "said"),
    [
        ("2025-03-06", "2025-03-06", "no close at all from 2024-03-06 until 2025-03-06"),
        ("2024-06-03", "2024-06-03", "no close at all from 2024-03-06 until 2024-06-03"),
        ("2025-03-06", "2025-03-07", "A on 2025-03-06, B on 2025-03-07 looks like a mistyped date"),
    ],
)
def test_mistyped_dates_publish_no_months_of_carried_levels_unasked(tmp_path, a, b, said):
    closes = {"A": {0: 100, 1: 100, a: 100}, "B": {0: 50, 1: 50, b: 50}}
    agent = Index(tmp_path, basket(), market(closes)).agent
    steps = plan(agent)

    assert steps.days.equals(DAYS[:2])
    assert said in steps.standstill.reason
    if a == b:
        assert plan(agent, pd.Timestamp(a)).days[-1] == pd.Timestamp(a)


@pytest.mark.system
def test_one_ruling_carries_a_suspended_stock_and_no_other(tmp_path):
    index = Index(tmp_path, basket("ABC"), market({"A": [90] * 4, "B": [50], "C": [20] * 3}))
    assert "--id ID --until-it-trades" in index.run(3).reason
    for on, ids, message in [
        (1, [], "Say with --id"),
        (1, ["A"], "A cannot be carried: 2024-03-05 waits for the close of B"),
        (0, ["B"], "B has a close on 2024-03-04"),
        (2, ["B"], "not the day that test waits on"),
    ]:
        with pytest.raises(IndexsmithError, match=message):
            rulings.carry(index.agent, DAYS[on], "suspended", ids, until_it_trades=True)

    rulings.carry(index.agent, DAYS[1], "suspended", ["B"], until_it_trades=True)
    assert index.run(3).reason.startswith("2024-03-07 waits for the close of C.")
    assert index.levels == [100] * 3


@pytest.mark.system
def test_the_days_before_a_review_that_cannot_be_made_are_published(tmp_path):
    keys = {key: value for key, value in basket().items() if key != "weights"}
    keys |= {"method": "selection", "universe": list("ABC"), "rebalance": "month_end"}
    keys |= {"weighting": {"type": "free_float_value", "cap": 0.4}}
    shares = long({name: [1] for name in "ABC"}, "float_shares")
    closes = {"A": [10] * 23, "B": [10] * 23, "C": [10] * 3}
    index = Index(tmp_path, keys, market(closes, action(3, "C", "delisting"), shares=shares))
    stop = index.run(22)
    assert (stop.day, stop.kind, len(index.levels)) == (DAYS[19], "refused", 19)
    assert "only 2 stocks are eligible" in stop.reason
    assert "{from: 2024-03-29, reason: TEXT" in stop.reason
    assert index.run(22) == stop


def test_the_days_before_inputs_that_cannot_be_frozen_are_published(tmp_path):
    dividend = action(3, "A", "dividend", amount=1, currency="CHF")
    index = Index(tmp_path, basket(), market({"A": [100] * 6, "B": [50] * 6}, dividend))
    assert "needs the rate from CHF" in index.run(5).reason
    assert index.levels == [100] * 3


@pytest.mark.system
def test_a_holder_gives_the_reason_of_the_index_that_it_waits_for(tmp_path):
    inner = basket(id="inner")
    data = market({"A": [100] * 2, "B": [50]})
    index = Index(tmp_path, basket({"A": 1, "IN": 1}, indices={"IN": inner}), data)
    publish(index.home, load_definition(inner), DAYS[0])
    assert "`indexsmith carry inner 2024-03-05 --reason TEXT`" in index.run(1).reason
    with pytest.raises(IndexsmithError, match="Publish it first"):
        rulings.carry(index.agent, pd.Timestamp(DAYS[1]), "impatient")


@pytest.mark.system
def test_the_wait_for_exchange_rates_is_a_setting_and_a_ruling_ends_it(tmp_path):
    data = market({"A": [100] * 2, "B": [50] * 2}, currencies={"B": "EUR"}, fx={"EURUSD": [1]})
    index = Index(tmp_path, basket(calendar="XNYS", fx_wait_hours=0.5), data)
    assert "From 2024-03-05 21:30 UTC" in index.run(1, "21:15").reason
    now = dt.datetime.fromisoformat("2024-03-05 21:15Z")
    assert rulings.carry(index.agent, DAYS[1], "no rate", now=now) == "Carried EUR on 2024-03-05."
    assert (index.run(1, "21:15"), index.levels) == (None, [100, 100])
