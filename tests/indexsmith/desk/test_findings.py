"""Warnings last: in the store, the day's files and what is shown of an index."""

import pandas as pd
import pytest

import indexsmith
from indexsmith.desk.findings import findings_status, own_findings
from indexsmith.store.database import writing
from tests.desk import DAYS
from tests.indexsmith.desk.office import Office, closes, securities
from tests.operations import publish


@pytest.fixture
def office(tmp_path):
    """A rises by half on day 1."""
    office = Office(tmp_path)
    office.load(prices=closes(A=[100, 150], B=[50, 50]), securities=securities("A", "B"))
    office.run(1)
    return office


def cases(findings):
    return findings[["date", "id", "check", "blocking"]].to_numpy().tolist()


@pytest.mark.system
def test_a_warning_stays_until_its_day_is_restated(office):
    office.load(prices=closes(1, A=[101, 102], B=[50, 50]))
    office.correct()
    office.run(2)
    result = indexsmith.Home(office.home.path).result("pair")
    assert cases(result.findings) == [[DAYS[1], "A", "large_move", False]]
    assert "Warning, large_move: A went from 100 to 150" in result.explain(DAYS[1])
    assert "large_move" not in result.explain(DAYS[2])
    [(label, text)] = findings_status(office.agent().store)
    assert label == "warning"
    assert text.startswith("large_move: A went from 100 to 150")

    office.restate()
    assert own_findings(office.agent().store).empty


@pytest.mark.system
def test_days_that_were_published_without_their_findings_get_them(office):
    store = office.agent().store
    with writing(store.path) as connection:
        connection.execute("DROP TABLE findings")
    assert cases(own_findings(store)) == [[DAYS[1], "A", "large_move", False]]
    office.load(prices=closes(2, A=[150], B=[20]))
    office.run(2)
    assert store.findings()["id"].tolist() == ["A", "B"]


@pytest.mark.system
def test_only_new_warnings_on_holdings_are_for_the_webhook(tmp_path):
    office = Office(tmp_path, weights="compositions", rebalance=None)
    members = {"date": DAYS[[0, 0, 1]], "index": "pair", "id": list("ABA"), "weight": 1.0}
    prices = closes(A=[100, 150, 150, 300], B=[50, 50, 100, 100])
    office.load(prices=prices, securities=securities("A", "B"), compositions=pd.DataFrame(members))
    told = [publish(office.home, office.definition, DAYS[n]).warnings for n in (2, 3)]
    assert [cases(each) for each in told] == [[[DAYS[n], "A", "large_move", False]] for n in (1, 3)]
    assert own_findings(office.agent().store)["id"].tolist() == ["A", "B", "A"]


@pytest.mark.system
def test_the_files_name_the_days_warnings_and_the_exchange_rate_that_was_carried(tmp_path):
    office = Office(tmp_path)
    rate = {"date": DAYS[:1], "base": "EUR", "quote": "USD", "rate": 1.0}
    listed = securities("A", "B", currency=["USD", "EUR"])
    office.load(prices=closes(A=[100, 150], B=[50] * 2), securities=listed, fx=pd.DataFrame(rate))
    for n in (0, 1):
        office.run(n, files=True)
    notice = "The exchange rate for EUR is carried from 2024-03-04."
    assert [office.file(n, "level")["notice"].astype("str").fillna("").item() for n in (0, 1)] == [
        "",
        notice,
    ]
    assert [office.file(n, "findings")["check"].tolist() for n in (0, 1)] == [[], ["large_move"]]
