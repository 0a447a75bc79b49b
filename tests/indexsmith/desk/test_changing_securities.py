"""Securities that change their id, currency, country or sector while an index is published."""

import pandas as pd
import pytest

from indexsmith.desk.waiting import ready_days
from indexsmith.errors import DataError
from tests.desk import DAYS
from tests.indexsmith.desk.office import Office, action, closes, securities

HALVES = {"weights": {"A": 1, "B": 1}, "rebalance": "never"}
RENAME = action(2, "B", "rename", other_id="B2")


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path, **HALVES)
    office.load(prices=closes(A=[100, 100], B=[50, 50]), securities=securities("A", "B"))
    return office


def euro_from(n):
    rates = pd.DataFrame({"date": DAYS[:5], "base": "EUR", "quote": "USD", "rate": 2.0})
    return {"securities": securities("B", currency="EUR", **{"from": DAYS[n]}), "fx": rates}


@pytest.mark.system
def test_a_rename_on_time_moves_nothing_and_shows_in_the_files(office):
    office.load(actions=RENAME, securities=securities("B2", name="Bee Two"))
    office.run(1, files=True)
    assert office.file(1, "closing")["id"].tolist() == ["A", "B"]
    assert office.file(1, "opening")["id"].tolist() == ["A", "B2"]
    assert office.file(1, "actions")["type"].tolist() == ["rename"]

    office.load(prices=closes(2, A=[100, 100]))
    assert ready_days(office.agent(), DAYS[3]).late == ("B2",)
    office.load(prices=closes(2, B2=[50, 55]))
    assert office.run(3, files=True) == [100, 100, 100, 50 + 55]
    assert office.file(3, "closing").iloc[1][["id", "name"]].tolist() == ["B2", "Bee Two"]
    assert "B: renamed B2" in office.explain(2)
    assert "B now goes by the id B2." in office.explain(3)
    assert office.corrections().empty
    assert office.verifies()


@pytest.mark.parametrize(("ruling", "level"), [("correct", 50 + 60), ("waive", 50 + 50)])
@pytest.mark.system
def test_a_late_rename_is_named_and_can_be_ruled_on(office, ruling, level):
    office.load(prices=closes(2, A=[100, 100], B2=[55, 60]))
    assert office.run(2) == [100, 100, 100]  # B's close is carried.
    office.load(actions=RENAME)
    with pytest.raises(DataError, match=r"- the rename of B on \S+ is new: \+5%"):
        office.run(3)
    getattr(office, ruling)()
    assert office.run(3) == [100, 100, 100, level]
    assert office.verifies()


@pytest.mark.system
def test_a_withdrawn_rename_is_a_late_fact(office):
    office.load(prices=closes(2, A=[100, 100], B2=[55, 55]), actions=RENAME)
    office.run(2)
    office.withdraw(actions=RENAME)
    with pytest.raises(DataError, match=r"the rename of B on \S+ is withdrawn"):
        office.run(3)
    office.waive()
    assert office.run(3)[-1] == 105


@pytest.mark.system
def test_a_change_of_currency_leaves_the_shares_alone(office):
    office.run(1, files=True)
    office.load(prices=closes(2, A=[100, 100], B=[25, 30]), **euro_from(2))
    assert office.run(3, files=True) == [100, 100, 100, 50 + 30 * 2]
    before, after = (office.file(n, "closing").iloc[1] for n in (1, 2))
    assert (before["currency"], after["currency"]) == ("USD", "EUR")
    assert before["shares"] == after["shares"]
    assert "B: its currency changes from USD to EUR" in office.explain(2)
    assert office.corrections().empty
    assert office.verifies()


@pytest.mark.parametrize(("ruling", "level"), [("correct", 50 + 25 * 2), ("waive", 50 + 25)])
@pytest.mark.system
def test_a_late_change_of_currency_is_named_and_can_be_ruled_on(office, ruling, level):
    office.load(prices=closes(2, A=[100, 100], B=[25, 25]))
    assert office.run(2)[-1] == 75
    office.load(**euro_from(2))
    with pytest.raises(DataError, match=rf"the row in securities of B on {DAYS[2]:%F} is new"):
        office.run(3)
    getattr(office, ruling)()
    assert office.run(3) == [100, 100, 75, level]


def test_a_dated_row_is_stored_and_withdrawn_beside_the_undated_one(office):
    dated = euro_from(2)["securities"]
    office.load(securities=dated)
    office.load(securities=securities("B", country="CA"))
    assert office.market.read("securities")["currency"].tolist() == ["USD", "USD", "EUR"]
    office.withdraw(securities=dated[["id", "currency", "from"]])
    assert office.market.read("securities")["country"].tolist() == ["US", "CA"]
