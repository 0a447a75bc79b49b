"""Each refusal of a layout names flags, and the file loads rightly once they are given."""

import shlex

import pytest

DAY, NEXT = "2024-03-05", "2024-03-06"
ONE = [(DAY, "A", 2)]
PAID = "Date,Close,Adj Close,Dividends,Capital Gains\n2024-03-05,2,2,0.5,0.25\n"

# The file's name and text, the words of the refusal, the flags that follow them, and the rows.
CASES = {
    "no known heading": (
        "x", f"Tag,Sym,Px\n{DAY},A,2\n", "--column date=HEADING",
        "--column date=Tag --column id=Sym --column close=Px", ONE,
    ),
    "no header": (
        "x", f"A,{DAY},2\n", "date=#1", "--column id=#1 --column date=#2 --column close=#3", ONE,
    ),
    "no table": ("x", f"date,A\n{DAY},2\n", "--table", "--table rates", ONE),
    "no table, and no column": (
        "x", f"date,id,px\n{DAY},A,2\n", "--column NAME=HEADING", "--column close=px", ONE,
    ),
    "no close": (
        "prices", f"date,id,px\n{DAY},A,2\n", "--column close=HEADING", "--column close=px", ONE,
    ),
    "no date": ("prices", "id,close\nA,2\n", "pass --date", f"--date {DAY}", ONE),
    "no id": ("prices", f"date,close\n{DAY},2\n", "pass --id", "--id A", ONE),
    "two closes": (
        "prices", f"date,id,close,close\n{DAY},A,1,2\n", "'close=#4'", "--column close=#4", ONE,
    ),
    "a near miss": (
        "prices", f"date,id,close,volme\n{DAY},A,2,9\n", "'volume=volme'",
        "--column volume=volme", [(DAY, "A", 2, 9)],
    ),
    "long, with repeated dates": (
        "prices", f"date,sec,px\n{DAY},7,2\n{DAY},8,3\n", "--column id=HEADING",
        "--column id=sec --column close=px", [(DAY, "7", 2), (DAY, "8", 3)],
    ),
    "long, with text": (
        "prices", f"date,sec,px\n{DAY},A,2\n", "--column id=HEADING",
        "--column id=sec --column close=px", ONE,
    ),
    "long, with one number": (
        "prices", f"date,secno,px\n{DAY},7,2\n{NEXT},7,3\n", "--column id=HEADING",
        "--column id=secno --column close=px", [(DAY, "7", 2), (NEXT, "7", 3)],
    ),
    "wide after all": (
        "prices", f"date,LUCID\n{DAY},7\n{NEXT},7\n", "--column id=headings",
        "--column id=headings", [(DAY, "LUCID", 7), (NEXT, "LUCID", 7)],
    ),
    "one quote, with prefixes": (
        "prices", f"date,A.Open,A.Close\n{DAY},1,2\n", "--column close=HEADING",
        "--column close=A.Close --id A", ONE,
    ),
    "codes for pairs": (
        "fx", f"date,DEXUSEU,DEXJPUS\n{DAY},1.1,150\n", "--column 'EURUSD=DEXUSEU'",
        "--column EURUSD=DEXUSEU --column USDJPY=DEXJPUS",
        [(DAY, "EUR", "USD", 1.1), (DAY, "USD", "JPY", 150)],
    ),
    "a heading for a hundred": (
        "fx", f"date,100 JPY\n{DAY},0.6\n", "--column 'EURUSD=100 JPY'",
        "--column 'JPYCHF=100 JPY'", [(DAY, "JPY", "CHF", 0.006)],
    ),
    "currencies against nothing": (
        "fx", f"date,USD\n{DAY},0.9\n", "--column USDCHF=USD", "--column USDCHF=USD",
        [(DAY, "USD", "CHF", 0.9)],
    ),
    "one side of a pair": (
        "fx", f"date,base,amount,rate\n{DAY},JPY,100,15.5\n", "pass --id", "--id CZK",
        [(DAY, "JPY", "CZK", 0.155)],
    ),
    "a multiplier": (
        "prices", f"date,id,close,multiplier\n{DAY},A,200,0.01\n", "'times=multiplier'",
        "--column times=multiplier", ONE,
    ),
    "a divisor": (
        "prices", f"date,id,close,scale\n{DAY},A,200,100\n", "'per=scale'",
        "--column per=scale", ONE,
    ),
    "a multiplier of something else": (
        "prices", f"date,id,close,multiplier\n{DAY},A,2,50\n", "'ignore=multiplier'",
        "--column ignore=multiplier", ONE,
    ),
    "a unit among ids": (
        "prices", f"date,px,scale\n{DAY},200,1\n", "--column close=HEADING",
        "--column close=px --id A", [(DAY, "A", 200)],
    ),
    "an unadjusted amount": (
        "dividends", f"date,id,amount,unadjustedValue\n{DAY},A,1,2\n", "'NAME=unadjustedValue'",
        "--column amount=unadjustedValue", [(DAY, "A", "dividend", 2)],
    ),
    "a status": (
        "dividends", f"date,id,amount,status\n{DAY},A,2,Cancelled\n", "'ignore=status'",
        "--column ignore=status", [(DAY, "A", "dividend", 2)],
    ),
    "a currency in words": (
        "prices", f"date,id,close,Ccy\n{DAY},A,2,Euro\n", "--column ignore=currency",
        "--column ignore=currency", ONE,
    ),
    "two currencies": (
        "prices", f"date,id,close,Price Ccy\n{DAY},A,2,EUR\n{NEXT},A,3,USD\n",
        "--column ignore=currency", "--column ignore=currency", [*ONE, (NEXT, "A", 3)],
    ),
    "two listings": (
        "prices", f"date,id,close,venue\n{DAY},A,2,L\n{DAY},A,2,N\n", "'id=HEADING+venue'",
        "--column id=id+venue", [(DAY, "A.L", 2), (DAY, "A.N", 2)],
    ),
    "two deliveries": (
        "prices", f"date,id,close,batch\n{DAY},A,2,1\n{DAY},A,2,2\n", "'ignore=batch'",
        "--column ignore=batch", ONE,
    ),
    "midnight in UTC": (
        "prices", "date,id,close\n2024-03-04T15:00:00Z,A,2\n", "--zone Asia/Tokyo",
        "--zone Asia/Tokyo", ONE,
    ),
    "a fixing in UTC": (
        "prices", f"date,id,close\n{DAY} 16:00 UTC,A,2\n", "--zone written", "--zone written", ONE,
    ),
    "a time in its own column": (
        "prices", "date,time,id,close\n2024-03-04,23:00,A,2\n", "--zone Europe/Berlin",
        "--zone Europe/Berlin", ONE,
    ),
    "a holding without a ticker": (
        "x", f"date,fund,ticker,isin,weight,quantity\n{DAY},i,-,A,2,5\n", "--column id=HEADING",
        "--column id=isin", [(DAY, "i", "A", 2)],
    ),
    "a gain within the dividend": (
        "A", PAID, "'ignore=Capital Gains'", "--column 'ignore=Capital Gains'",
        [(DAY, "A", "dividend", 0.5)],
    ),
    "a gain on top of it": (
        "A", PAID, "'added_dividend=Capital Gains'", "--column 'added_dividend=Capital Gains'",
        [(DAY, "A", "dividend", 0.75)],
    ),
    "a dividend beside two closes": (
        "A", f"date,close,Close (unadjusted),dividend\n{DAY},1,2,0.1\n", "--closes split-adjusted",
        "--closes split-adjusted", [(DAY, "A", "dividend", 0.2)],
    ),
}  # fmt: skip


