import gzip
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

from indexsmith.readers import limits

PRICES = "date,id,close\n"
ACTIONS = "ex_date,id,type,amount,ratio,price,other_id\n2024-01-02,A,"


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("prices", PRICES + "2024-02-30,A,1", "row 2: date '2024-02-30' is not a date"),
        ("prices", PRICES + "45293,A,1", "serial number"),
        ("prices", PRICES + "13/01/2024,A,1\n01/14/2024,A,1", "row 3: date '01/14/2024'"),
        ("prices", PRICES + ",A,1", "row 2: date is blank"),
        ("prices", PRICES + "2024-01-02, ,1", "row 2: id is blank"),
        ("prices", PRICES + "2024-01-02,#N/A,1", "spreadsheet's error"),
        ("prices", PRICES + "2024-01-02,A,inf", "row 2: close is infinite"),
        ("prices", PRICES + "2024-01-02,A,1e999", "row 2: close is infinite"),
        ("prices", PRICES + "2024-01-02,A,1_000", "is not a number"),
        ("prices", PRICES + "2024-01-02,A,120p", "is not a number"),
        ("prices", PRICES + "2024-01-02,A,5%", "is not a number"),
        ("prices", PRICES + '2024-01-02,A,1.5\n2024-01-03,A,"1,5"', "row 3: close '1,5'"),
        ("prices", PRICES + "2024-01-02,A,12,5\n", "more cells than headings in row 2"),
        ("prices", "date,id,close,\n2024-01-02,A,12,5\n", "more cells than headings in row 2"),
        ("prices", "date,id,close,volume\n2024-01-02,A,900\n", "fewer cells than headings"),
        ("prices", "date,id,close,volume\n2024-01-02,A,1,2\n2024-01-03,A,1", "cut off"),
        ("prices", PRICES + '2024-01-02,A,"1\n2024-01-03,A,2\n', "row 2 has a stray quotation"),
        ("prices", "date,id,open\n2024-01-02,A,1", "needs the column close"),
        ("prices", "date,open,high\n2024-01-02,1,1", "needs the column id, close"),
        ("prices", "date,close\n2024-01-02,1", "pass --id"),
        ("prices", "date,id,close,Close\n2024-01-02,A,1,2", "more than one column"),
        ("prices", "2024-01-02,A,1", "no row names its columns"),
        ("prices", "", "empty"),
        ("prices", "<!DOCTYPE html><p>Too many requests", "HTML"),
        ("prices", gzip.compress(b"date,id,close\n" * 9, mtime=0)[:-9], "cut off"),
        ("prices", b"PAR1 and no more", "damaged"),
        ("prices", b"PK\x03\x04 and no more", "not a sound workbook"),
        ("export", "date,SOFR\n2024-01-02,1", "--table"),
        ("export", "date,id,type,price\n2024-01-02,A,delisting,1", "prices, actions"),
        ("actions", ACTIONS + "coupon,1,,,", "type 'coupon' is not known"),
        ("actions", ACTIONS + "dividend,,,,", "needs a value in amount"),
        ("actions", ACTIONS + "dividend,-1,,,", "amount cannot be negative"),
        ("actions", ACTIONS + "split,,0,,", "ratio must be above zero"),
        ("actions", ACTIONS + "split,,1:2,,", "is not a number"),
        ("actions", ACTIONS + "rights,,0.5,,", "needs a value in price"),
        ("actions", ACTIONS + "buyback,,1,9,", "below 1"),
        ("actions", ACTIONS + "spin_off,,1,,", "needs a value in other_id"),
        ("actions", ACTIONS + "spin_off,,1,,A", "another security"),
        ("actions", ACTIONS + "merger,,1,,", "acquirer"),
        ("actions", ACTIONS + "merger,,,60,", "takes its cash from amount"),
        ("actions", ACTIONS + "delisting,60,,,", "takes its cash from price"),
        ("actions", "ex_date,id,type,amount,curency\n2024-01-02,A,div,1,GBX", "If it is currency"),
        ("dividends", "date,open,close\n2024-01-02,1,2", "amount or ratio"),
        ("securities", "id,currency\nA,dollar", "is not a currency"),
        ("securities", "id,currency\nA,NaN", "currency is blank"),
        ("securities", "id,currency,country\nA,USD,USA", "is not a country"),
        ("fx", "date,base,quote,rate\n2024-01-02,EUR,USD,0", "above zero"),
        ("fx", "date,USD,GBP\n2024-01-02,1.1,0.9", "--id EUR"),
        ("fx", "date,DEXUSEU\n2024-01-02,1.1", "not a currency pair"),
        ("compositions", "date,index,id,weight\n2024-01-02,x,A,", "weight is blank"),
        ("fundamentals", "id,period_end,published\nA,2024-03-31,2024-01-02", "swapped"),
        ("proxies", "id,proxy\nA,A", "its own proxy"),
    ],
)
def test_fault_is_named(write, refusal, table, text, message):
    path = write(f"{table}.csv", text)
    assert message in refusal(path)
    assert str(path) in refusal(path)


