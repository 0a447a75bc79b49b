import os
from pathlib import Path

import pytest

from indexsmith.desk.inbox import Inbox
from indexsmith.errors import StoreError
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore


@pytest.fixture
def inbox(tmp_path):
    return Inbox(HomeFolder(tmp_path))


def closes(close):
    return f"date,id,close\n2024-03-08,A,{close}\n"


def drop(inbox, name, text):
    path = inbox.path / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def load(inbox):
    return list(inbox.load([each.state for each in inbox.drops()]))


def stored(inbox, table="prices", column="close"):
    return MarketStore(inbox.home.market).read(table)[column].tolist()


def texts(inbox, pattern):
    return [path.read_text() for path in sorted(inbox.path.glob(pattern))]


def test_the_same_name_twice_keeps_both_files(inbox):
    for close in (1, 2):
        drop(inbox, "prices.csv", closes(close))
        load(inbox)
    assert texts(inbox, "loaded/*/prices.csv") == [closes(1), closes(2)]
    assert stored(inbox) == [2]
    assert inbox.is_empty()


def test_the_file_that_was_written_last_has_the_last_word(inbox):
    drop(inbox, "a.csv", closes(2))
    os.utime(drop(inbox, "b.csv", closes(1)), (0, 0))
    load(inbox)
    assert stored(inbox) == [2]


def test_a_folder_with_one_fault_is_rejected_whole_with_the_reason(inbox):
    drop(inbox, "friday/prices.csv", closes(1))
    drop(inbox, "friday/securities.csv", "id,currency\nA,dollars\n")
    [receipt] = load(inbox)
    assert stored(inbox) == []
    assert texts(inbox, "rejected/*/friday/prices.csv") == [closes(1)]
    [reason] = texts(inbox, "rejected/*/_reason.txt")
    assert reason.startswith(f"{receipt.folder}/friday/securities.csv, row 2: currency 'dollars'")


def test_a_file_that_a_folder_leaves_out_is_named_in_the_summary(inbox):
    drop(inbox, "friday/prices.csv", closes(1))
    drop(inbox, "friday/extra.csv", closes(2))
    load(inbox)
    [summary] = texts(inbox, "loaded/*/_summary.txt")
    assert "extra.csv: left out" in summary


def test_a_folder_named_for_a_table_says_what_its_files_are_and_stays(inbox):
    drop(inbox, "rates/friday.csv", "date,SOFR\n2024-03-08,5.31\n")
    load(inbox)
    assert stored(inbox, "rates", "percent") == [5.31]
    assert list((inbox.path / "rates").iterdir()) == []


@pytest.mark.parametrize(
    "name", [".prices.csv", "~$prices.xlsx", "prices.csv.PART", "new.tmp/a.csv", "new/a.csv.tmp"]
)
def test_hidden_and_unfinished_files_are_left_alone(inbox, name):
    path = drop(inbox, name, closes(1))
    assert load(inbox) == []
    assert path.exists()


def test_a_file_that_changed_after_it_was_seen_is_left(inbox):
    drop(inbox, "friday/prices.csv", closes(1)[:-2])
    seen = [each.state for each in inbox.drops()]
    path = drop(inbox, "friday/prices.csv", closes(12))
    assert list(inbox.load(seen)) == []
    assert path.exists()


def test_a_store_that_cannot_be_written_does_not_reject_the_file(inbox):
    drop(inbox, "prices.csv", closes(1))
    inbox.home.market.write_text("not a database")
    with pytest.raises(StoreError):
        load(inbox)
    assert not inbox.is_empty()

    inbox.home.market.unlink()
    load(inbox)
    assert stored(inbox) == [1]


@pytest.mark.parametrize("renames", [0, 1])
def test_a_crash_at_either_move_is_made_good_by_the_next_load(inbox, monkeypatch, renames):
    drop(inbox, "prices/friday.csv", closes(1))
    allowed = iter([Path.rename] * renames)
    with monkeypatch.context() as patched:
        patched.setattr(Path, "rename", lambda *paths: next(allowed)(*paths))
        with pytest.raises(RuntimeError):
            load(inbox)
    load(inbox)
    assert texts(inbox, "**/*.csv") == texts(inbox, "loaded/*/prices/friday.csv") == [closes(1)]
    assert (stored(inbox), inbox.is_empty()) == ([1], True)


def test_the_inbox_and_a_table_s_folder_state_their_layouts_once(inbox):
    drop(inbox, "_layout.yaml", "dates: dmy\nfiles:\n  sofr*: {table: rates, id: SOFR}\n")
    drop(inbox, "prices/_layout.yaml", "column: {id: Sym, close: Settle}\n")
    drop(inbox, "sofr_0803.csv", "date,value\n08/03/2024,5.3\n")
    for day in (7, 8):
        drop(inbox, "prices/day.csv", f"Sym,Date,Close,Settle\nA,0{day}/03/2024,1,{day}\n")
        assert not any(receipt.rejected for receipt in load(inbox))
    assert stored(inbox) == [7, 8]
    assert stored(inbox, "rates", "date")[0].month == 3
    assert len(texts(inbox, "loaded/*/prices/_layout.yaml")) == 2
    assert inbox.is_empty()
