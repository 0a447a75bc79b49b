"""However a table is saved, it reads as the clean one does, or is refused with the remedy."""

import csv
import gzip
import io
from datetime import date

import pandas as pd
import pytest
from openpyxl import Workbook

from indexsmith import readers
from indexsmith.market.inputs import ACCOUNT_ITEMS, INPUTS

EARLY, LATE = date(2024, 1, 2), date(2024, 1, 23)
CLEAN = {
    "prices": [(EARLY, "007", 1234.5, 1000.0), (EARLY, "NA", 9.25, None), (LATE, "TRUE", 8.0, 0.0)],
    "actions": [
        (EARLY, "007", "dividend", 1250.5, "GBX", None, None, None),
        (LATE, "NULL", "spin_off", None, None, 0.5, None, "1e3"),
    ],
    "securities": [
        ("007", "EUR", "FR", "Société, Générale; SA", "Banks", None, None),
        ("NA", "NAD", "NA", None, None, None, None),
    ],
    "fx": [(EARLY, "EUR", "KRW", 1434.25), (LATE, "EUR", "USD", 1.095)],
    "rates": [(EARLY, "ON", 5.315), (LATE, "ON", -0.5)],
    "shares": [(EARLY, "007", 16320138678.0, None), (LATE, "NA", 250000.0, 300000.0)],
    "estimates": [(EARLY, "007", 0.025), (LATE, "NA", 0.0)],
    "fundamentals": [("007", date(2023, 12, 31), EARLY, *[-1500.5] * len(ACCOUNT_ITEMS))],
    "compositions": [(LATE, "mine", "007", 0.6), (LATE, "mine", "NA", 0.4)],
    "proxies": [("007", "NA"), ("LOW", "TRUE")],
    "fields": [(EARLY, "007", "score", 1250.5, None), (LATE, "NA", "issuer", None, "007")],
}


def saved(table, *, heading=str, day="%Y-%m-%d", number=str, order=1, **dialect):
    def cell(value):
        if isinstance(value, date):
            return value.strftime(day)
        return number(value) if isinstance(value, float) else value

    text = io.StringIO()
    writer = csv.writer(text, **{"lineterminator": "\n"} | dialect)
    writer.writerow(list(map(heading, INPUTS[table].columns))[::order])
    writer.writerows(list(map(cell, row))[::order] for row in CLEAN[table][::order])
    return text.getvalue()


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def workbook(table):
    book, data = Workbook(), io.BytesIO()
    for row in [["Market data"], [], list(INPUTS[table].columns), *CLEAN[table]]:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def frame(table):
    return pd.DataFrame(CLEAN[table], columns=list(INPUTS[table].columns))


