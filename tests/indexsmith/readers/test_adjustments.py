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


@pytest.mark.parametrize(
    "text",
    [
        "date,close,dividend,split\n2024-01-02,50,0,1\n2024-01-03,49,1,1\n2024-01-04,49,0,2\n",
        "Date,Close,Dividends,Stock Splits\n"
        "2024-01-04,49,0,2\n2024-01-03,98,2,0\n2024-01-02,100,0,0",
        "date,close,adj close,dividend,split\n"
        "2024-01-02,100,49,0,1\n2024-01-03,98,49,2,1\n2024-01-04,49,49,0,2\n",
    ],
    ids=["adjusted under a traded header", "traded under an adjusted one", "under neither"],
)
def test_what_the_closes_show_outranks_the_header(write, rows, text):
    found = rows(write("a.csv", text), id="X")
    assert [row[2] for row in found["prices"]] == [100, 98, 49]
    assert found["actions"] == TRADED_ACTIONS
    assert rows(write("a.csv", text), id="X", table="actions")["actions"] == TRADED_ACTIONS


def test_a_split_that_only_the_adjusted_close_shows_is_left_for_the_checks(write, rows):
    text = "date,close,adjClose,splitFactor\n2024-01-03,98,49,1\n2024-01-04,98,98,2\n"
    assert [row[2] for row in rows(write("a.csv", text), id="X")["prices"]] == [98, 98]


def test_closes_that_jump_beside_adjusted_ones_are_as_traded(write, rows, caplog):
    closes = write("a.csv", YAHOO.replace("50,49", "98,49"))
    assert len(rows([closes, write("b.csv", SPLIT)], id="X")["actions"]) == 1
    assert "X 2 on 2024-01-04" in caplog.text


@pytest.mark.parametrize("column", [None, "close=closeunadj"])
def test_an_unadjusted_close_is_the_one_read(write, rows, column):
    text = "date,close,volume,dividends,closeunadj\n2024-01-03,49,20,1,98\n2024-01-04,49,20,0,49\n"
    assert rows([write("a.csv", text), write("b.csv", SPLIT)], id="X", column=column) == {
        "prices": [("2024-01-03", "X", 98, 10), ("2024-01-04", "X", 49, 20)],
        "actions": TRADED_ACTIONS,
    }


@pytest.mark.parametrize(
    ("closes", "column"),
    [
        (YAHOO, "close=Adj Close"),
        ("date,close,adjusted\n2024-01-02,49,true\n2024-01-04,49,true", None),
    ],
)
def test_closes_that_are_called_adjusted_count_as_such(write, refusal, closes, column):
    paths = [write("a.csv", closes), write("b.csv", "ex_date,id,type,amount\n2024-01-03,X,div,1")]
    assert "would count twice" in refusal(paths, id="X", column=column)


@pytest.mark.parametrize(("close", "paid"), [(47, 3), (45, 3 + 2)])
def test_the_fall_in_a_quiet_price_says_where_a_capital_gain_is(write, rows, close, paid):
    quiet = "".join(f"2024-01-{day:02},{50 + day % 2 / 10},1,0,0\n" for day in range(1, 31))
    text = f"Date,Close,Adj Close,Dividends,Capital Gains\n{quiet}2024-01-31,{close},1,3,2\n"
    assert rows(write("a.csv", text), id="X")["actions"] == [("2024-01-31", "X", "dividend", paid)]
