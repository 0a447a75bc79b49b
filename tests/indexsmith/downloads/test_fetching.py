import pandas as pd
import pytest

from indexsmith import downloads
from indexsmith.definitions.catalogue import load_definition
from indexsmith.downloads import FetchError, subscriptions
from tests.indexsmith.downloads.vendors import Listing, series

CLOSES = series("2024-01-02", "2024-03-28", 123.45)


def basket(*ids, **keys):
    usual = {"id": "mine", "method": "basket", "currency": "USD", "calendar": "weekdays"}
    weights = dict.fromkeys(ids, 1)
    return usual | {"start": "2024-01-02", "weights": weights, "rebalance": "never"} | keys


@pytest.fixture
def fetch(home, vendors):
    def fetch(index, on=None):
        if on:
            vendors.now = pd.Timestamp(f"{on} 22:00Z")
        vendors.asked.clear()
        downloads.fetch(home, load_definition(index), vendors.now)

    return fetch


def closes(store, id):
    return store.read("prices", [id]).set_index("date")["close"].to_dict()


def load(store, **tables):
    store.store({name: pd.DataFrame(rows) for name, rows in tables.items()}, "mine.csv")


def prices(id, values):
    return {"date": values.index, "id": id, "close": values.to_numpy()}


def test_a_new_split_revises_nothing(vendors, fetch, store, home):
    traded = CLOSES.mask(CLOSES.index >= "2024-03-20", (CLOSES / 7).round(2))
    vendors.yahoo["AAA"] = Listing(traded, {"2024-03-01": 0.431237}, splits={"2024-03-20": 7})
    assert not downloads.is_subscribed(home, "mine")
    fetch(basket("AAA"), on="2024-03-15")
    fetch(basket("AAA"), on="2024-03-28")

    assert downloads.is_subscribed(home, "mine")
    [(_, query)] = vendors.asked
    assert pd.Timestamp(int(query["period1"]), unit="s").date().isoformat() == "2024-02-09"
    assert closes(store, "AAA") == traded.to_dict()
    assert store.read("actions")[["amount", "ratio"]].sum().tolist() == [0.431237, 7]
    assert store.history("prices").empty
    assert store.history("actions").empty


def test_corrections_and_late_dividends_come_in_but_spare_the_users_rows(vendors, fetch, store):
    vendors.yahoo["AAA"] = listing = Listing(CLOSES.copy())
    fetch(basket("AAA"))
    special = {"ex_date": ["2024-03-12"], "id": "AAA", "type": "special_dividend", "amount": 2.0}
    load(store, prices={"date": ["2024-03-26"], "id": "AAA", "close": 150.0}, actions=special)
    listing.closes["2024-03-25":"2024-03-26"] = 145.01
    listing.dividends = {"2024-03-11": 2.1, "2024-03-26": 0.5}
    fetch(basket("AAA"))

    assert list(closes(store, "AAA").values())[-4:-2] == [145.01, 150.0]
    assert store.read("actions")["amount"].tolist() == [2.0, 0.5]


def test_a_download_continues_the_users_history(vendors, fetch, store):
    own = CLOSES[:"2024-03-15"] + 0.01
    load(store, prices=prices("AAA", own), securities={"id": ["AAA"], "currency": "USD"})
    vendors.yahoo["AAA"] = Listing(CLOSES, {"2024-01-10": 0.4})
    fetch(basket("AAA"))
    assert closes(store, "AAA") == CLOSES.to_dict() | own.to_dict()
    assert store.read("actions").empty
    assert store.read("securities")["name"].isna().all()


@pytest.mark.parametrize(
    ("own", "security", "message"),
    [
        (CLOSES[:"2024-03-15"] / 2, {}, "2 times the stored ones"),
        (CLOSES["2024-02-01":] - series("2024-02-01", "2024-03-28", 4, -0.1), {}, "2024-02-07"),
        (CLOSES[:"2024-03-15"], {"currency": "EUR"}, "quotes it in USD"),
        (CLOSES[:"2024-03-15"], {"source": "simulated"}, "simulated"),
    ],
)
def test_closes_that_do_not_fit_are_refused(vendors, fetch, store, own, security, message):
    load(store, prices=prices("AAA", own), securities={"id": ["AAA"], "currency": "USD"} | security)
    vendors.yahoo["AAA"] = Listing(CLOSES)
    with pytest.raises(FetchError, match=message):
        fetch(basket("AAA"))
    assert closes(store, "AAA") == own.to_dict()


