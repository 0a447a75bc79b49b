import json

import pandas as pd
import pytest

from indexsmith.downloads import FetchError, transport
from indexsmith.downloads.errors import UnknownSeriesError, UnreachableError
from tests.indexsmith.downloads.vendors import Listing, series

CLOSES = series("2024-01-02", "2024-03-28", 123.45)


def actions(download, *columns):
    rows = download.actions.assign(ex_date=download.actions["ex_date"].dt.strftime("%m-%d"))
    return sorted(rows[["ex_date", *columns]].fillna(0).itertuples(index=False, name=None))


def edited(edit):
    def fault(text):
        reply = json.loads(text)
        edit(reply["chart"]["result"][0])
        return 200, json.dumps(reply)

    return fault


@pytest.mark.parametrize("ratio", [3, 1.5, 0.1, 7])
def test_closes_and_dividends_are_exactly_those_traded(vendors, download, ratio):
    closes = CLOSES.copy()
    closes["2024-02-15":] = (closes["2024-02-15":] / ratio).round(2)
    dividends = {"2024-01-10": 0.4312, "2024-02-15": 0.2, "2024-03-01": 0.17}
    vendors.yahoo["AAA"] = Listing(closes, dividends, splits={"2024-02-15": ratio}, volume=2000)
    got = download("AAA")
    assert got.rows["close"].tolist() == closes.tolist()
    assert set(got.rows["volume"]) == {2000}
    assert actions(got, "type", "amount", "ratio") == [
        ("01-10", "dividend", 0.4312, 0),
        ("02-15", "dividend", 0.2, 0),
        ("02-15", "split", 0, ratio),
        ("03-01", "dividend", 0.17, 0),
    ]


def test_a_split_on_todays_unfinished_bar_is_still_taken_out(vendors, download):
    vendors.now = pd.Timestamp("2024-03-28 15:00Z")
    closes = CLOSES.mask(CLOSES.index == "2024-03-28", 73.0)
    vendors.yahoo["AAA"] = Listing(closes, splits={"2024-03-28": 2})
    got = download("AAA")
    assert got.rows["close"].tolist() == closes.iloc[:-1].tolist()
    assert got.actions.empty


def test_a_split_on_a_day_without_a_bar_keeps_its_date(vendors, download):
    closes = CLOSES.mask(CLOSES.index >= "2024-02-15", 70.0).drop(pd.Timestamp("2024-02-15"))
    vendors.yahoo["AAA"] = Listing(closes, splits={"2024-02-15": 2})
    got = download("AAA")
    assert got.rows["close"].tolist() == closes.tolist()
    assert actions(got, "ratio") == [("02-15", 2)]


def test_a_split_that_the_closes_do_not_bear_out_is_refused(vendors, download):
    vendors.yahoo["AAA"] = Listing(CLOSES, splits={"2024-02-15": 2})
    with pytest.raises(FetchError, match=r"\+101% at its split of 2024-02-15"):
        download("AAA")


@pytest.mark.parametrize(
    ("now", "listed", "last"),
    [
        ("2024-03-27 19:59Z", {}, "2024-03-26"),
        ("2024-03-27 20:29Z", {}, "2024-03-26"),
        ("2024-03-27 20:30Z", {}, "2024-03-27"),
        ("2024-03-28 01:00Z", {"kind": "MUTUALFUND"}, "2024-03-26"),
        ("2024-03-27 23:30Z", {"zone": "Australia/Sydney"}, "2024-03-27"),
        # The server ends every session at 16:00. London's ends at 16:30, and Tokyo's at 15:00.
        ("2024-03-27 16:45Z", {"zone": "Europe/London"}, "2024-03-26"),
        ("2024-03-27 06:30Z", {"zone": "Asia/Tokyo"}, "2024-03-27"),
        ("2024-03-27 09:29Z", {"zone": "Asia/Ho_Chi_Minh"}, "2024-03-26"),
        ("2024-03-27 09:30Z", {"zone": "Asia/Ho_Chi_Minh"}, "2024-03-27"),
    ],
)
def test_an_unfinished_bar_is_no_close(vendors, download, now, listed, last):
    vendors.now = pd.Timestamp(now)
    vendors.yahoo[symbol := "S" + "".join(listed.values())[-3:].upper()] = Listing(CLOSES, **listed)
    assert download(symbol).rows["date"].max() == pd.Timestamp(last)


