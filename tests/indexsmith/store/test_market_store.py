import hashlib
from datetime import date

import duckdb
import pandas as pd
import pytest

from indexsmith.errors import DataError
from indexsmith.market.inputs import INPUTS, PRICES
from indexsmith.store.market_store import Extent, MarketStore

CLOSES = "date,id,close,volume\n2024-01-03,B,21,\n2024-01-02,B,20,5\n2024-01-02,A,10,7\n"
SPLIT = "ex_date,id,type,ratio\n2024-01-03,B,split,2\n"
SPLIT_KEY = "ex_date,id,type\n2024-01-03,B,split\n"
DIVIDEND = "ex_date,id,type,amount\n2024-01-03,B,dividend,1\n"


def adjusted(closes):
    rows = (f"2024-01-0{day},B,{close}\n" for day, close in closes.items())
    return "date,id,adj close\n" + "".join(rows)


@pytest.fixture
def store(tmp_path):
    return MarketStore(tmp_path / "home" / "market.duckdb")


@pytest.fixture
def load(store, tmp_path):
    def load(*texts, name="file", **options):
        paths = [tmp_path / f"{name}{at}.csv" for at in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return store.load(paths, **options)

    return load


def everything(store):
    with duckdb.connect(store.path, read_only=True) as connection:
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        return {name: connection.sql(f"FROM {name} ORDER BY ALL").fetchall() for name in names}


def test_a_store_that_does_not_exist_is_empty_and_stays_absent(store):
    for name, frame in store.read_all().items():
        pd.testing.assert_frame_equal(frame, INPUTS[name].empty())
    assert store.describe("prices") == Extent(0, 0, None, None)
    assert store.history("prices").empty
    assert not store.path.parent.exists()


def test_rows_come_back_conformed_and_sorted(store, load):
    assert load(CLOSES, SPLIT).changed == ["prices", "actions"]
    expected = {
        "date": ["2024-01-02", "2024-01-02", "2024-01-03"],
        "id": ["A", "B", "B"],
        "close": [10, 20, 21],
        "volume": [7, 5, None],
    }
    pd.testing.assert_frame_equal(store.read("prices"), PRICES.conform(pd.DataFrame(expected)))
    pd.testing.assert_frame_equal(store.read("fx"), INPUTS["fx"].empty())
    assert store.describe("prices") == Extent(3, 2, date(2024, 1, 2), date(2024, 1, 3))
    narrowed = store.read_all({"A"})
    assert (list(narrowed["prices"]["id"]), list(narrowed["actions"]["id"])) == (["A"], ["B"])
    assert store.read("prices", []).empty


def test_loading_twice_changes_nothing(store, load):
    load(CLOSES, SPLIT)
    before = everything(store)
    assert load(CLOSES, SPLIT).changed == []
    assert everything(store) == before


def test_a_revision_keeps_the_old_value_and_both_files(store, load):
    load(CLOSES, name="old")
    change = load("date,id,close\n2024-01-02,A,11\n2024-01-03,A,12\n", name="new").tables["prices"]
    assert (change.added, change.revised) == (1, 1)
    [old] = store.history("prices").itertuples()
    assert (old.id, old.close, old.withdrawn) == ("A", 10, False)
    assert old.loaded_from.endswith("old0.csv")
    assert old.ended_by.endswith("new0.csv")
    assert old.loaded_at < old.ended_at
    assert hashlib.sha256(CLOSES.encode()).hexdigest() in everything(store)["origins"][0]

    load(CLOSES)
    assert list(store.read("prices", ["A"])["close"]) == [10, 12]
    assert list(store.history("prices")["close"]) == [10, 11]


def test_an_absent_column_keeps_its_value_and_a_blank_cell_clears_it(store, load):
    load(CLOSES)
    load("date,id,close\n2024-01-02,A,11\n", "date,id,close,volume\n2024-01-02,B,20,\n")
    assert list(store.read("prices")["volume"].fillna(-1)) == [7, -1, -1]


def test_an_action_is_revised_whole(store, load):
    load("ex_date,id,type,amount,currency\n2024-01-03,B,dividend,100,GBX\n")
    load(DIVIDEND)
    assert store.read("actions")["currency"].isna().all()


def test_a_withdrawn_row_stays_out_until_it_is_reinstated(store, load):
    load(SPLIT)
    assert load(SPLIT_KEY, withdraw=True).tables["actions"].withdrawn == 1
    before = everything(store)
    assert load(SPLIT, withdraw=True).changed == []
    assert load(SPLIT).tables["actions"].kept_out == 1
    assert everything(store) == before
    assert store.read("actions").empty
    assert list(store.history("actions")["withdrawn"]) == [True]

    assert load(SPLIT, reinstate=True).tables["actions"].added == 1
    load(SPLIT.replace(",2\n", ",3\n"))
    load(SPLIT)
    assert list(store.read("actions")["ratio"]) == [2]


def test_a_new_value_for_a_withdrawn_key_loads_and_outlasts_the_old_file(store, load):
    load(SPLIT)
    load(SPLIT, withdraw=True)
    load(SPLIT.replace(",2\n", ",0.5\n"))
    load(SPLIT)
    assert list(store.read("actions")["ratio"]) == [0.5]


def test_a_withdrawn_close_stays_out_when_it_comes_without_its_volume(store, load):
    load(CLOSES)
    load("date,id\n2024-01-02,A\n", table="prices", withdraw=True)
    load("date,id,close\n2024-01-02,A,10\n")
    assert store.read("prices", ["A"]).empty


def test_withdrawing_a_row_that_never_was_is_refused(store, load):
    load(SPLIT)
    with pytest.raises(DataError, match="Cannot withdraw 2024-01-04 B split"):
        load(SPLIT_KEY + "2024-01-04,B,split\n", withdraw=True)
    assert len(store.read("actions")) == 1


@pytest.mark.parametrize("order", [1, -1])
def test_an_action_inside_adjusted_closes_is_refused_whichever_comes_first(store, load, order):
    first, second = [adjusted({2: 19, 3: 19}), DIVIDEND][::order]
    load(first)
    before = everything(store)
    with pytest.raises(DataError, match="B dividend 2024-01-03 would count twice"):
        load(second, "id,currency\nB,USD\n")
    assert everything(store) == before


def test_the_last_dividend_in_adjusted_closes_is_seen_although_later_closes_agree(load):
    load(CLOSES, DIVIDEND)
    with pytest.raises(DataError, match="count twice"):
        load(adjusted({2: 19, 3: 21}))


def test_saying_that_closes_are_traded_lets_actions_in_for_good(store, load):
    closes = adjusted({2: 20, 3: 19})
    load(closes)
    load(closes, closes="traded")
    assert load(closes, DIVIDEND).changed == ["actions"]


def test_two_adjusted_downloads_are_not_joined_at_a_step(store, load, caplog):
    load(adjusted({2: 20, 3: 20}))
    with pytest.raises(DataError, match="false return"):
        load(adjusted({3: 19, 4: 19}))
    load(adjusted({2: 19, 3: 19, 4: 19}))
    assert "now join" not in caplog.text
    load(adjusted({4: 19, 5: 18}))
    assert "now join" in caplog.text
    assert list(store.read("prices")["close"]) == [19, 19, 19, 18]


def test_an_action_that_moved_is_not_stored_twice(store, load):
    load(SPLIT)
    moved = "2024-01-04,B,stock_dividend,1\n"
    with pytest.raises(DataError, match="looks like the split on 2024-01-03"):
        load("ex_date,id,type,ratio\n" + moved)
    load(SPLIT + moved)
    assert len(store.read("actions")) == 2


def test_what_may_be_a_slip_draws_a_warning(load, caplog):
    load(CLOSES, "date,index,id,weight\n2024-01-02,i,A,1\n2024-01-02,i,B,1\n")
    load(DIVIDEND.replace("B", "b"), "date,index,id,weight\n2024-01-02,i,A,1\n")
    assert "b: actions but no prices" in caplog.text
    assert "B in i on 2024-01-02 stays" in caplog.text


def test_frames_are_stored_like_files(store):
    id = "O'Neil\"; --"
    frame = pd.DataFrame({"date": ["2024-01-02"], "id": id, "close": 1.0})
    assert store.store({"prices": frame, "fx": pd.DataFrame()}, "it's made up").changed == [
        "prices"
    ]
    store.store({"prices": frame.assign(close=2.0)}, "download")
    assert list(store.read("prices", [id])["close"]) == [2]
    assert list(store.history("prices")["loaded_from"]) == ["it's made up"]
    with pytest.raises(DataError, match="table cannot be 'origins'"):
        store.read("origins")