def test_a_vanished_dividend_is_refused_until_it_is_withdrawn(vendors, fetch, store, tmp_path):
    vendors.yahoo["AAA"] = Listing(CLOSES, {"2024-03-11": 0.5, "2024-03-20": 0.7})
    fetch(basket("AAA"), on="2024-03-27")
    del vendors.yahoo["AAA"].dividends["2024-03-11"]
    with pytest.raises(FetchError, match="no longer lists the dividend of 2024-03-11"):
        fetch(basket("AAA"), on="2024-03-28")

    store.read("actions").to_csv(tmp_path / "actions.csv", index=False)
    store.load([tmp_path / "actions.csv"], withdraw=True)
    fetch(basket("AAA"))
    assert store.read("actions").empty
    assert closes(store, "AAA") == CLOSES.to_dict()


@pytest.mark.parametrize("blank", [True, False])
def test_a_skipped_day_holds_back_the_later_closes_until_it_comes(vendors, fetch, store, blank):
    skipped = CLOSES.mask(CLOSES.index == "2024-03-27")
    vendors.yahoo["AAA"] = Listing(skipped if blank else skipped.dropna(), {"2024-03-28": 0.5})
    with pytest.raises(FetchError, match="AAA: Yahoo has left the close of 2024-03-27 blank"):
        fetch(basket("AAA"))
    assert closes(store, "AAA") == CLOSES[:"2024-03-26"].to_dict()
    assert store.read("actions").empty

    load(store, prices=prices("AAA", CLOSES["2024-03-27":"2024-03-27"]))
    fetch(basket("AAA"))
    assert closes(store, "AAA") == CLOSES.to_dict()
    assert store.read("actions")["amount"].tolist() == [0.5]


@pytest.mark.system
def test_an_overnight_blank_of_a_stored_close_is_no_failure(vendors, fetch, store):
    vendors.yahoo["AAA"] = listing = Listing(CLOSES, {"2024-03-27": 0.5})
    fetch(basket("AAA"), on="2024-03-27")
    vendors.yahoo["AAA"] = Listing(CLOSES[:"2024-03-25"])
    with pytest.raises(FetchError, match="ends on 2024-03-25, before what it has sent earlier"):
        fetch(basket("AAA"))
    vendors.yahoo["AAA"] = listing
    listing.closes = CLOSES.mask(CLOSES.index == "2024-03-27")
    fetch(basket("AAA"))
    fetch(basket("AAA"), on="2024-03-28")
    assert closes(store, "AAA") == CLOSES.to_dict()


def test_a_vendor_that_asks_for_a_pause_gets_it(vendors, fetch, monkeypatch):
    monkeypatch.setattr("urllib3.util.retry.time.sleep", (pauses := []).append)
    asked = iter(["7", "3600", "7"])
    vendors.cboe["VIX"] = CLOSES
    vendors.faults["VIX"] = lambda _: (429, "", ("Retry-After", next(asked)))
    with pytest.raises(FetchError, match="limiting requests"):
        fetch(basket("VIX"))
    assert pauses == [7, 60]


def test_only_an_index_that_downloads_from_cboe_is_given_longer(home):
    switch, plain = load_definition("awsrsk"), load_definition("soludpnr")
    assert not downloads.lateness(home, switch)
    for each in (switch, plain):
        subscriptions.subscribe(home, each.id)
    assert downloads.lateness(home, switch) == pd.Timedelta(hours=13)
    assert not downloads.lateness(home, plain)


