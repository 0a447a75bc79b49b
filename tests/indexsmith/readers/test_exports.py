"""Funds', central banks' and databases' files: a made-up sample, and the real file if at hand."""

import pytest

from indexsmith import readers

DAY = "2024-03-13"
X = {"id": "X"}
LEGAL = "Holdings are subject to change, and are no advice to buy."

SAMPLES = {
    "bank of israel": (
        "SERIES_CODE,BASE_CURRENCY,COUNTER_CURRENCY,UNIT_MEASURE,UNIT_MULT,TIME_PERIOD,OBS_VALUE\n"
        f"A,JPY,ILS,ILS,2,{DAY},2.47\nB,LBP,ILS,ILS,1,{DAY},0.0004\nC,USD,ILS,ILS,0,{DAY},3.6\n",
        {},
        [(DAY, "JPY", "ILS", 0.0247), (DAY, "LBP", "ILS", 0.00004), (DAY, "USD", "ILS", 3.6)],
    ),
    "norges bank, with labels": (
        "BASE_CUR;Base Currency;QUOTE_CUR;UNIT_MULT;Unit Multiplier;TIME_PERIOD;OBS_VALUE\n"
        f"SEK;Swedish krona;NOK;2;Hundreds;{DAY};102,5\nUSD;US dollar;NOK;0;Units;{DAY};10,5\n",
        {},
        [(DAY, "SEK", "NOK", 1.025), (DAY, "USD", "NOK", 10.5)],
    ),
    "bundesbank, which quotes both ways round": (
        "BBK_STD_CURRENCY;BBK_ERX_PARTNER_CURRENCY;TIME_PERIOD;OBS_VALUE;BBK_UNIT_MULT;BBK_TITLE\n"
        f"ITL;DEM;{DAY};1.0100;0;Kurse / 1 000 ITL = ... DEM\n\n"
        f"USD;EUR;{DAY};1.09;0;Kurse / 1 EUR = ... USD\nUSD;EUR;2024-03-16;.;0;1 EUR = ... USD\n",
        {},
        [(DAY, "EUR", "USD", 1.09), (DAY, "ITL", "DEM", 0.00101)],
    ),
    "ecb, long": (
        f"KEY,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,UNIT,UNIT_MULT\nK,USD,EUR,{DAY},1.09,USD,0\n",
        {},
        [(DAY, "EUR", "USD", 1.09)],
    ),
    "an interest rate in SDMX": (
        f"KEY,FREQ,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,UNIT_MULT\nEST.B,B,{DAY},3.9,PC,0\n",
        {"table": "rates"},
        [(DAY, "EST.B", 3.9)],
    ),
    "bank of england": (
        "DATE,XUDLUSS,XUDLBK25\n13 Mar 2024,1.28,29.5\n",
        {},
        [(DAY, "GBP", "CZK", 29.5), (DAY, "GBP", "USD", 1.28)],
    ),
    "reserve bank of australia": (
        "F11.1 RATES\nTitle,A$1=USD,Trade-weighted\nUnits,USD,Index\n\n"
        "Publication date,20-Mar-2024,20-Mar-2024\nSeries ID,FXRUSD,FXRTWI\n13-Mar-2024,0.66,61\n",
        {},
        [(DAY, "AUD", "USD", 0.66)],
    ),
    "one series of it, by its title": (
        "Title,A$1=USD,100 JPY\nUnits,USD,AUD\nSeries ID,FXRUSD,FXRJY\n13-Mar-2024,0.66,1.02\n",
        {"id": "JPYAUD", "table": "fx", "column": {"rate": "100 JPY"}},
        [(DAY, "JPY", "AUD", 0.0102)],
    ),
    "crsp": (
        "DATE,PERMNO,SHROUT,PRC,RET\n20240313,10001,5,-7.5,0.1\n20240313,10002,5,0,\n",
        {},
        [(DAY, "10001", 7.5)],
    ),
    "crsp's shares, in thousands": (
        "DATE,PERMNO,SHROUT,PRC,RET\n20240313,10001,5,-7.5,0.1\n",
        {"table": "shares", "column": {"float_shares": "SHROUT"}},
        [(DAY, "10001", 5000)],
    ),
    "msci": (
        "Index Level :;Price\nCurrency :;Local\n;\nDate;NORTH Standard \nmaj 31, 2024;100,250\n",
        X | {"table": "prices", "decimal": "comma"},
        [("2024-05-31", "X", 100.25)],
    ),
    "nse": (
        "SYMBOL, SERIES, DATE1, PREV_CLOSE, LAST_PRICE, CLOSE_PRICE, TTL_TRD_QNTY\n"
        "X, EQ, 13-Mar-2024, 1, 2, 3.5, 40\n",
        {},
        [(DAY, "X", 3.5, 40)],
    ),
    "invesco": (
        "Fund Ticker,Holding Ticker,MarketValue,Weight,Name,Date\n"
        "F,A ,6,60,A Inc,03/13/2024\nF,CASH ,3,39,Cash Bank Inc,03/13/2024\n"
        "F,-CASH-,1,1,Cash,03/13/2024\n",
        {},
        [(DAY, "F", "A", 60), (DAY, "F", "CASH", 39)],
    ),
    "ishares": (
        'A Fund\nFund Holdings as of,"Mar 13, 2024"\nInception Date,"May 15, 2000"\n\xa0\n'
        "Ticker,Name,Asset Class,Market Value,Weight (%),Price,Currency\n"
        'A,A INC,Equity,"1,000.00",99.5,1,USD\n-,OLD RIGHTS,Equity,0,0.00,1,USD\n'
        "USD,USD CASH,Cash,5,0.5,100,USD\nESH4,EMINI,Futures,0,0.00,9,USD\n"
        f'\xa0\n"{LEGAL}\n{LEGAL}"\n{LEGAL}\nDOC-123\n',
        X,
        [(DAY, "X", "A", 0.995)],
    ),
    "spdr": (
        [
            ["Ticker Symbol:", "F"],
            ["Holdings:", "As of 13-Mar-2024"],
            [],
            ["Name", "Ticker", "Weight", "Shares Held", "Local Currency"],
            ["A Inc.", "A", "99.9", "10.000", "USD"],
            ["US DOLLAR", "-", "0.1", "5.000", "USD"],
            *[[]] * 30,
            [LEGAL],
        ],
        {},
        [(DAY, "F", "A", 99.9)],
    ),
}


