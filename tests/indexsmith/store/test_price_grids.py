import pandas as pd
import pytest

from indexsmith.market.market import Market
from indexsmith.store.market_store import MarketStore
from indexsmith.store.price_grids import Extract

DAYS = pd.bdate_range("2024-01-01", "2024-06-28").as_unit("us")
SINCE = pd.Timestamp("2024-06-03")
TRADES = {"ALWAYS": DAYS, "GONE": DAYS[:20], "HALTED": DAYS[:20].union(DAYS[-5:]), "NEW": DAYS[-3:]}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """The close of the nth day is n + 1, and its volume ten times that."""
    store = MarketStore(tmp_path_factory.mktemp("market") / "market.duckdb")
    rows = pd.concat(
        pd.DataFrame({"date": days, "id": name, "close": DAYS.get_indexer(days) + 1.0})
        for name, days in TRADES.items()
    )
    store.store({"prices": rows.assign(volume=10 * rows["close"])}, "a test")
    return store


def prices_of(store, **extract):
    return Market.of(store.extract(Extract(**extract))).prices


def test_an_extract_gives_the_closes_of_its_days_without_reading_the_others(store):
    closes, days = prices_of(store, since=SINCE).closes, DAYS[DAYS >= SINCE]

    seen = closes.as_of(days, list(TRADES))

    assert seen.values["ALWAYS"].tolist() == list(DAYS.get_indexer(days) + 1)
    assert set(seen.values["GONE"]) == {20}
    assert seen.values["HALTED"].tolist() == [20] * (len(days) - 5) + [126, 127, 128, 129, 130]
    assert seen.dated["HALTED"].iloc[0] == DAYS[19]
    assert closes.begins | {"ALWAYS": DAYS[0]} == {name: it[0] for name, it in TRADES.items()}
    assert closes.begins["ALWAYS"] <= SINCE
    assert len(closes.dates) < len(days) + 15


def test_a_series_can_be_asked_for_whole(store):
    closes = prices_of(store, ids=["ALWAYS", "UNKNOWN"], since=SINCE, whole=["ALWAYS"]).closes

    assert (list(closes.ids), list(closes.dates)) == (["ALWAYS"], list(DAYS))


@pytest.mark.parametrize("volumes", [False, True])
def test_the_rows_come_back_with_their_volumes(store, volumes):
    prices = prices_of(store, volumes=volumes)

    pd.testing.assert_frame_equal(prices.rows, store.read("prices"))
    assert prices.of(["NEW"])["volume"].tolist() == [1280, 1290, 1300]


def test_a_load_is_seen_by_the_next_extract(tmp_path):
    store, rows = MarketStore(tmp_path / "market.duckdb"), {"id": ["A"], "currency": "USD"}
    store.store({"securities": pd.DataFrame(rows)}, "a test")
    first, stamp = store.extract(Extract()), store.stamp()

    store.store({"securities": pd.DataFrame(rows | {"currency": "EUR"})}, "a test")
    second = store.extract(Extract())

    assert store.stamp() != stamp
    assert [it.securities["currency"].item() for it in (first, second)] == ["USD", "EUR"]
