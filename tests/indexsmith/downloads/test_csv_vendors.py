import pandas as pd
import pytest

from indexsmith.downloads import FetchError, transport
from indexsmith.downloads.errors import UnknownSeriesError, UnreachableError
from indexsmith.market.inputs import FX, PRICES, RATES
from tests.indexsmith.downloads.vendors import series

VALUES = series("2024-01-02", "2024-03-28", 1.25, 0.01)
SERIES = [("SOFR", RATES, "percent"), ("USD", FX, "rate"), ("VIX", PRICES, "close")]
each_vendor = pytest.mark.parametrize(
    ("id", "table", "column"), SERIES, ids=["FRED", "ECB", "Cboe"]
)


@pytest.fixture(autouse=True)
def _served(vendors):
    vendors.fred["SOFR"] = vendors.ecb["USD"] = vendors.cboe["VIX"] = VALUES


@each_vendor
def test_values_from_a_day_on(download, id, table, column):
    rows = download(id, table, since="2024-03-01").rows
    assert rows.set_index("date")[column].to_dict() == VALUES["2024-03-01":].to_dict()


@each_vendor
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda _: (200, ""), "empty reply"),
        (lambda _: (200, "\n<!DOCTYPE html><p>Access denied"), "web page"),
        (lambda _: (200, "a,b\n1,2\n"), "other columns"),
        (lambda _: (403, ""), "HTTP 403"),
        (lambda text: (200, text.splitlines(True)[0]), "no values"),
        (lambda text: (200, "".join(text.splitlines(True)[:20])), "ends on 2024-01-26"),
        (lambda text: (200, text[: text.rindex("1.87") + 3]), "within a line|broken line"),
        (lambda text: (200, text.replace("1.31", "inf")), "broken line"),
        (lambda text: (200, text + text.splitlines(True)[-1]), "2024-03-28 twice"),
    ],
)
def test_a_bad_reply_is_refused(vendors, download, id, table, column, fault, message):
    vendors.faults[id] = fault
    with pytest.raises(FetchError, match=message):
        download(id, table)


def test_a_holiday_has_no_rate_and_a_rate_may_be_negative(vendors, download):
    vendors.fred["SOFR"] = pd.Series([-0.1, None, 0.0], pd.bdate_range("2024-03-26", periods=3))
    assert download("SOFR", RATES).rows["percent"].tolist() == [-0.1, 0.0]


def test_todays_vix_waits_for_its_close(vendors, download):
    vendors.now = pd.Timestamp("2024-03-28 20:10Z")
    assert download("VIX").rows["date"].max() == pd.Timestamp("2024-03-27")


def test_an_id_stays_text(vendors, download):
    with pytest.raises(UnknownSeriesError):
        download("X&id=SOFR#", RATES)
    assert vendors.asked == [("X&id=SOFR#", {"id": "X&id=SOFR#", "cosd": "1970-01-02"})]


def test_a_silent_server_is_given_up(vendors, download, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", 0.05)
    vendors.faults["SOFR"] = lambda text: vendors.released.wait() and (200, text)
    with pytest.raises(UnreachableError, match="did not answer"):
        download("SOFR", RATES)


def test_a_mirror_needs_a_scheme(download, monkeypatch):
    monkeypatch.setenv("INDEXSMITH_FRED_URL", "127.0.0.1")
    with pytest.raises(FetchError, match="INDEXSMITH_FRED_URL must begin with http"):
        download("SOFR", RATES)


@pytest.mark.parametrize(
    ("file", "id", "table", "now", "first"),
    [
        ("fred_blank_SOFR.csv", "SOFR", RATES, "2019-05-25", 1.83),
        ("fred_dot_USD3MTD156N.csv", "USD3MTD156N", RATES, "1987-02-25", 8.0),
        ("cboe_VIX_History.csv", "VIX", PRICES, "1991-03-09", 17.24),
    ],
)
def test_real_replies(vendors, download, real_data, file, id, table, now, first):
    path = real_data / "layouts" / file
    vendors.now, vendors.fred[id] = pd.Timestamp(now, tz="UTC"), VALUES
    vendors.faults[id] = lambda _: (200, path.read_text())
    values = download(id, table).rows.iloc[:, 1]
    assert values[0] == first
    assert values.tolist() == pd.read_csv(path, na_values=".").iloc[:, -1].dropna().tolist()
