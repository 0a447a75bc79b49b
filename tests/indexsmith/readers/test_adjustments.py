"""A stock at 100 pays 2 on the 3rd, and splits two for one on the 4th."""

import pytest

YFINANCE = """Date,Close,Adj Close,Volume,Dividends,Stock Splits,Capital Gains
2024-01-02,50,49,20,0,0,0
2024-01-03,49,49,20,1,0,0
2024-01-04,49,49,20,0,2,0
"""
STOOQ = "Date,Open,High,Low,Close,Volume\n2024-01-02,1,1,1,49,9\n2024-01-04,1,1,1,49,9\n"
YAHOO = "Date,Close,Adj Close\n2024-01-02,50,49\n2024-01-04,49,49\n"
DIVIDEND = "Date,Dividends\n2024-01-03,1\n"
SPLIT = "Date,Stock Splits\n2024-01-04,2:1\n"
TRADED_ACTIONS = [("2024-01-03", "X", "dividend", 2), ("2024-01-04", "X", "split", 2)]


def test_split_adjusted_values_are_turned_back_into_traded_ones(write, rows):
    assert rows(write("a.csv", YFINANCE), id="X") == {
        "prices": [
            ("2024-01-02", "X", 100, 10),
            ("2024-01-03", "X", 98, 10),
            ("2024-01-04", "X", 49, 20),
        ],
        "actions": TRADED_ACTIONS,
    }


def test_actions_alone_are_turned_back_too(write, rows):
    path = write("a.csv", YFINANCE.replace("Adj Close", "Open"))
    assert rows(path, id="X", table="actions") == {"actions": TRADED_ACTIONS}


def test_adjusted_closes_come_without_their_actions(write, rows, caplog):
    found = rows(write("a.csv", YFINANCE), id="X", closes="adjusted")
    assert [row[2] for row in found.pop("prices")] == [49, 49, 49]
    assert not found
    assert "total return" in caplog.text


def test_a_capital_gain_may_or_may_not_be_in_the_dividend(write, refusal):
    path = write("a.csv", YFINANCE.replace("1,0,0", "1,0,0.3"))
    assert "row 3: Yahoo counts a capital gain" in refusal(path, id="X")


@pytest.mark.parametrize(
    ("closes", "actions"), [(STOOQ, DIVIDEND), (STOOQ, SPLIT), (YAHOO, SPLIT)], ids=range(3)
)
def test_an_action_that_the_closes_contain_is_refused(write, rows, refusal, closes, actions):
    paths = [write("a.csv", closes), write("b.csv", actions)]
    assert "would count twice" in refusal(paths, id="X")
    assert "--closes traded" in refusal(paths, id="X")
    assert len(rows(paths, id="X", closes="traded")["actions"]) == 1


@pytest.mark.parametrize(
    ("closes", "actions"),
    [
        (YAHOO, DIVIDEND),
        (STOOQ, DIVIDEND.replace("01-03", "01-05")),
        (STOOQ, DIVIDEND.replace("01-03", "01-02")),
    ],
    ids=["not adjusted for it", "after the last close", "on the first"],
)
def test_an_action_that_they_do_not_contain_is_read(write, rows, closes, actions):
    assert len(rows([write("a.csv", closes), write("b.csv", actions)], id="X")["actions"]) == 1


def test_the_same_dividend_in_two_files_counts_once(write, rows, refusal):
    vendor = write("a.csv", DIVIDEND)
    own = "ex_date,id,type,amount\n2024-01-03,X,{},1\n"
    assert len(rows([vendor, write("b.csv", own.format("dividend"))], id="X")["actions"]) == 1
    assert "count twice" in refusal([vendor, write("b.csv", own.format("special"))], id="X")
