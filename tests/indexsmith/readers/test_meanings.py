"""Columns that change the meaning of another, in files and in frames."""

from datetime import datetime

import pandas as pd
import pytest
from openpyxl import Workbook

from indexsmith import MarketData
from indexsmith.errors import DataError

DAY = "2024-03-05"
WEEK = pd.bdate_range("2024-03-04", periods=5)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("shares", "date,id,float_shares,unit\n{},A,2.5,millions", ("A", 2_500_000)),
        ("shares", "date,id,float_shares,UNIT_MULT\n{},A,2.5,3.0", ("A", 2_500)),
        ("rates", "date,id,rate,units\n{},A,531,basis points", ("A", 5.31)),
        ("rates", "date,id,rate,units\n{},A,5.31,%", ("A", 5.31)),
        ("fx", "date,pair,rate,nominal\n{},JPYRUB,61.2,100", ("JPY", "RUB", 0.612)),
        ("prices", "date,id,close,contract multiplier\n{},A,2,50", ("A", 2)),
        ("actions", "date,id,type,amount,Pay Ccy\n{},A,div,2,ZAc", ("A", "dividend", 2, "ZAC")),
        ("actions", "date,id,type,amount,unit\n{},A,div,2,pence", ("A", "dividend", 2, "GBX")),
        ("compositions", "date,index,id,weight\n{},i,A,-1", ("i", "A", -1)),
    ],
)
def test_a_unit_is_applied(write, rows, name, text, expected):
    assert rows(write(f"{name}.csv", text.format(DAY))) == {name: [(DAY, *expected)]}


def test_a_stated_heading_keeps_its_unit(write, rows):
    path = write("shares.csv", f"date,id,Float (in millions)\n{DAY},A,2.5\n")
    assert rows(path, column="float_shares=#3") == {"shares": [(DAY, "A", 2_500_000)]}


def test_a_rate_is_not_turned_round_by_a_flag(write, refusal):
    path = write("fx.csv", f"date,a,b,rate,title\n{DAY},USD,EUR,1.09,1 EUR = ... USD\n")
    assert "the other way round" in refusal(path, column={"base": "a", "quote": "b"})


def test_one_load_cannot_give_a_rate_and_its_inverse_two_values(write, rows, refusal):
    text = f"date,base,quote,rate\n{DAY},EUR,USD,1.25\n{DAY},USD,EUR,"
    assert len(rows(write("fx.csv", text + "0.8"))["fx"]) == 2
    assert "differ by 12.5%" in refusal(write("fx.csv", text + "0.9"))  # 1.25 * 0.9 - 1


@pytest.mark.parametrize(
    "prices",
    [
        "date,id,close,currency\n{},A,1,GBP",
        "date,id,close,unit\n{},A,1,GBP",
        "date,id,close\n{},A,£1",
        "date,id,Close (GBP)\n{},A,1",
        "Currency:,GBP\ndate,id,close\n{},A,1",
    ],
)
def test_prices_in_another_currency_than_their_security(write, rows, refusal, tmp_path, prices):
    write("securities.csv", "id,currency\nA,GBp\n")
    write("prices.csv", prices.format(DAY))
    assert "in GBP from 2024-03-05, but securities has GBX" in refusal(tmp_path)
    assert rows(tmp_path, column="ignore=currency")["prices"] == [(DAY, "A", 1)]
    write("securities.csv", "id,currency\nA,GBP\n")
    assert rows(tmp_path)["prices"] == [(DAY, "A", 1)]


def test_accounts_are_in_the_whole_unit_of_the_stock_s_currency(write, rows, refusal, tmp_path):
    write("securities.csv", "id,currency\nA,GBX\n")
    text = f"id,period_end,published,revenue,currency\nA,2023-12-31,{DAY},5,"
    write("fundamentals.csv", text + "GBP")
    assert rows(tmp_path)["fundamentals"] == [("A", "2023-12-31", DAY, 5)]
    write("fundamentals.csv", text + "USD")
    assert "fundamentals of A are in USD" in refusal(tmp_path)


def test_frames_are_held_to_the_same():
    prices = pd.DataFrame({"date": [DAY], "id": "A", "close": 1})
    securities = pd.DataFrame({"id": ["A"], "currency": "EUR"})
    with pytest.raises(DataError, match="securities has EUR"):
        MarketData(prices=prices.assign(currency="USD")).replace(securities=securities)
    with pytest.raises(DataError, match="unadjusted"):
        MarketData(prices=prices.assign(closeunadj=2))
    with pytest.raises(DataError, match="tz_convert"):
        MarketData(
            prices=prices.assign(date=pd.Timestamp(DAY, tz="Europe/Paris").tz_convert("UTC"))
        )
    twice = {"ex_date": DAY, "id": "A", "type": ["Interim dividend", "Final dividend"], "amount": 1}
    with pytest.raises(DataError, match="add them up"):
        MarketData(actions=pd.DataFrame(twice))
    fx = pd.DataFrame({"date": [DAY], "base": "JPY", "quote": "NOK", "rate": 7, "UNIT_MULT": 2})
    assert list(MarketData(fx=fx).fx["rate"]) == [0.07]


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Asia/Kolkata", "Asia/Riyadh", "Australia/Sydney"]
)
@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_midnights_written_in_utc(write, rows, refusal, zone, form):
    frame = pd.DataFrame({"date": WEEK.tz_localize(zone).tz_convert("UTC"), "id": "A", "close": 1})
    path = write("prices", getattr(frame, f"to_{form}")(index=False))
    assert "a Sunday" in refusal(path)
    assert [row[0] for row in rows(path, zone=zone)["prices"]] == list(WEEK.strftime("%F"))


