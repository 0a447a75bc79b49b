"""Each vendor's layout: a made-up sample, and the real file where it is at hand."""

from datetime import date

import pytest

from indexsmith import readers

X = {"id": "X"}
RATES = {"table": "rates"}
CLOSES = {"prices": [("2024-03-12", "X", 50.5, 1200), ("2024-03-13", "X", 51.25, 3400)]}
LEVELS = {"prices": [("2024-03-12", "X", 1050.5), ("2024-03-13", "X", 1051.25)]}
PAYING = CLOSES | {"actions": [("2024-03-13", "X", "dividend", 0.4)]}
PERCENTS = {"rates": [("2024-03-12", "X", 5.125), ("2024-03-14", "X", 5.25)]}

SAMPLES = {
    "alpha vantage": (
        "timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient\n"
        "2024-03-13,1,2,1,51.25,51.25,3400,0.4000,1.0\n2024-03-12,1,2,1,50.5,50.1,1200,0.0,1.0\n",
        X,
        PAYING,
    ),
    "ariva": (
        "Datum;Erster;Hoch;Tief;Schlusskurs;Volumen\n"
        "2024-03-13;1;2;1;51,25;3.400\n2024-03-12;1;2;1;50,5;1.200\n",
        X,
        CLOSES,
    ),
    "bloomberg": (
        [
            ["Start Date", date(2024, 3, 12)],
            ["End Date"],
            [],
            [None, "X Index"],
            [None, "#N/A Requesting Data..."],
            ["Dates", "PX_LAST"],
            [date(2024, 3, 12), 1050.5],
            [date(2024, 3, 13), 1051.25],
            [date(2024, 3, 14), "#N/A N/A"],
        ],
        X,
        LEVELS,
    ),
    "bloomberg side by side": (
        "A US Equity,,,B LN Equity,\nDate,PX_LAST,,Date,PX_LAST\n"
        "2024-03-12,1.5,,2024-03-13,2.5\n2024-03-13,1.6,,,\n",
        {},
        {
            "prices": [
                ("2024-03-12", "A US Equity", 1.5),
                ("2024-03-13", "A US Equity", 1.6),
                ("2024-03-13", "B LN Equity", 2.5),
            ]
        },
    ),
    "cboe": (
        "DATE,OPEN,HIGH,LOW,CLOSE\n03/12/2024,1,2,1,1050.500000\n03/13/2024,1,2,1,1051.250000\n",
        X,
        LEVELS,
    ),
    "dividends": ("Date,Dividend\n2024-03-13,0.4\n", X, {"actions": PAYING["actions"]}),
    "ecb": (
        "Date,USD,JPY,CYP,CZK,DKK,HUF,PLN,\n2024-03-13,1.125,160.5,N/A,N/A,N/A,N/A,N/A,\n",
        {},
        {"fx": [("2024-03-13", "EUR", "JPY", 160.5), ("2024-03-13", "EUR", "USD", 1.125)]},
    ),
    "fred blank": (
        "observation_date,X\n2024-03-12,5.125\n2024-03-13,\n2024-03-14,5.25\n",
        RATES,
        PERCENTS,
    ),
    "fred dot": (
        "DATE,SERIES1\n2024-03-12,5.125\n2024-03-13,.\n2024-03-14,5.25\n",
        RATES | X,
        PERCENTS,
    ),
    "investing": (
        '\ufeff"Date","Price","Open","High","Low","Vol.","Change %"\n'
        '"03/13/2024","51.25","1","2","1","3.40K","1%"\n'
        '"03/12/2024","50.50","1","2","1","1.20K","1%"',
        X,
        CLOSES,
    ),
    "investing thousands": (
        '"Date","Price","Open","High","Low","Vol.","Change %"\n'
        '"Mar 13, 2024","1,051.25","1","2","1","-","1%"\n'
        '"Mar 12, 2024","1,050.5","1","2","1","-","1%"\n',
        X,
        LEVELS,
    ),
    "libor, one tenor": (
        '"Date","Week day","ON","1M","3M"\n"14.03.2024","Thu","","5.1","5.25"\n',
        RATES | {"id": "US0003M"},
        {"rates": [("2024-03-14", "US0003M", 5.25)]},
    ),
    "libor, every tenor": (
        '"Date","Week day","ON","1M","3M"\n"14.03.2024","Thu","","5.1","5.25"\n',
        RATES | X,
        {"rates": [("2024-03-14", "X_1M", 5.1), ("2024-03-14", "X_3M", 5.25)]},
    ),
    "nasdaq": (
        "Date, Close/Last, Volume, Open, High, Low\n"
        "03/13/2024, $51.25, 3400, $1, $2, $1\n03/12/2024, $50.5, 1200, $1, $2, $1\n",
        X,
        CLOSES,
    ),
    "new york fed": (
        "Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions)\n"
        "03/14/2024,X,5.25,5,1\n03/14/2024,XAI,,,\n03/12/2024,X,5.125,5,1\n",
        {},
        PERCENTS,
    ),
    "refinitiv": (
        [
            ["Date", "Close", "Net", "%Chg", "Open", "Volume", "Turnover - GBP"],
            [date(2024, 3, 13), 51.25, 0.75, 0.01, 1, 3400, 9],
            [date(2024, 3, 12), 50.5, None, None, 1, 1200, 9],
        ],
        X,
        CLOSES,
    ),
    "stooq": (
        "Date,Open,High,Low,Close,Volume\n2024-03-12,1,2,1,50.5,1200\n2024-03-13,1,2,1,51.25,3400\n",
        X,
        CLOSES,
    ),
    "tiingo": (
        ",symbol,date,close,volume,adjClose,adjVolume,divCash,splitFactor\n"
        "0,X,2024-03-12 00:00:00+00:00,50.5,1200,40,9,0.0,1.0\n"
        "1,X,2024-03-13 00:00:00+00:00,51.25,3400,41,9,0.4,1.0\n",
        {},
        PAYING,
    ),
    "yahoo": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-11,null,null,null,null,null,null\n"
        "2024-03-12,1,2,1,50.5,40,1200\n2024-03-13,1,2,1,51.25,41,3400\n",
        X,
        CLOSES,
    ),
    "yahoo splits": (
        "Date,Stock Splits\n2024-03-13,3:2\n",
        X,
        {"actions": [("2024-03-13", "X", "split", 1.5)]},
    ),
    "yfinance history": (
        "Date,Open,Close,Volume,Dividends,Stock Splits,Capital Gains,ticker\n"
        "2024-03-12 00:00:00+09:00,1,50.5,1200,0.0,2.0,0.0,X\n"
        "2024-03-13 23:00:00-04:00,1,51.25,3400,0.4,0.0,0.0,X\n",
        {},
        CLOSES,
    ),
    "yfinance download": (
        "Price,Close,Close,Volume,Volume\nTicker,X,Y,X,Y\nDate,,,,\n"
        "2024-03-12,50.5,,1200,\n2024-03-13,51.25,7,3400,8\n",
        {},
        {"prices": [*CLOSES["prices"], ("2024-03-13", "Y", 7, 8)]},
    ),
    "yfinance download by ticker": (
        "Ticker,X,X,Y,Y\nPrice,Close,Volume,Close,Volume\nDate,,,,\n"
        "2024-03-12,50.5,1200,,\n2024-03-13,51.25,3400,7,8\n",
        X,
        CLOSES,
    ),
}


