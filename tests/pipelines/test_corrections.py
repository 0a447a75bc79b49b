import datetime as dt
from importlib.metadata import version

import duckdb
import pytest

from tests.desk import DAYS, PAIR, pair_prices

FIRST_WEEK = [100, 101.5, 103, 104.5, 106]
REVISED_CLOSE = {"date": [DAYS[2]], "id": "B", "close": 53}  # It was 52.


@pytest.mark.system
def test_a_revised_close_changes_nothing_until_it_is_restated(published):
    published.load(prices=REVISED_CLOSE)
    published.load(prices=pair_prices(DAYS[5:6]))
    assert "B on 2024-03-06 is revised (close 52 → 53)" in published.run("run", "pair").stderr
    assert published.export("pair")["level"].tolist() == [*FIRST_WEEK, 107.5]
    status = published.run("status").stdout
    assert "1 published level changes from 2024-03-06 on" in status
    assert "from 103.00 to 104.00" in status

    before = dt.datetime.now(dt.timezone(dt.timedelta(hours=-5))).isoformat()
    published.run("restate", "pair", "--reason", "the vendor's correction")
    assert published.export("pair")["level"].tolist() == [100, 101.5, 104, 104.5, 106, 107.5]
    assert published.export("pair", "levels", "--as-of", before)["level"].tolist()[2] == 103
    assert published.export("pair", "levels", "--as-of", "2024-12-31").empty
    [record] = published.export("pair", "restatements").to_dict("records")
    assert (record["made_by"], record["reason"]) == ("operator", "the vendor's correction")
    assert (record["first_date"], record["levels_changed"]) == ("2024-03-06", 1)
    assert published.export("pair", "raw_prices_superseded")["close"].tolist() == [52]

    audit = published.export("pair", "audit").query("date == '2024-03-06'")
    jobs = {run.run_id: run.job_name for run in published.runs()}
    assert audit["run_id"].map(jobs).tolist() == ["calculate_pair", "restate_pair"]
    assert set(audit["version"]) == {version("indexsmith")}
    assert set(audit["definition_hash"]) == set(published.export("pair", "definitions")["hash"])

    assert "revisions   none" in published.run("status").stdout
    assert "all 6 levels" in published.run("verify", "pair").stdout
    assert "nothing to restate" in published.run("restate", "pair", "--reason", "again").stdout


@pytest.mark.system
def test_a_late_dividend_reaches_published_days_by_a_restatement(published):
    published.load(actions={"ex_date": [DAYS[3]], "id": "B", "type": "dividend", "amount": 1.03})
    assert "the dividend of B on 2024-03-07 is new" in published.run("status", "pair").stdout
    published.run("restate", "pair", "--reason", "a missed dividend")
    # The dividend is 1% of the previous level, 103, so the divisor falls to 0.99.
    expected = [100, 101.5, 103, 104.5 / 0.99, 106 / 0.99]
    assert published.export("pair")["unrounded"].tolist() == pytest.approx(expected)


@pytest.mark.system
def test_a_restatement_passes_the_same_checks_as_a_new_day(published):
    published.load(prices=REVISED_CLOSE | {"close": 0})
    assert "B" in published.refusal("restate", "pair", "--reason", "a bad tick")
    assert published.export("pair")["level"].tolist() == FIRST_WEEK
    assert published.export("pair", "restatements").empty


@pytest.mark.parametrize(
    ("changes", "cause", "levels"),
    [
        ({"base": 1000}, "changed, in base", [10 * level for level in FIRST_WEEK]),
        (
            {"closures": ["2024-03-06"]},
            "calendar has changed on 2024-03-06",
            [100, 101.5, 104.5, 106],
        ),
        ({"start": "2024-03-08"}, "changed, in start", [100]),
        ({"end": "2024-03-05"}, "to end on 2024-03-05", [100, 101.5]),
    ],
)
@pytest.mark.system
def test_changed_rules_need_a_restatement(published, changes, cause, levels):
    path = published.define(PAIR, **changes)
    assert cause in published.refusal("run", path)
    published.run("run", "pair")  # The id still means the definition that was published.
    assert published.export("pair")["level"].tolist() == FIRST_WEEK

    before = dt.datetime.now(dt.UTC).isoformat()
    published.run("restate", path, "--reason", "new rules")
    assert published.export("pair")["level"].tolist() == levels
    assert published.export("pair", "levels", "--as-of", before)["level"].tolist() == FIRST_WEEK
    published.run("verify", "pair")
    published.run("run", "pair")


@pytest.mark.system
def test_a_change_that_reaches_back_is_refused_even_with_no_new_day(published):
    path = published.define(PAIR, live="2024-03-06")
    assert "backtest → live" in published.refusal("run", path)
    assert set(published.export("pair")["status"]) == {"backtest"}


@pytest.mark.system
def test_a_coming_closure_needs_no_restatement(published):
    published.load(prices=pair_prices(DAYS[6:7]))
    published.run("run", published.define(PAIR, closures=["2024-03-11"], name="A pair"))
    assert published.export("pair")["level"].tolist() == [*FIRST_WEEK, 109]
    assert published.export("pair", "audit")["definition_hash"].nunique() == 2


@pytest.mark.parametrize(
    ("table", "change", "shown"),
    [
        ("levels", "level = level + 0.01", "levels level 103.01 → 103.0"),
        ("raw_prices", "close = close + 1", "levels level 103.0 → 104.5"),
        ("weights", "weight = 0.5", "weights A weight 0.5"),
        ("audit", "level = 1", "audit level 1.0 → 103.0"),
    ],
)
def test_verify_finds_a_row_that_was_tampered_with(published, table, change, shown):
    with duckdb.connect(published.home.index("pair")) as connection:
        connection.execute(f"UPDATE {table} SET {change} WHERE date = '2024-03-06'")
    result = published.invoke("verify", "pair")
    assert result.exit_code == 1
    assert f"2024-03-06 {shown}" in result.stdout