def test_a_workbook_keeps_its_times(write, refusal):
    book = Workbook()
    book.active.append(["date", "id", "close"])
    book.active.append([datetime(2024, 3, 3, 23), "A", 1])
    book.save(path := write("prices.xlsx", ""))
    assert "--zone" in refusal(path)


@pytest.mark.parametrize("time", ["00:00Z", "05:00:00+00:00", "16:00Z", "21:00Z", "23:59:59"])
def test_times_that_leave_the_week_in_place_need_no_zone(write, rows, time):
    path = write("prices.csv", "date,id,close\n" + "".join(f"{d:%F} {time},A,1\n" for d in WEEK))
    assert [row[0] for row in rows(path)["prices"]] == list(WEEK.strftime("%F"))


def test_a_zone_never_moves_a_midnight(write, rows):
    path = write("prices.csv", f"date,id,close\n{DAY}T00:00:00Z,A,1\n")
    assert rows(path, zone="America/New_York") == {"prices": [(DAY, "A", 1)]}


def test_two_equal_dividends_are_not_one(write, rows, refusal):
    head, row = "ex_date,id,type,amount,pay_date\n", f"{DAY},A,{{}},1,2024-04-0{{}}\n"
    interim, final = row.format("Interim Dividend", 1), row.format("Final Dividend", 1)
    assert "add them up" in refusal(write("a.csv", head + interim + final))
    assert "pay_date" in refusal(write("a.csv", head + final + row.format("Final Dividend", 2)))
    assert "Add them up" in refusal([write("a.csv", head + interim), write("b.csv", head + final)])
    assert len(rows(write("a.csv", head + final + final.upper()))["actions"]) == 1


def test_fields_come_as_a_column_each(write, rows):
    text = f"date,ticker,ESG Score,Code,Listed,Region\n{DAY},A,7.5,0100,true,NA\n{DAY},B,n/a,20,,\n"
    expected = [("A", "code", "0100"), ("A", "esg_score", 7.5), ("A", "listed", 1)]
    expected += [("A", "region", "NA"), ("B", "code", "20")]
    path = write("fields.csv", text)
    assert rows(path) == {"fields": [(DAY, *row) for row in expected]}
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    pd.testing.assert_frame_equal(MarketData(fields=frame).fields, MarketData.read(path).fields)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("splits", "date,id,ratio,denominator\n{},A,3,2", "as one number"),
        ("dividends", "date,id,amount,cancelled\n{},A,3,Y", "will not take place"),
        ("fx", "date,base,quote,rate,inverted\n{},EUR,USD,0.9,true", "Swap base and quote"),
        ("fx", "date,pair,rate,unit,UNIT_MULT\n{},JPYUSD,0.9,100,1", "different units"),
        ("fields", "date,id,score\n{0},A,1\n{0},B,#DIV/0!", "is not a number"),
        ("x", "date,fund,ticker,weight,quantity\n{},i,A,,5", "weight is blank"),
    ],
)
def test_what_cannot_be_applied_is_refused(write, refusal, name, text, message):
    assert message in refusal(write(f"{name}.csv", text.format(DAY)))


def test_per_does_not_pass_for_the_denominator_of_a_ratio(write, rows, refusal):
    head, per = "ex_date,id,type,amount,ratio,old\n", {"per": "old"}
    split = write("one.csv", f"{head}2024-03-05,A,split,,3,2")
    paid = write("two.csv", f"{head}2024-03-05,A,dividend,3,,2\n2024-03-05,B,split,,3,1")

    assert "not to this row's ratio" in refusal(split, column=per)
    assert [row[-1] for row in rows(paid, column=per)["actions"]] == [1.5, 3]


def test_rates_with_one_column_of_currencies_are_asked_which_side_it_is(write, rows, refusal):
    path = write("fx.csv", "TIME_PERIOD,CURRENCY,OBS_VALUE\n2024-03-05,USD,1.09")

    assert "--column quote=HEADING" in refusal(path, id="EUR")
    assert rows(path, id="EUR", column={"quote": "CURRENCY"}) == {
        "fx": [("2024-03-05", "EUR", "USD", 1.09)]
    }