def test_faults_are_listed_together_by_the_row_that_an_editor_shows(write, refusal, tmp_path):
    write("prices.csv", "Closes\n" + PRICES + "2024-01-02,A,abc\n\nsoon,A,1\n2024-01-04,,1\n")
    write("securities.csv", 'id,currency,name\nA,USD,"two\nlines"\nB,US,\n')
    message = refusal(tmp_path)
    assert "4 faults" in message
    for place in ("prices.csv, row 3", "prices.csv, row 5", "prices.csv, row 6", "s.csv, row 4"):
        assert place in message


def test_a_flood_of_faults_is_counted(write, refusal):
    message = refusal(write("prices.csv", PRICES + "2024-01-02,A,x\n" * 2000))
    assert "2,000 faults" in message
    assert len(message.splitlines()) < 30


def test_conflicting_rows_are_both_named(write, refusal):
    one = write("a.csv", PRICES + "2024-01-02,B,1\n2024-01-02,A,10\n")
    other = write("b.csv", PRICES + "2024-01-02,A,11\n2024-01-02,B,1\n")
    assert refusal([one, other]) == (
        f"{other}, row 2: close 11.0 for 2024-01-02 A conflicts with 10.0 in {one}, row 3. "
        "Keep one."
    )


def test_implausible_values_are_left_to_the_quality_checks(write, rows):
    found = rows(write("prices.csv", PRICES + "2024-01-02,A,0\n2024-01-03,A,-37.6\n"))
    assert [close for *_, close in found["prices"]] == [0, -37.6]


def test_a_row_without_a_close_is_left_out_with_a_warning(write, rows, caplog):
    found = rows(write("prices.csv", PRICES + "2024-01-02,A,n/a\n2024-01-03,A,2\n"))
    assert found == {"prices": [("2024-01-03", "A", 2)]}
    assert "no close in row 2" in caplog.text


def test_ids_that_differ_only_in_case_draw_a_warning(write, rows, caplog):
    rows(write("prices.csv", PRICES + "2024-01-02,spy,1\n2024-01-03,SPY,2\n"))
    assert "SPY and spy" in caplog.text


def test_a_workbook_s_error_is_not_a_blank(write, refusal):
    book = Workbook()
    book.active.append(["ex_date", "id", "type", "price"])
    book.active.append(["2024-01-02", "A", "delisting", "#REF!"])
    book.save(path := write("actions.xlsx", ""))
    assert "row 2: price '#REF!'" in refusal(path)


@pytest.mark.parametrize(("limit", "unit"), [("FILE_BYTES", "bytes"), ("ROWS", "rows")])
def test_limits(write, refusal, monkeypatch, limit, unit):
    monkeypatch.setattr(limits, limit, 3)
    frame = pd.DataFrame({"date": "2024-01-02", "id": list("ABCD"), "close": 1})
    for content in (frame.to_csv(), frame.to_parquet()):
        assert f"more than 3 {unit}" in refusal(write("prices.csv", content))


def test_a_file_that_unpacks_beyond_reason_is_refused(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 1000)
    content = b"0" * 2_000_000
    assert "once unpacked" in refusal(write("prices.csv.gz", gzip.compress(content)))
    with zipfile.ZipFile(path := write("prices.xlsx", ""), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", content)
    assert "once unpacked" in refusal(path)


def test_a_far_off_cell_is_refused_before_the_sheet_is_filled_in(write, refusal):
    book = Workbook()
    book.active["A1"] = book.active["ZZ200000"] = "x"
    book.save(path := write("prices.xlsx", ""))
    assert "cells in a sheet" in refusal(path)