@pytest.mark.parametrize(
    ("dividend", "gain", "drop", "paid", "guessed"),
    [
        (None, 2.0, 2, 2.0, False),
        (0.5, 2.0, 2.5, 2.5, False),
        (2.5, 2.0, 2.5, 2.5, True),
        (11.0, 10.0, 11, 11.0, True),
        (11.0, 10.0, 21, 21.0, True),
    ],
)
def test_a_capital_gain_counts_once(vendors, download, dividend, gain, drop, paid, guessed):
    closes = series("2024-01-02", "2024-03-28", step=0)
    closes["2024-02-15":] -= drop
    dividends = {"2024-02-15": dividend} if dividend else {}
    vendors.yahoo["AAA"] = Listing(closes, dividends, gains={"2024-02-15": gain})
    got = download("AAA")
    assert actions(got, "amount") == [("02-15", paid)]
    assert got.actions["remark"].notna().tolist() == [guessed]


@pytest.mark.parametrize(
    ("symbol", "unit", "zone", "currency", "country", "close", "amount"),
    [
        ("A.L", "GBp", "Europe/London", "GBX", "GB", 123.45, 5),
        ("A.JO", "ZAc", "Africa/Johannesburg", "ZAR", "ZA", 1.2345, 0.05),
        ("^A", "CHF", "Europe/Zurich", "CHF", "CH", 123.45, 5),
    ],
)
def test_currency_and_country(
    vendors, download, symbol, unit, zone, currency, country, close, amount
):
    vendors.yahoo[symbol] = Listing(CLOSES, {"2024-02-15": 5}, currency=unit, zone=zone)
    got = download(symbol)
    assert got.security == {"currency": currency, "country": country, "name": f"{symbol} Fund"}
    assert got.rows["close"][0] == close
    assert actions(got, "amount", "currency") == [("02-15", amount, 0)]


def test_a_dividend_keeps_its_own_currency(vendors, download):
    vendors.yahoo["AAA"] = Listing(CLOSES, {"2024-02-15": 0.3}, paid_in="CAD")
    assert actions(download("AAA"), "amount", "currency") == [("02-15", 0.3, "CAD")]


@pytest.mark.parametrize("id", ["../x", "A/B", "A?range=1d", "A#", "A B", "..", "US0378331005"])
def test_an_id_that_is_no_symbol_is_not_sent(vendors, download, id):
    with pytest.raises(UnknownSeriesError, match="not a symbol"):
        download(id)
    assert vendors.asked == []


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda _: (200, ""), "empty reply"),
        (lambda _: (200, "<html>Will be right back</html>"), "web page"),
        (lambda text: (200, text[:-40]), "incomplete"),
        (lambda _: (200, "[]"), "incomplete"),
        (lambda _: (429, "Too Many Requests"), "limiting requests"),
        (lambda _: (503, ""), "HTTP 503"),
        (lambda _: (404, "<html></html>"), "HTTP 404"),
        (edited(lambda result: result.pop("timestamp")), "incomplete"),
        (edited(lambda result: result["timestamp"].pop()), "incomplete"),
        (edited(lambda result: result["meta"].update(currency=None)), "no currency"),
        (edited(lambda result: result["meta"].update(symbol="BBB")), "answered for BBB"),
    ],
)
def test_a_bad_reply_is_refused(vendors, download, fault, message):
    vendors.yahoo["AAA"], vendors.faults["AAA"] = Listing(CLOSES), fault
    with pytest.raises(FetchError, match=message):
        download("AAA")


@pytest.mark.parametrize(
    ("closes", "message"),
    [
        (CLOSES.drop(CLOSES["2024-02-05":"2024-02-12"].index), "between 2024-02-02 and 2024-02-13"),
        (CLOSES * float("nan"), "no closes"),
    ],
)
def test_a_partial_history_is_refused(vendors, download, closes, message):
    vendors.yahoo["AAA"] = Listing(closes)
    with pytest.raises(FetchError, match=message):
        download("AAA")