WAYS = {
    "clean": saved,
    "byte-order mark": lambda t: saved(t).encode("utf-8-sig"),
    "utf-16 with tabs": lambda t: saved(t, delimiter="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: saved(t).encode("utf-16-be"),
    "code page": lambda t: saved(t).encode("cp1252"),
    "decomposed accents": lambda t: saved(t).replace("é", "e\u0301"),
    "windows lines": lambda t: saved(t, lineterminator="\r\n"),
    "old mac lines": lambda t: saved(t, lineterminator="\r"),
    "no last line end": lambda t: saved(t).rstrip("\n"),
    "pipes": lambda t: saved(t, delimiter="|"),
    "quoted": lambda t: saved(t, quoting=csv.QUOTE_ALL),
    "spaced": lambda t: saved(t, quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "headings": lambda t: saved(t, heading=lambda name: name.replace("_", " ").title() + " "),
    "capitals": lambda t: saved(t, heading=str.upper).replace("spin_off", "SPIN-OFF"),
    "reversed": lambda t: saved(t, order=-1),
    "day first": lambda t: saved(t, day="%d.%m.%Y"),
    "month first": lambda t: saved(t, day="%m/%d/%Y"),
    "month named": lambda t: saved(t, day="%d-%b-%y"),
    "compact dates": lambda t: saved(t, day="%Y%m%d"),
    "time zones": lambda t: saved(t, day="%Y-%m-%dT23:30:00-05:00"),
    "thousands": lambda t: saved(t, number="{:,}".format),
    "decimal comma": lambda t: saved(t, number=german, delimiter=";"),
    "french": lambda t: saved(t, number=lambda n: german(n).replace(".", "\u202f"), delimiter=";"),
    "exponents": lambda t: saved(t, number="{:.12E}".format),
    "title": lambda t: "sep=,\nMarket data\nExported,2024-02-01\nSource,Our desk\n\n" + saved(t),
    "empty rows": lambda t: saved(t).replace("\n", "\n\n  \n,,\n"),
    "trailing separators": lambda t: saved(t).replace("\n", ",\n"),
    "footnote": lambda t: saved(t) + "\nSource: our desk\n",
    "repeated rows": lambda t: saved(t) + saved(t).partition("\n")[2],
    "gzip": lambda t: gzip.compress(saved(t).encode()),
    "parquet": lambda t: frame(t).to_parquet(),
    "xlsx": workbook,
}


@pytest.mark.parametrize("way", WAYS)
def test_every_table_reads_as_the_clean_one(write, tmp_path, way):
    suffix = {"gzip": "csv.gz", "parquet": "parquet", "xlsx": "xlsx"}.get(way, "csv")
    for table in INPUTS:
        write(f"{table}.{suffix}", WAYS[way](table))
    found = readers.read(tmp_path)
    for name, table in INPUTS.items():
        pd.testing.assert_frame_equal(found[name], table.conform(frame(name)), check_exact=True)


@pytest.mark.parametrize("table", INPUTS)
def test_columns_alone_name_the_table(write, table):
    assert list(readers.read(write("export.csv", saved(table)))) == [table]


@pytest.mark.parametrize(
    ("written", "option", "meanings"),
    [
        ("01/02/2024;5", "dates", {"dmy": ("2024-02-01", 5), "mdy": ("2024-01-02", 5)}),
        ("13/01/24;5", "dates", {"dmy": ("2024-01-13", 5), "ymd": ("2013-01-24", 5)}),
        ("20240102;1,234", "decimal", {"point": ("2024-01-02", 1234)}),
        ("20240102;1,234", "decimal", {"comma": ("2024-01-02", 1.234)}),
        ("20240102;1.234", "decimal", {"comma": ("2024-01-02", 1234)}),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(write, rows, refusal, written, option, meanings):
    path = write("prices.csv", f"id;date;close\nA;{written}\n")
    for choice, (day, close) in meanings.items():
        assert f"--{option} {choice}" in refusal(path)
        assert rows(path, **{option: choice}) == {"prices": [(day, "A", close)]}


def test_one_stray_comma_does_not_turn_points_into_thousands(write, refusal):
    text = 'date,id,close\n2024-01-02,A,1.234\n2024-01-03,A,1.235\n2024-01-04,A,"1,5"\n'
    assert "--decimal" in refusal(write("prices.csv", text))


@pytest.mark.parametrize(
    ("table", "heading", "cell", "value"),
    [
        ("prices", "close", "$1,234.50", 1234.5),
        ("prices", "Close (EUR)", "12,5 €", 12.5),
        ("prices", "close", "1'234.5", 1234.5),
        ("prices", "close", "12,34,567.5", 1234567.5),
        ("prices", "close", "\uff11\uff12.5", 12.5),
        ("rates", "percent", "(0.25)", -0.25),
        ("rates", "percent", "0.25-", -0.25),
        ("rates", "Rate", "\u22120.25%", -0.25),
        ("shares", "float_shares", "1.5bn", 1.5e9),
        ("estimates", "dividend_yield", "2.3%", 0.023),
        ("estimates", "Dividend Yield (%)", "2.3", 0.023),
        ("estimates", "Dividend Yield (%)", "2.3%", 0.023),
    ],
)
def test_dressed_numbers(write, rows, table, heading, cell, value):
    path = write(f"{table}.csv", f'date,id,{heading}\n2024-01-02,A,"{cell}"\n')
    assert rows(path) == {table: [("2024-01-02", "A", value)]}


@pytest.mark.parametrize(
    "cell", ["Tuesday, January 2nd, 2024", "2. Januar 2024", "02JAN2024", "2024年1月2日"]
)
def test_dates_in_words(write, rows, cell):
    path = write("prices.csv", f'date,id,close\n"{cell}",A,5\n')
    assert rows(path) == {"prices": [("2024-01-02", "A", 5)]}


def test_codes_take_their_one_spelling(write, rows):
    path = write("securities.csv", "Ticker,CCY,Country\nA,GBp,uk\nB,gbp,gb\nC,gbx,n/a\n")
    assert rows(path) == {"securities": [("A", "GBX", "GB"), ("B", "GBP", "GB"), ("C", "GBX")]}


def test_another_script_in_a_code_page_is_not_guessed(write, refusal):
    text = "id,currency,name\nA,RUB,Северная нефтяная компания\n"
    assert "UTF-8" in refusal(write("securities.csv", text.encode("cp1251")))


def test_a_workbook_s_cells_mean_what_they_show(write, rows):
    book = Workbook()
    book.active.title = "Notes"
    book.active.append(["Updated by hand"])
    sheet = book.create_sheet("Rates")
    sheet.append(["date", "id", "percent"])
    sheet.append([45293, 700, 0.053])
    sheet["B2"].number_format, sheet["C2"].number_format = "0000", "0.00%"
    book.save(path := write("market.xlsx", ""))
    assert rows(path) == {"rates": [("2024-01-02", "0700", 5.3)]}


def test_an_export_starts_no_formula_and_loads_back(write):
    ids = sorted(["=1+1", "+A", "-B", "@C", "'=D", "'E", '="F"', "plain"])
    rates = pd.DataFrame({"date": "2024-01-02", "id": ids, "percent": -0.5})
    text = readers.spreadsheet_safe(rates).to_csv(index=False)
    for row in csv.DictReader(io.StringIO(text)):
        assert row["id"][0] not in "=+-@"
        assert row["percent"] == "-0.5"
    assert list(readers.read(write("rates.csv", text))["rates"]["id"]) == ids
    assert list(rates["id"]) == ids
