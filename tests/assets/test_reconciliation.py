import dagster as dg
import pytest

from assets import reconciliation
from indexsmith import calculate
from indexsmith.desk.agent import Agent
from indexsmith.stages.chain import STAGES
from indexsmith.store.home import VARIABLE, HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore
from tests.builders import basket, long, market


@pytest.fixture
def evaluations(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    home, chain = HomeFolder(tmp_path), calculate(basket("A"), market({"A": [50, 51, 52]}))._chain
    for stage in STAGES:
        output = getattr(chain, stage.STAGE)
        IndexStore(home.index("test")).write(output, chain.raw_prices.days, chain.definition, "")

    def evaluate(official):
        if official:
            prices = long({"test_official": official}, "close")
            MarketStore(home.market).store({"prices": prices}, "a test")
        results = list(reconciliation.result(Agent(home, chain.definition)))
        assert all(each.severity is dg.AssetCheckSeverity.WARN for each in results)
        return [(each.passed, each.description) for each in results]

    return evaluate


def test_without_official_levels_it_claims_nothing(evaluations):
    assert evaluations(None) == []


@pytest.mark.parametrize(
    ("official", "passes", "words"),
    [
        ([1000, 1020, 1040], True, "No break in 2 returns"),
        ([1000, 1020, 1041], False, "the first on 2024-03-06. Run `indexsmith reconcile test`"),
        ({10: 1000, 11: 1020}, False, "nothing to compare"),
    ],
)
def test_it_warns_of_a_break_without_failing_the_run(evaluations, official, passes, words):
    [(passed, description)] = evaluations(official)
    assert passed is passes
    assert words in description
