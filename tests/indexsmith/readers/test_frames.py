from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from indexsmith import Home, MarketData
from indexsmith.errors import DataError
from indexsmith.market.inputs import ACTIONS, INPUTS, PRICES
from indexsmith.readers import from_frame
from indexsmith.store.market_store import MarketStore

GIVEN = {"date": ["2024-01-23", "1969-12-30"], "id": ["7203", "700"], "close": [24.8, 2.0]}
EXPECTED = PRICES.conform(pd.DataFrame(GIVEN)[::-1])
DAYS = pd.to_datetime(GIVEN["date"])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("date", GIVEN["date"]),
        ("date", ["23/01/2024", "30/12/1969"]),
        ("date", [20240123, 19691230]),
        ("date", [date(2024, 1, 23), date(1969, 12, 30)]),
        ("date", [date(2024, 1, 23), "1969-12-30"]),
        ("date", DAYS.as_unit("ns") + pd.Timedelta(hours=16)),
        ("date", DAYS.tz_localize("Asia/Tokyo")),
        ("date", DAYS.to_period("D")),
        ("date", pd.Categorical(DAYS)),
        (
            "date",
            [
                datetime(2024, 1, 23, tzinfo=ZoneInfo("Asia/Tokyo")),
                datetime(1969, 12, 30, 23, tzinfo=ZoneInfo("America/New_York")),
            ],
        ),
        ("id", [7203, 700]),
        ("id", [7203.0, 700.0]),
        ("id", [7203, " 700"]),
        ("id", pd.Categorical([7203, 700])),
        ("id", pd.Categorical(GIVEN["id"])),
        ("close", ["24.8", "$2"]),
        ("close", [Decimal("24.8"), 2]),
        ("close", np.array([24.8, 2], np.float32)),
        ("close", pd.array([24.8, 2], "Float64")),
    ],
)
def test_any_usual_type(name, values):
    frame = pd.DataFrame(GIVEN | {name: values})
    before = frame.copy()
    pd.testing.assert_frame_equal(from_frame(PRICES, frame), EXPECTED, check_exact=True)
    pd.testing.assert_frame_equal(frame, before)


def test_keys_may_be_in_the_index():
    frame = pd.DataFrame(GIVEN).rename(columns=str.title).set_index(["Date", "Id"])
    pd.testing.assert_frame_equal(from_frame(PRICES, frame), EXPECTED)


def test_repeats_and_missing_closes_are_dropped():
    gap = pd.DataFrame({"date": ["2024-01-24"], "id": "700", "close": np.nan})
    frame = pd.concat([pd.DataFrame(GIVEN), gap, pd.DataFrame(GIVEN)])
    pd.testing.assert_frame_equal(from_frame(PRICES, frame), EXPECTED)


def test_the_result_does_not_follow_the_caller_s_frame():
    frame = EXPECTED.copy()
    result = from_frame(PRICES, frame)
    frame.loc[0, "close"] = 99
    result.loc[1, "close"] = 77
    assert (result.loc[0, "close"], frame.loc[1, "close"]) == (2, 24.8)


@pytest.mark.parametrize("table", INPUTS.values(), ids=INPUTS)
def test_empty(table):
    for frame in (table.empty(), pd.DataFrame()):
        pd.testing.assert_frame_equal(from_frame(table, frame), table.empty())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"close": [1, np.inf]}, "prices frame, row 1: close is infinite"),
        ({"close": [True, False]}, "is not a number"),
        ({"id": ["A", None]}, "row 1: id is blank"),
        ({"date": [pd.NaT, DAYS[0]]}, "row 0: date is blank"),
        ({"date": ["01/02/2024", "01/03/2024"]}, "ambiguous"),
        ({"date": DAYS[0], "id": "A"}, "close 2.0 for 2024-01-23 A conflicts with 24.8"),
    ],
)
def test_faults(change, message):
    with pytest.raises(DataError, match=message):
        from_frame(PRICES, pd.DataFrame(GIVEN | change))


def test_frames_obey_the_rules_for_files():
    split = pd.DataFrame({"ex_date": ["2024-01-02"], "id": "A", "type": "Stock Split"})
    with pytest.raises(DataError, match="type split needs a value in ratio"):
        from_frame(ACTIONS, split)
    with pytest.raises(DataError, match="needs the column type"):
        from_frame(ACTIONS, split.drop(columns="type"))
    with pytest.raises(DataError, match="must be a pandas DataFrame"):
        from_frame(ACTIONS, "actions.csv")


WIDE = pd.DataFrame(
    {"LOW": [10.1, np.nan, 12.3], 7203: [1, np.nan, np.nan], " B ": [4, np.nan, 5], "C": np.nan},
    pd.to_datetime(["2024-03-06", "2024-03-05", "2024-03-04"]),
)
LONG = pd.DataFrame(
    [
        ("2024-03-04", "B", 5.0),
        ("2024-03-04", "LOW", 12.3),
        ("2024-03-06", "7203", 1.0),
        ("2024-03-06", "B", 4.0),
        ("2024-03-06", "LOW", 10.1),
    ],
    columns=["date", "id", "close"],
)


@pytest.mark.parametrize(
    "wide",
    [WIDE, WIDE.astype("float32"), WIDE.convert_dtypes(), WIDE.tz_localize("Asia/Tokyo")],
    ids=["plain", "short floats", "nullable", "zoned"],
)
def test_wide_closes_are_the_same_table_as_long_ones(wide):
    data = MarketData(prices=wide)
    pd.testing.assert_frame_equal(data.prices, PRICES.conform(LONG))
    pd.testing.assert_frame_equal(data.replace(actions=ACTIONS.empty()).prices, data.prices)
    assert data.replace(prices=LONG[:1]).prices["id"].tolist() == ["B"]
    assert MarketData(prices=LONG[:1]).replace(prices=wide).prices.equals(data.prices)


def test_wide_closes_are_copied_and_can_be_loaded(tmp_path):
    wide = pd.DataFrame({"A": [1.0, 2.0]}, pd.bdate_range("2024-03-04", periods=2))
    data = MarketData(prices=wide)
    wide.iloc[0, 0] = 9.0
    Home(tmp_path).load(data)
    assert MarketStore(tmp_path / "market.duckdb").read_all()["prices"]["close"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("wide", "message"),
    [
        (WIDE.assign(C="x"), "C holds str and not numbers"),
        (WIDE.assign(C=np.inf), "the close of C on 2024-03-06 is infinite"),
        (pd.concat([WIDE, WIDE[:1]]), "only 3 of its 4 dates differ"),
        (WIDE.rename(columns={"C": "B"}), "only 3 of its 4 ids differ"),
        (WIDE.set_axis(["Open", "High", "Low", "Close"], axis=1), "needs the column date, id"),
        (WIDE.reset_index(names="date"), "needs its dates as a DatetimeIndex"),
    ],
)
def test_faulty_wide_closes_are_refused(wide, message):
    with pytest.raises(DataError, match=message):
        MarketData(prices=wide)
