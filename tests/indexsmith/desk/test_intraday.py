"""The index `pair` holds half a share of A, which closed at 100, and one of B, at 50."""

import datetime as dt
import random

import pandas as pd
import pytest

from indexsmith import Home, IndexsmithError
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.indices import remember
from indexsmith.store.database import taking_turns
from tests.builders import quotes
from tests.desk import DAYS, PAIR
from tests.indexsmith.desk.office import Office, action, closes, securities

TEN = "2024-03-06T10:00:00"


def published(folder, listed=None, **keys):
    """Through Tuesday, the 5th."""
    office = Office(folder, **keys)
    office.load(prices=closes(A=[100, 100], B=[50, 50]), securities=securities("A", "B"))
    office.load(**listed or {})
    office.run(1)
    remember(office.home, office.definition)
    return office, Home(office.home.path)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return published(tmp_path_factory.mktemp("pair"))[1]


@pytest.mark.system
def test_each_time_has_one_level_and_bad_quotes_are_skipped(home, caplog):
    session = home.intraday("pair")
    assert (session.date, session.levels) == (dt.date(2024, 3, 6), {"pair": 100})
    rows = [
        (TEN, "A", 102),
        (TEN, "B", "51"),
        ("2024-03-06T09:59:59", "A", 90),
        ("2024-03-06T10:01", "A", "n/a"),
        ("2024-03-06T10:01", "A", 0),
        ("2024-03-06T10:01", "A", float("nan")),
        ("2024-03-06T10:01", "A", 10200),
        ("2024-03-07T10:01", "A", 90),
        ("soon", "A", 90),
        (TEN, "A"),
        ("2024-03-06T15:00:30Z", "B", 52),
        ("2024-03-06T10:02", "OTHER", 7),
    ]
    assert [(time, levels["pair"]) for time, levels in session.follow(rows)] == [
        (TEN, 51 + 51),
        ("2024-03-06T15:00:30Z", 51 + 52),
        ("2024-03-06T10:02", 51 + 52),
    ]
    assert (session.taken, session.skipped) == (4, 8)
    assert "Skipped quote 3: its time, 2024-03-06T09:59:59, is before" in caplog.text
    assert "INDICATIVE" in caplog.text


@pytest.mark.parametrize(
    ("times", "taken"),
    [
        ("10:00 19:01 10:02 10:03 10:04 10:05", "++--++"),
        ("19:01 10:02 10:03 10:04", "+--+"),
        ("10:00 19:01 19:01 10:02 10:03 10:04", "+++---"),  # Two quotes vouch for a time.
        ("10:00 10:20 10:02 10:03 10:04", "++---"),
        ("10:00 19:01 09:02 09:03 09:04", "++---"),
    ],
)
def test_one_mistyped_time_does_not_silence_the_day(home, times, taken):
    session = home.intraday("pair")
    said = ["-+"[session.quote(f"2024-03-06T{time}", "A", 101)] for time in times.split()]
    assert "".join(said) == taken


def test_a_spike_is_skipped_and_a_crash_gets_through(home, caplog):
    session = home.intraday("pair")
    taken = [session.quote(TEN, "A", price) for price in (1000, 101, 1010, 10, 11, 12)]
    assert taken == [False, True, False, False, True, True]
    assert session.levels == {"pair": 6 + 50}
    assert caplog.text.count("A has gone from 100 at the open") == 1
    assert not any(session.quote(TEN, "B", 5000) for _ in range(3))


@pytest.mark.system
def test_a_level_does_not_depend_on_the_way_to_the_latest_quotes(tmp_path):
    session, rng = (
        published(tmp_path, level_decimals=12, base=1e6)[1].intraday("pair"),
        random.Random(0),
    )
    at_open = session.levels
    for _ in range(2000):
        session.quote(TEN, rng.choice("AB"), rng.uniform(60, 70))
    session.quote(TEN, "A", 100)
    session.quote(TEN, "B", 50)
    assert session.levels == at_open


def test_a_later_day_is_refused_and_so_is_one_that_has_closed(home):
    behind = "published through 2024-03-05, but its levels during 2024-03-07 go on from"
    with pytest.raises(IndexsmithError, match=behind):
        home.intraday("pair").quote("2024-03-07T10:00", "A", 101)
    with pytest.raises(IndexsmithError, match=behind):
        home.intraday("pair", date="2024-03-07")
    with pytest.raises(IndexsmithError, match="pass --date 2024-03-06"):
        home.intraday("pair").quote("10:00", "A", 101)
    assert home.intraday("pair", date="2024-03-06").quote("10:00", "A", 101)
    with pytest.raises(IndexsmithError, match="has published the close of 2024-03-05"):
        home.intraday("pair", date="2024-03-05")
    with pytest.raises(IndexsmithError, match="soludpnr has published nothing"):
        home.intraday("pair", "soludpnr")