@pytest.mark.parametrize(("content", "options", "expected"), SAMPLES.values(), ids=SAMPLES)
def test_sample(export, rows, content, options, expected):
    path = export(content)
    assert list(rows(path, **options).values()) == [expected]


def test_an_index_s_own_composition_keeps_its_cash(write, rows):
    text = f"date,index,id,weight,asset class,quantity\n{DAY},i,CASH_USD,1,Cash,5\n"
    assert rows(write("a.csv", text)) == {"compositions": [(DAY, "i", "CASH_USD", 1)]}


def test_holdings_that_are_cut_short_draw_a_warning(write, rows, caplog):
    rows(write("a.csv", "Ticker,Weight (%),Quantity\nA,60,1\nCASH_USD,5,1\n"), id="i", date=DAY)
    assert "add up to 65.0%" in caplog.text
    assert "left out CASH_USD" in caplog.text


MSCI = X | {"table": "prices", "decimal": "comma"}
REAL = [
    ("bank_of_israel_sdmx_fx.csv", {}, 28, ("2026-03-02", "USD", "ILS"), 3.073),
    ("boe_fx.csv", {}, 4 * 26, ("2026-03-17", "GBP", "JPY"), 212.1937),
    ("bundesbank_sdmx_fx.csv", {}, 18 * 6, ("1998-12-21", "ATS", "DEM"), 14.214 / 100),
    ("crsp_monthly.csv", {}, 199, ("1958-02-28", "10145"), 76.75),
    ("eodhd_AAPL.US.csv", X, 85, ("2014-06-06", "X"), 645.57),
    ("invesco_QQQ_holdings.csv", {}, 101, ("2023-01-13", "QQQ", "MSFT"), 11.905),
    ("ishares_IVV_holdings.csv", X, 153 - 3, ("2022-12-30", "X", "AAPL"), 0.0603),
    ("msci_historyIndex_DK.csv", MSCI, 195, ("1970-01-30", "X"), 100.202),
    ("norges_bank_sdmx_fx.csv", {}, 199, ("2026-03-16", "HUF", "NOK"), 2.857 / 100),
    ("nse_sec_bhavdata_full.csv", {}, 199, ("2019-08-30", "20MICRONS"), 33.75),
    ("rba_f11_fx.csv", {"id": "AUDUSD"}, 189, ("2023-01-03", "AUD", "USD"), 0.6828),
    ("sharadar_SEP.csv", {}, 149, ("2008-02-01", "ZZ"), 11.8),
    ("spdr_SPY_holdings.xlsx", {}, 150 - 1, ("2023-01-10", "SPY", "AAPL"), 5.957167),
    ("yfinance_fund_DODFX.csv", X, 150, ("2025-06-06", "X"), 15.0275 * 4),
    ("zipline_csvdir_AAPL.csv", X, 85, ("2014-06-06", "X"), 645.57),
]


@pytest.mark.parametrize(("name", "options", "count", "key", "value"), REAL)
def test_real_file(real_data, rows, name, options, count, key, value):
    found = next(iter(rows(real_data / "exports" / name, **options).values()))
    assert len(found) == count
    assert [row[len(key)] for row in found if row[: len(key)] == key] == [pytest.approx(value)]


@pytest.mark.parametrize(
    ("name", "paid"),
    [("yfinance_fund_DODFX.csv", [0.837]), ("zipline_csvdir_AAPL.csv", [0.47 * 7, 0.47])],
)
def test_real_dividends_are_as_they_were_paid(real_data, name, paid):
    actions = readers.read(real_data / "exports" / name, **X)["actions"]
    assert list(actions["amount"].dropna()) == pytest.approx(paid)


def test_real_closes_that_show_a_split_take_it_from_another_file(real_data, write, rows):
    split = write("splits.csv", "date,id,ratio\n2014-06-09,X,7\n")
    assert len(rows([real_data / "exports" / "eodhd_AAPL.US.csv", split], **X)["actions"]) == 1