@pytest.mark.parametrize(
    ("zone", "first", "last", "now", "awaited"),
    [
        ("America/New_York", "2024-03-27", "2024-03-27", "2024-03-28", "2024-03-27"),
        ("America/New_York", "2024-03-18", "2024-03-18", "2024-03-28", None),
        ("America/New_York", "2024-02-19", "2024-02-19", "2024-02-20", None),  # Presidents' Day
        ("Asia/Jakarta", "2024-02-27", "2024-02-27", "2024-02-28", "2024-02-27"),
        ("Asia/Jakarta", "2024-04-08", "2024-04-15", "2024-04-16", None),  # Eid al-Fitr
        ("Asia/Ho_Chi_Minh", "2024-02-08", "2024-02-15", "2024-02-16", None),  # No calendar
    ],
)
def test_a_trading_day_is_waited_for_and_a_holiday_is_no_gap(
    vendors, download, zone, first, last, now, awaited
):
    closes, vendors.now = series("2024-01-02", now), pd.Timestamp(f"{now} 22:00Z")
    closes = closes.drop(closes[first:last].index)
    vendors.yahoo[symbol := zone[-3:].upper()] = Listing(closes, zone=zone)
    got = download(symbol)
    assert got.awaited == (awaited and pd.Timestamp(awaited))
    assert got.rows["close"].tolist() == closes[:awaited].tolist()


def test_a_split_that_yahoo_has_not_applied_is_repaired(vendors, download, caplog):
    traded = CLOSES.mask(CLOSES.index >= "2024-02-15", (CLOSES / 5).round(2))
    vendors.yahoo["AAA"] = Listing(traded, splits={"2024-02-15": 5}, volume=2000)
    vendors.faults["AAA"] = edited(lambda result: unadjust(result, len(CLOSES[:"2024-02-14"])))
    got = download("AAA")
    assert got.rows["close"].tolist() == traded.tolist()
    assert got.rows["volume"].between(2000, 2200).all()
    assert "yfinance repaired them" in caplog.text


def test_what_yfinance_does_not_repair_is_refused(vendors, download):
    traded = CLOSES.mask(CLOSES.index >= "2024-02-16", CLOSES / 5)
    vendors.yahoo["AAA"] = Listing(traded, splits={"2024-02-16": 5}, volume=2000)
    vendors.faults["AAA"] = edited(lambda result: unadjust(result, len(CLOSES[:"2024-02-14"])))
    with pytest.raises(FetchError, match="move on 2024-02-15 by the ratio of a split"):
        download("AAA")


def unadjust(result, days):
    [quote] = result["indicators"]["quote"]
    # yfinance tells a split from a crash by how the volume changes, against its usual spread.
    quote["volume"] = [value + 25 * (n % 7) for n, value in enumerate(quote["volume"])]
    for name, values in quote.items():
        values[:days] = [value / 5 if name == "volume" else value * 5 for value in values[:days]]


def test_yahoos_recorded_split_is_repaired(vendors, download, real_data):
    bad, fixed = (
        pd.read_csv(real_data / "yahoo_faults" / f"4063-T-1d-bad-stock-split{end}.csv")[::-1]
        for end in ("", "-fixed")
    )
    days = pd.DatetimeIndex(bad["Date"].str[:10])
    quote = {key.lower(): bad[key].tolist() for key in ["Open", "High", "Low", "Close", "Volume"]}
    vendors.now = pd.Timestamp("2023-04-14 12:00Z")
    listing = Listing(pd.Series(1.0, days), splits={"2023-03-30": 5}, zone="Asia/Tokyo")
    vendors.yahoo["4063.T"] = listing
    vendors.faults["4063.T"] = edited(lambda result: result["indicators"].update(quote=[quote]))
    traded = fixed["Close"].mask(days < "2023-03-30", fixed["Close"] * 5)
    assert download("4063.T").rows["close"].tolist() == traded.tolist()


def test_a_history_without_its_beginning_is_refused(vendors, download):
    vendors.yahoo["AAA"] = Listing(CLOSES["2024-03-01":])
    vendors.faults["AAA"] = edited(lambda result: result["meta"].update(firstTradeDate=10**9))
    with pytest.raises(FetchError, match="lacks the closes before 2024-03-01"):
        download("AAA")


def test_an_old_blank_close_is_left_out(vendors, download):
    vendors.yahoo["AAA"] = Listing(closes := CLOSES.mask(CLOSES.index == "2024-02-07"))
    assert download("AAA").rows["close"].tolist() == closes.dropna().tolist()


def test_a_silent_server_is_given_up(vendors, download, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", 0.05)
    vendors.yahoo["AAA"] = Listing(CLOSES)
    vendors.faults["AAA"] = lambda text: vendors.released.wait() and (200, text)
    with pytest.raises(UnreachableError, match="did not answer"):
        download("AAA")
