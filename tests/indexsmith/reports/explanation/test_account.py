import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.reports.explanation import explain
from indexsmith.simulation import TINY
from tests.builders import DAYS, action, basket, date, market


def text(result, day, id=None):
    """With single spaces, so that a test does not depend on widths or wrapping."""
    return " ".join(explain(result._chain, date(day), id).split())


@pytest.fixture(scope="module")
def simulated():
    data = from_clean_tables(TINY.tables())
    return lambda index: calculate(TINY.fitted(index), data)


def test_the_whole_account_of_a_day():
    # Half of the 2.00 is kept, so the shares of A grow by 50 / 49.
    data = market({"A": [50, 49], "B": [50, 51]}, action(1, "A", "dividend", amount=2))
    result = calculate(basket(formula="shares", variant="net", withholding={"US": 0.5}), data)
    assert result.explain("2024-03-05") == (
        """\
test
Tuesday 2024-03-05: 101.00 USD, +1.00 (back-tested)

From level to level, unrounded
  Level on 2024-03-04  100.000000
    Price               −0.020408  −0.0204%
    Dividends           +2.040816  +2.0408%
    Tax                 −1.020408  −1.0204%
  ─────────────────────────────────────────
  Level on 2024-03-05  101.000000  +1.0000%

By component, in points
  Component  Weight before      Price  Dividends        Tax      Total  Weight after
  ──────────────────────────────────────────────────────────────────────────────────
  B                 50.00%  +1.000000                        +1.000000        50.50%
  A                 50.00%  −1.020408  +2.040816  −1.020408                   49.50%

That day
  A: dividend of 2 USD, less 50% tax

Decision in force: selected on 2024-03-04, for the close of 2024-03-04
  Component  Weight
  ─────────────────
  A          50.00%
  B          50.00%"""
    )


@pytest.fixture(scope="module")
def eventful():
    closes = {"A": [50, 50, 51, 51, 51, 51], "B": [50, None, 50, 50, 50, 50], "C": [50, 50, 50]}
    closes |= {"D": [None, None, None, 9, 9, 9], "P": [10] * 6}
    data = market(closes, action(3, "C", "delisting", price=45), proxies={"D": "P"})
    return calculate(basket("ABCD", disrupted=[DAYS[2].date()]), data)


def test_carried_closes_and_proxies_are_shown(eventful):
    assert "Close carried from 2024-03-04: B" in text(eventful, 1)
    assert "D: its proxy P stands in" in text(eventful, 1)
    assert "That day" not in text(eventful, 5)


def test_the_start_day_has_no_change(eventful):
    assert "start day. Its level is the base, 100." in text(eventful, 0)


def test_the_day_after_a_disruption_starts_from_the_last_level(eventful):
    told = text(eventful, 3)
    assert "Level on 2024-03-05 100.000000 Price +0.500000 +0.5000% Other actions −2.500000" in told
    assert "This includes 2024-03-06, disrupted" in told


def test_a_removed_stock_is_out_although_it_was_selected(eventful):
    told = text(eventful, 4, "c")
    assert "Not in the index" in told
    assert "On 2024-03-07: delisting; leaves at 45 USD, after a close of 50 USD" in told
    assert "delisting" not in text(eventful, 1, "C")


@pytest.mark.parametrize(
    ("day", "id", "message"),
    [
        (
            "2024-03-09",
            None,
            "Saturday is not one of its business days. Try 2024-03-08 or 2024-03-11",
        ),
        ("2024-03-06", None, "declared disrupted. Try 2024-03-05 or 2024-03-07"),
        ("2030-01-02", None, "calculated through 2024-03-11"),
        ("1950-01-02", None, "starts on 2024-03-04"),
        ("2024-03-05", "AA", "never held or considered 'AA'. Did you mean A?"),
    ],
)
def test_refusals(eventful, day, id, message):
    with pytest.raises(IndexsmithError) as refusal:
        text(eventful, day, id)
    assert message in str(refusal.value)


def test_a_name_cannot_steer_the_terminal():
    result = calculate(basket("A", name="Red\x1b[31m"), market({"A": [1, 1]}))
    assert result.explain(DAYS[1]).startswith("Red [31m (test)")


@pytest.mark.system
def test_a_switch_shows_the_votes_that_the_signals_counted(simulated):
    result = simulated("awsrsk")
    signals = result.signals.pivot(index="date", columns="signal", values="value")
    for day in signals[-140:].drop_duplicates("stay_votes").index:
        votes = result.explain(day).rpartition("Stay if")[2].splitlines()[2:6]
        rows = [line.split() for line in votes]
        assert sum(row[5] == "yes" for row in rows) == signals.at[day, "stay_votes"]
        assert sum(row[8] == "yes" for row in rows) == signals.at[day, "entry_votes"]
        assert rows[1][2] == f"{signals['vix_z'].shift()[day]:+.2f}".replace("-", "−")
    assert signals["stay_votes"][-140:].nunique() > 1


@pytest.mark.system
def test_a_selection_says_why_a_stock_is_in_or_out(simulated):
    result = simulated("solaq")
    start = result.levels["date"].iloc[0]
    signals = result.signals[result.signals["date"] == start]
    ranked = signals[signals["signal"] == "rank"].sort_values("value")["id"].tolist()
    assert f"Selected, at 4.00%. It ranks 1 of {len(ranked)}" in text(result, start, ranked[0])
    assert "not selected. It ranks 26 of" in text(result, start, ranked[25])
    out = result.table("exclusions").query("date == @start and screen == 'piotroski'").iloc[0]
    assert f"Excluded by piotroski: {out['reason']}" in text(result, start, out["id"])

    told = text(result, "2023-06-26")
    assert "in force: selected on 2023-04-03" in told
    assert "Next decision: selected on 2023-06-23, for the close of 2023-06-30" in told
    assert "Next decision" not in text(result, "2023-06-22")
    assert "Relaxation step Limit Volatility Binding caps" in told


def test_the_exposure_is_shown_with_its_working():
    # The volatility is ln(1.01) × √365 = 19.01%, and 10% of that is 52.60%.
    target = {"type": "volatility_target", "target": 0.1, "window": 1}
    keys = basket("A", start=DAYS[2].date(), overlays=[target])
    told = text(calculate(keys, market({"A": [100, 101, 101.5, 102]})), 3)
    assert "52.60% of the above" in told
    assert "52.60%: the target of 10% over a realised volatility of 19.01% on 2024-03-05" in told
