import pytest

from indexsmith import readers
from indexsmith.errors import DataError

DAY = "2024-01-02"
PRICES = f"date,id,close\n{DAY},A,1\n"


@pytest.mark.parametrize(
    ("name", "text", "options", "expected"),
    [
        ("prices", f"date,LOW,B,C\n{DAY},1,2,\n", {}, [(DAY, "B", 2), (DAY, "LOW", 1)]),
        ("prices", f",A,B\n{DAY},1,2\n", {}, [(DAY, "A", 1), (DAY, "B", 2)]),
        ("prices", f"date,A,B\n{DAY},1,2\n", {"id": "B"}, [(DAY, "B", 2)]),
        ("prices", f"{DAY},1\n", {"id": "A"}, [(DAY, "A", 1)]),
        ("prices", PRICES, {"id": "Z"}, [(DAY, "Z", 1)]),
        ("prices", "Our Value Index\n" + PRICES, {}, [(DAY, "A", 1)]),
        ("prices", "Owner,Us\nUnit,Points\nData\n" + PRICES, {}, [(DAY, "A", 1)]),
        ("prices", PRICES + "Total,,1\n", {}, [(DAY, "A", 1)]),
        ("prices", f'date,id,close\n{DAY},="007",1\n', {}, [(DAY, "007", 1)]),
        ("BRK-B", f"date,close\n{DAY},1\n", {}, [(DAY, "BRK-B", 1)]),
        ("fx", f"date,EUR/USD\n{DAY},1.1\n", {}, [(DAY, "EUR", "USD", 1.1)]),
        ("fx", f"date,JPY\n{DAY},150\n", {"id": "USD"}, [(DAY, "USD", "JPY", 150)]),
        ("fx", f"date,DEXUSEU\n{DAY},1.1\n", {"id": "EURUSD"}, [(DAY, "EUR", "USD", 1.1)]),
        ("eurofxref", f"Date,USD,JPY\n{DAY},1.1,9\n", {"id": "USD"}, [(DAY, "EUR", "USD", 1.1)]),
        ("x", f"date,pair,rate\n{DAY},GBPUSD=X,1.3\n", {}, [(DAY, "GBP", "USD", 1.3)]),
        ("compositions", f"date,A,B\n{DAY},60%,\n", {"id": "i"}, [(DAY, "i", "A", 0.6)]),
        ("x", f"date,ticker,weight\n{DAY},A,1\n", {"id": "i"}, [(DAY, "i", "A", 1)]),
        ("dividends", f"date,A,B\n{DAY},0,0.5\n", {}, [(DAY, "B", "dividend", 0.5)]),
        ("dividends", f"ex_date,id,amount\n{DAY},A,0.5\n", {}, [(DAY, "A", "dividend", 0.5)]),
        ("splits", f"date,id,ratio\n{DAY},A,3-for-2\n", {}, [(DAY, "A", "split", 1.5)]),
        ("actions", f"ex_date,id,type,price\n{DAY},A,Delisted\n", {}, [(DAY, "A", "delisting")]),
    ],
)
def test_layout(write, rows, name, text, options, expected):
    assert list(rows(write(f"{name}.csv", text), **options).values()) == [expected]


def test_a_second_header_does_not_hide_the_rows_above_it(write, refusal):
    text = f"id,date,close\nA,{DAY},1\nid,date,close\nB,{DAY},2\n"
    assert "row 3" in refusal(write("prices.csv", text))


def test_an_id_is_renamed_only_in_a_lone_file(write, refusal, tmp_path):
    write("prices.csv", PRICES)
    write("rates.csv", f"date,id,percent\n{DAY},SOFR,5\n")
    assert "it has no A, only SOFR" in refusal(tmp_path, id="A")


def test_a_folder_is_read_by_the_names_in_it(write, rows, tmp_path, caplog):
    write("Prices/2024/a.csv", PRICES)
    write("Prices/B.CSV", f"date,close\n{DAY},2\n")
    write("Prices/~$B.xlsx", "an open document's lock")
    write("securities.csv", "id,currency\nA,USD\n")
    write("scratch.csv", f"date,id,close\n{DAY},C,3\n")
    write("README.md", "Our data")
    assert rows(tmp_path) == {
        "prices": [(DAY, "A", 1), (DAY, "B", 2)],
        "securities": [("A", "USD")],
    }
    assert "scratch.csv: left out" in caplog.text
    assert list(rows(tmp_path, table="securities")) == ["securities"]


def test_a_path_is_never_a_pattern(write, rows):
    write("a1.csv", f"date,id,close\n{DAY},B,2\n")
    assert rows(write("a[1].csv", PRICES)) == {"prices": [(DAY, "A", 1)]}


def test_nothing_to_read(refusal, tmp_path):
    assert "no data file" in refusal(tmp_path)
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "Did you mean prices?" in refusal(tmp_path, table="price")


@pytest.mark.parametrize(
    "text",
    [
        "date,level,unrounded,status\n2024-01-12,100.5,100.499,live\n2024-01-15,101,101.001,live\n",
        "Our index\nStichtag;Index\n15.01.2024;101\n12.01.2024;100,5\n",
        "2024-01-12,100.5\n2024-01-15,101\n",
    ],
)
def test_levels(write, text):
    levels = readers.read_levels(write("official.csv", text))
    assert levels.rename(lambda day: day.day).to_dict() == {12: 100.5, 15: 101}


def test_levels_of_several_indices_need_an_id(write):
    path = write("official.csv", f"date,GROSS,PR\n{DAY},2,1\n")
    with pytest.raises(DataError, match="--id"):
        readers.read_levels(path)
    assert list(readers.read_levels(path, id="GROSS")) == [2]