@pytest.mark.parametrize(("content", "options", "expected"), SAMPLES.values(), ids=SAMPLES)
def test_sample(export, rows, content, options, expected):
    path = export(content)
    assert rows(path, **options) == expected


REAL = [
    ("alphavantage_daily_adjusted_TLT.csv", X, "prices", 299, "2019-10-08", 145.17, 14),
    ("ariva_de_DAX.csv", X, "prices", 299, "2019-10-24", 12872.1, 0),
    ("bloomberg_bdh_SPX.xlsx", {}, "prices", 15858, "1957-03-04", 44.06, 0),
    ("cboe_VIX_History.csv", X, "prices", 299, "1990-01-02", 17.24, 0),
    ("dividends_only_SPY.csv", X, "actions", 134, "1993-03-19", 0.213, 134),
    ("ecb_eurofxref-hist.csv", {"id": "EURUSD"}, "fx", 299, "2022-11-03", 0.9753, 0),
    ("fred_blank_SOFR.csv", RATES, "rates", 287, "2018-04-03", 1.83, 0),
    ("fred_dot_USD3MTD156N.csv", RATES, "rates", 291, "1986-01-02", 8.0, 0),
    ("investing_com_QQQ.csv", X, "prices", 299, "2022-10-21", 275.28, 0),
    ("investing_com_thousands_NDXTR.csv", X, "prices", 299, "2019-09-25", 9021.9, 0),
    ("libor_ddmmyyyy_USD.csv", RATES | {"id": "US0003M"}, "rates", 299, "2022-07-18", 2.70986, 0),
    ("nasdaq_com_AAPL.csv", X, "prices", 299, "2018-12-20", 156.83, 0),
    ("nyfed_SOFR.csv", {}, "rates", 299, "2024-09-19", 4.82, 0),
    ("refinitiv_price_history_FTSE100.xlsx", X, "prices", 5049, "2003-02-10", 3579.07, 0),
    ("stooq_spy_us_d.csv", X, "prices", 299, "2005-02-25", 93.6948, 0),
    ("tiingo_AAPL.csv", {}, "prices", 299, "2015-05-27", 132.045, 4),
    ("yahoo_classic_TLT.csv", X, "prices", 299, "2002-07-30", 81.519997, 0),
    ("yfinance_history_tz_TLT.csv", {}, "prices", 299, "2002-07-30", 36.64827346801758, 0),
    ("yfinance_multiheader_NQ.csv", {}, "prices", 297, "2000-09-18", 3653.5, 0),
]


@pytest.mark.parametrize(("name", "options", "table", "count", "day", "value", "actions"), REAL)
def test_real_file(real_data, name, options, table, count, day, value, actions):
    tables = readers.read(real_data / "layouts" / name, **options)
    frame = tables[table]
    assert len(frame) == count
    assert f"{frame.iloc[0, 0]:%F}" == day
    assert frame.select_dtypes(float).iloc[0, 0] == value
    assert len(tables.get("actions", ())) == actions


@pytest.mark.parametrize("folder", ["etf", "atlantic", "us_unadjusted"])
def test_real_folder_loses_no_row(real_data, folder):
    tables = readers.read(real_data / folder)
    assert set(tables) == {file.stem for file in (real_data / folder).iterdir()}
    for file in (real_data / folder).glob("*.csv"):
        assert len(tables[file.stem]) == len(file.read_text().splitlines()) - 1