def test_a_failure_is_named_and_loses_no_other_series(vendors, fetch, store):
    vendors.yahoo = {symbol: Listing(CLOSES) for symbol in ("DOWN", "FLAKY")}
    vendors.faults["DOWN"] = lambda _: (200, "<html>")
    vendors.faults["FLAKY"] = lambda _: (200, vendors.faults.pop("FLAKY") and "<html>")
    with pytest.raises(FetchError) as refusal:
        fetch(basket("DOWN", "FLAKY", "TYPO"))
    assert "DOWN: Yahoo sent a web page" in str(refusal.value)
    assert "TYPO: Yahoo has no such symbol" in str(refusal.value)
    assert [symbol for symbol, _ in vendors.asked].count("DOWN") == 3
    assert store.read("securities")["id"].tolist() == ["FLAKY"]
    assert closes(store, "FLAKY") == CLOSES.to_dict()


def test_a_vendor_that_is_down_is_left_alone(vendors, fetch):
    vendors.yahoo = dict.fromkeys("ABCDE", Listing(CLOSES))
    vendors.faults = dict.fromkeys("ABCDE", lambda _: (503, ""))
    with pytest.raises(FetchError, match="D, E: Not tried"):
        fetch(basket(*"ABCDE"))
    assert vendors.symbols() == set("ABC")


@pytest.mark.system
def test_a_proxy_is_downloaded_only_for_the_days_that_need_it(vendors, fetch, store, caplog):
    vendors.yahoo = {"SHY": Listing(CLOSES["2024-02-01":]), "VFISX": Listing(CLOSES)}
    fetch(basket("SHY", start="2024-02-01"))
    assert store.read("proxies").empty
    fetch(basket("SHY"))
    assert store.read("proxies").to_numpy().tolist() == [["SHY", "VFISX"]]
    assert "VFISX, Vanguard's short-term Treasury fund, stands in" in caplog.text
    fetch(basket("SHY"))
    assert vendors.symbols() == {"SHY"}


def test_no_proxy_stands_in_for_a_failed_download(vendors, fetch, store):
    vendors.yahoo["VFISX"] = Listing(CLOSES)
    with pytest.raises(FetchError, match="SHY: Yahoo has no such symbol"):
        fetch(basket("SHY"))
    assert store.read("proxies").empty


@pytest.mark.system
def test_the_users_proxies_and_series_come_first(vendors, fetch, store):
    load(
        store,
        proxies={"id": ["US500", "PRIVATE"], "proxy": "AAA"},
        prices=pd.concat([pd.DataFrame(prices(id, CLOSES[:-1])) for id in ("STRGVTTR", "NAV")]),
    )
    vendors.yahoo["AAA"] = Listing(CLOSES)
    fetch(basket("US500", "STRGVTTR", "PRIVATE", "NAV"))
    assert set(store.read("proxies")["proxy"]) == {"AAA"}
    assert vendors.symbols() == {"AAA", "PRIVATE", "NAV"}


def test_a_held_index_brings_its_own_series_and_currency(vendors, fetch, store):
    vendors.yahoo["AAA"] = Listing(CLOSES)
    vendors.ecb = dict.fromkeys(["USD", "CHF"], CLOSES / 100)
    fetch(basket("INNER", currency="CHF", indices={"INNER": basket("AAA", id="inner")}))
    assert vendors.symbols() == {"AAA", "USD", "CHF"}
    assert set(store.read("fx")["quote"]) == {"USD", "CHF"}


def test_a_removed_stock_is_no_longer_asked_for(vendors, fetch, store):
    gone = {"ex_date": ["2024-02-01"], "id": "GONE", "type": "delisting"}
    load(store, prices=prices("GONE", CLOSES[:"2024-01-29"]), actions=gone)
    fetch(basket("GONE"))
    assert vendors.asked == []


@pytest.mark.parametrize("listed", [False, True])
def test_what_is_not_free_is_said_before_any_download(vendors, fetch, store, home, listed):
    if listed:
        load(store, securities={"id": ["AAA"], "currency": "USD", "country": "US"})
    with pytest.raises(FetchError, match=r"solaq cannot be had from free sources.*float shares"):
        fetch("solaq")
    assert vendors.asked == []
    assert not downloads.is_subscribed(home, "solaq")