def options_of(flags):
    words, options = shlex.split(flags), {"column": []}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        options[flag[2:]] = [*options["column"], value] if flag == "--column" else value
    return options


@pytest.mark.parametrize(("name", "text", "advice", "flags", "expected"), CASES.values(), ids=CASES)
def test_the_advice_works(write, rows, refusal, name, text, advice, flags, expected):
    path = write(f"{name}.csv", text)
    assert advice in refusal(path)
    assert list(rows(path, **options_of(flags)).values())[-1] == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column clsoe=Px", "Did you mean close?"),
        ("--column close=Pz", "no heading 'Pz'"),
        ("--column close", "as in close=PRC"),
        ("--column close=Px --column close=Last", "more than one heading"),
        ("--column percent=Px", "it has no column percent"),
        ("--date 2024-01-02", "'ignore=#1'"),
        ("--zone Berlin", "such as Europe/Berlin"),
    ],
)
def test_a_flag_is_never_passed_over(write, refusal, flags, message):
    path = write("prices.csv", f"Date,Ticker,Last,Px\n{DAY},A,1,2\n")
    assert message in refusal(path, **options_of(flags))


def test_a_date_can_take_the_place_of_a_file_s_own(write, rows):
    path = write("prices.csv", "date,id,close\n2024-01-02,A,2\n")
    assert rows(path, date=DAY, column="ignore=#1") == {"prices": ONE}


def test_a_folder_states_its_flags_once(write, rows, tmp_path):
    write("_layout.yaml", "dates: dmy\nfiles:\n  fund_*: {table: compositions, id: i}\n")
    write("prices/_layout.yaml", "column:\n  close: Settle\n  ignore: [Unit, Scale]\n")
    vendor = write("prices/a.csv", "Date,Ticker,Close,Settle,Unit\n05/03/2024,A,1,2,50\n")
    write("prices/correction.csv", f"date,id,close\n{DAY},B,3\n")
    write("fund_march.csv", "As of 05/03/2024\nticker,weight\nA,1\n")
    assert rows(tmp_path) == {
        "prices": [*ONE, (DAY, "B", 3)],
        "compositions": [(DAY, "i", "A", 1)],
    }
    assert rows(vendor, dates="mdy", column={"close": "Close"})["prices"] == [
        ("2024-05-03", "A", 1)
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("_layout.yaml", "columns: {close: Px}", "Did you mean column?"),
        ("_layout.yaml", "- dmy", "out of place"),
        ("_layout.yaml", "dates: [", "not valid YAML"),
        ("_layout.yml", "dates: dmy", "Call it _layout.yaml"),
    ],
)
def test_a_faulty_layout_file_stops_the_load(write, refusal, tmp_path, name, text, message):
    write("prices.csv", f"date,id,close\n{DAY},A,2\n")
    assert str(write(name, text)) in refusal(tmp_path)
    assert message in refusal(tmp_path)