@pytest.mark.system
def test_it_opens_after_the_mornings_actions_beside_a_run_and_writes_nothing(tmp_path):
    office, home = published(tmp_path, variant="price")
    actions = pd.concat([action(2, "A", "split", ratio=10), action(2, "B", "dividend", amount=1)])
    # The day's closes are in the market already, and must not be seen.
    office.load(actions=actions, prices=closes(2, A=[11], B=[55]))

    def contents():
        return {
            path: path.read_bytes() for path in home.path.rglob("*.*") if path.suffix != ".lock"
        }

    before = contents()
    with taking_turns(office.home.indices / "pair"):
        session = home.intraday("pair")
    assert session.levels == {"pair": 5 * 10 + 49}
    session.quote(TEN, "A", 10.2)
    assert (session.levels, session.unquoted) == ({"pair": 5 * 10.2 + 49}, ["B"])
    assert contents() == before


@pytest.mark.system
def test_exchange_rates_are_crossed_until_the_pair_itself_is_quoted(tmp_path):
    listed = {"securities": securities("B", currency="GBX", country="GB")}
    listed["fx"] = quotes({"EURUSD": [1.0, 1.0], "EURGBP": [0.8, 0.8]})
    session = published(tmp_path, listed)[1].intraday("pair")
    rates = [
        ("EURUSD", 1.1),
        ("EUR/GBP", 0.88),
        ("USDGBP", 1 / 1.3),
        ("EURUSD", 1.2),
        ("GBPUSD", 130),
    ]
    levels = []
    for pair, rate in rates:
        session.quote(TEN, pair, rate)
        levels.append(session.levels["pair"])
    assert levels == [50 + 50 * 1.1, 100, *[50 + 50 * 1.3 / 1.25] * 3]
    assert session.skipped == 1


@pytest.mark.system
def test_small_late_facts_are_followed_and_large_ones_hold_the_index(tmp_path):
    office, home = published(tmp_path)
    office.load(actions=action(1, "B", "dividend", amount=0.2))
    session = home.intraday("pair")
    session.quote(TEN, "A", 104)
    office.load(prices=closes(2, A=[104], B=[50]))
    assert session.levels["pair"] == office.run(2)[-1] == round(102 / 0.998, 2)

    office.load(actions=action(2, "A", "dividend", amount=4))
    with pytest.raises(IndexsmithError, match="pair is on hold for late facts"):
        home.intraday("pair")
    office.correct()
    assert home.intraday("pair").levels["pair"] == round(102 / 0.998 / 0.98, 2)


@pytest.mark.system
def test_a_held_index_moves_its_holder_until_it_has_closed(tmp_path):
    office, home = published(tmp_path)
    twice = {"id": "twice", "weights": {"P": 1}, "indices": {"P": PAIR}}
    twice = load_definition(PAIR | twice | {"overlays": [{"type": "leverage", "exposure": 2}]})
    office.run(1, twice)
    remember(office.home, twice)

    session = home.intraday("twice", "pair")
    session.quote(TEN, "A", 102.008)
    assert session.levels == {"twice": 102.0, "pair": 101.0}  # At its rounded level.
    assert session.unquoted == ["B"]

    office.load(prices=closes(2, A=[106], B=[50]))
    office.run(2)
    session = home.intraday("twice")
    session.quote(TEN, "A", 90)
    assert session.levels == {"twice": 106.0}
    with pytest.raises(IndexsmithError, match="twice is published through 2024-03-05"):
        home.intraday("twice", "pair")


@pytest.mark.parametrize(
    ("keys", "refusal"),
    [({"end": DAYS[1].date()}, "ended on"), ({"disrupted": [DAYS[2].date()]}, "is disrupted")],
)
def test_a_day_without_a_close_has_no_levels(tmp_path, keys, refusal):
    with pytest.raises(IndexsmithError, match=refusal):
        published(tmp_path, **keys)[1].intraday("pair")


@pytest.mark.system
def test_a_new_id_and_a_new_currency_apply_from_their_morning(tmp_path):
    office, home = published(tmp_path, {"fx": quotes({"EURUSD": [1.25, 1.25]})})
    office.load(actions=action(2, "A", "rename", other_id="Z"))
    office.load(securities=securities("B", currency="EUR").assign(**{"from": DAYS[2]}))
    session = home.intraday("pair")
    assert (session.levels, session.unquoted) == ({"pair": 100}, ["B", "Z", "EURUSD"])
    for name, price in {"Z": 102, "B": 41, "EURUSD": 1.3}.items():
        session.quote(TEN, name, price)
    assert session.levels == {"pair": round(51 + 41 * 1.3, 2)}
