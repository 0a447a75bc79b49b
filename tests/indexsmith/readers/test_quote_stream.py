import datetime as dt
import io
import os

import pytest

from indexsmith.errors import DataError
from indexsmith.readers.quote_stream import read_quotes
from indexsmith.readers.quotes import Spelling

MOMENT = dt.datetime(2024, 3, 13, 14, 30)


def read(data, **stated):
    """Each quote, or why it cannot be read."""
    spelling, found = Spelling(**stated), []
    for row in read_quotes(io.BytesIO(data), spelling):
        try:
            time, name, price = spelling.cells(row)
            found.append((spelling.time(time), name, spelling.price(price)))
        except ValueError as fault:
            found.append(f"{row.line}: {fault}")
    return found


@pytest.mark.parametrize(
    "data",
    [
        b"time,id,price\n2024-03-13T14:30:00,A,1234.5\n",
        b"2024-03-13 14:30,A,1234.5",
        b'\xef\xbb\xbfPrice,Size,Ticker,Timestamp\r\n"1,234.50",7,A,3/13/2024 2:30 PM\r\n,,,\r\n',
        b"sep=;\nDate;Time;Symbol;Kurs\n13.03.2024;14:30:00;A;1.234,5\n",
        b"# Z\xfcrich\rtime|id|price\r\r2024-03-13T14:30:00.000| A |1234.5\rtime|id|price\r",
        "time\tid\tprice\n2024-03-13 14:30\tA\t1234.5\n".encode("utf-16"),
    ],
)
def test_one_quote_as_feeds_and_spreadsheets_write_it(data):
    assert read(data) == [(MOMENT, "A", 1234.5)]


@pytest.mark.parametrize("cell", ["1710340200", "1710340200000", "2024-03-13T10:30:00-04:00"])
def test_a_moment_with_its_zone(cell):
    assert Spelling().time(cell) == MOMENT.replace(tzinfo=dt.UTC)


def test_a_bad_line_costs_only_itself():
    data = b'time,id,price\n14:30,"A,1\n14:30,A,101,5\n14:30,,1\n25:00,A,1\n14:30,A,2\n'
    assert read(data) == [
        "2: it has a stray quotation mark",
        "3: it has 4 cells, and not 3",
        "4: it has no id",
        "5: '25:00' is not a time. Write it as 2024-03-05T09:30:00",
        (dt.time(14, 30), "A", 2),
    ]


def test_what_reads_two_ways_is_not_guessed():
    data = b"14:30;A;1.234\n14:30;A;2,5\n14:30;A;1.234\n03/04/2024 14:30;A;1\n"
    first, _, settled, date = read(data)
    assert "Pass --decimal point for 1.234 or --decimal comma for 1234" in first
    assert settled[2] == 1234
    assert "--dates dmy for 2024-04-03 or --dates mdy for 2024-03-04" in date
    assert read(data, decimal="point", dates="mdy")[3][0] == dt.datetime(2024, 3, 4, 14, 30)


@pytest.mark.parametrize("data", [b"", b"date,A,B\n", b"PK\x03\x04 a workbook"])
def test_what_holds_no_quotes_is_refused(data):
    with pytest.raises(DataError, match=r"no quotes|not plain text"):
        read(data)


def test_a_pipe_is_read_as_it_comes_and_half_a_line_waits():
    out, into = os.pipe()
    with os.fdopen(out, "rb") as stream, os.fdopen(into, "wb", buffering=0) as feed:
        rows = read_quotes(stream, Spelling())
        feed.write(b"14:30,A,101\n14:31,A,10")
        assert [next(rows)[:3], next(rows)] == [("14:30", "A", "101"), None]
        feed.write(b"2\n")
        assert next(rows).price == "102"
