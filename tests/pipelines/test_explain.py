from indexsmith import MarketData, calculate
from indexsmith.store.index_store import IndexStore
from tests.desk import DAYS, PAIR, pair_prices, pair_securities


def test_it_shows_who_published_restated_and_ruled_on_the_level(published, monkeypatch):
    monkeypatch.setenv("INDEXSMITH_USER", "ada")
    prices = pair_prices(DAYS[:5]).replace({"close": {52: 52.5}})
    corrected = calculate(PAIR, MarketData(prices=prices, securities=pair_securities()))
    store = IndexStore(published.home.index("pair"))
    store.restate(
        corrected._chain, corrected.findings, DAYS[2], "The vendor corrected B", "second-run"
    )
    store.rule("carry", [(DAYS[2], "A", "late close")], "A is halted")

    told = " ".join(published.run("explain", "pair", "2024-03-06").stdout.split())
    assert "2024-03-06: 103.50 USD, +2.00" in told
    assert f"published as 103.00. Run {published.runs()[0].run_id}" in told
    assert "restated as 103.50 by ada (restatement 1). Reason: The vendor corrected B" in told
    assert "ada ruled to carry A, on the finding: late close. Reason: A is halted" in told
    assert " ada " not in published.run("explain", "pair", "2024-03-05", "--id", "A").stdout


def test_refusals(published):
    assert "calculated through 2024-03-08" in published.refusal("explain", "pair", "2024-03-11")
    assert "YYYY-MM-DD" in published.refusal("explain", "pair", "03/04/2024")
    assert "indexsmith run solaq" in published.refusal("explain", "solaq", "2024-03-04")
