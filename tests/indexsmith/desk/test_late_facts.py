"""Sequences of loads and runs. The pair holds half a share of A at 100, and one of B at 50."""

import re
import shutil

import pandas as pd
import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import indices
from indexsmith.desk.pending import late_warning
from indexsmith.errors import DataError, IndexsmithError, StoreError
from indexsmith.store.database import writing
from tests.desk import DAYS, PAIR
from tests.indexsmith.desk.office import Office, action, closes, securities


def held(office, through):
    with pytest.raises(DataError) as hold:
        office.run(through)
    return str(hold.value)


@pytest.fixture(scope="module")
def late_split_home(tmp_path_factory):
    """A halves on the second day, which is published at 75 before its split is known."""
    office = Office(tmp_path_factory.mktemp("late_split"))
    office.load(prices=closes(A=[100, 50], B=[50, 50]), securities=securities("A", "B"))
    assert office.run(1, files=True) == [100, 75]
    office.load(prices=closes(2, A=[52, 54], B=[50, 50]), actions=action(1, "A", "split", ratio=2))
    return office.home.path.parent


@pytest.fixture
def late_split(late_split_home, tmp_path):
    shutil.copytree(late_split_home, tmp_path, dirs_exist_ok=True)
    return Office(tmp_path)


@pytest.fixture
def pair(tmp_path):
    office = Office(tmp_path)
    office.load(prices=closes(A=[100] * 6, B=[50] * 6), securities=securities("A", "B"))
    office.run(2)
    return office


def test_a_large_jump_holds_the_index_and_names_the_largest_effect_first(late_split):
    late_split.load(prices=closes(1, B=[50.5]))

    message = held(late_split, 2)

    split, close = (line for line in message.splitlines() if line.startswith("  - "))
    assert split == "  - the split of A on 2024-03-05 is new: +33.3%"  # 100 / 75
    assert close == "  - the close of B on 2024-03-05 is revised (close 50 → 50.5): +0.667%"
    assert all(
        f"indexsmith {it} pair --reason" in message for it in ("correct", "restate", "waive")
    )
    assert late_split.levels() == [100, 75]
    assert late_split.status()["on hold"] == message == late_warning(late_split.agent())


def test_a_correction_reaches_new_levels_alone_and_is_explained_and_verified(late_split):
    late_split.correct()

    assert late_split.run(2, files=True) == [100, 75, 52 + 50]
    [made] = late_split.corrections().itertuples()
    assert (made.kind, made.first_date, made.reason) == ("correction", DAYS[2], "It is right")
    assert made.jump == pytest.approx(100 / 75 - 1)
    assert re.search(r"Correction +\+25\.000000.*\n +Price +\+2\.000000", late_split.explain(2))
    assert "the split of A on 2024-03-05 is new" in late_split.explain(2)
    assert re.search(r"Price +−25\.000000", late_split.explain(1))
    assert "Correction" not in late_split.explain(1)
    assert "No dividends or other actions" not in late_split.explain(2)
    assert late_split.file(1, "closing")["shares"].tolist() == [0.5, 1]
    assert late_split.file(1, "opening")["shares"].tolist() == [1, 1]
    assert late_split.file(1, "level").iloc[0][["level", "portfolio_open"]].tolist() == [75, 100]
    assert late_split.verifies()
    assert "that of 2024-03-05 from 75.00 to 100.00" in late_split.status()["effect"]

    late_split.restate()

    assert late_split.run(3) == [100, 100, 102, 104]
    assert late_split.corrections()["restatement"].tolist() == [1]
    assert late_split.status() == {"revisions": "none"}
    assert late_split.verifies()


@pytest.mark.system
def test_a_waiver_lasts_until_a_restatement(late_split):
    late_split.waive()

    assert late_split.run(2) == [100, 75, 26 + 50]
    assert late_split.run(3)[-1] == 27 + 50
    assert late_split.corrections()["kind"].tolist() == ["waiver"]
    assert late_split.verifies()

    late_split.restate()

    assert late_split.levels() == [100, 100, 102, 104]
    assert not late_split.agent().dealings.waivers


@pytest.mark.system
def test_a_waiver_covers_the_value_that_the_operator_saw_and_no_other(pair):
    pair.load(prices=closes(2, A=[120]))
    pair.waive()
    pair.load(prices=closes(2, A=[130]))

    assert "close 100 → 130" in held(pair, 3)


@pytest.mark.system
def test_ids_leave_the_other_facts_pending(pair):
    pair.load(
        actions=pd.concat(
            [action(1, "A", "dividend", amount=4), action(2, "B", "dividend", amount=2)]
        )
    )
    with pytest.raises(IndexsmithError, match=r"no late fact about C\. It has some about A, B"):
        pair.correct("C")

    pair.correct("A")
    assert "dividend of A" not in held(pair, 3)
    pair.waive("B")

    # Half a share's dividend of 4 leaves the divisor at 98 / 100.
    assert pair.run(3) == [100, 100, 100, round(100 / 0.98, 2)]

    pair.restate("A")

    assert pair.run(4) == [100, *[round(100 / 0.98, 2)] * 4]
    assert pair.corrections()["restatement"].isna().tolist() == [False, True]
    assert pair.verifies()


@pytest.mark.system
def test_restating_one_id_keeps_the_correction_that_published_levels_follow(late_split):
    late_split.correct()
    late_split.run(2)
    late_split.load(prices=closes(2, B=[55]))

    assert late_split.status()["revised"].splitlines() == [
        "the close of B on 2024-03-06 is revised (close 50 → 55): +4.9%",  # 107 / 102
        "the split of A on 2024-03-05 is new (correction 1, of +33.3333%)",  # 100 / 75
    ]
    assert "had been corrected for" in late_split.restate("B")
    assert late_split.levels() == [100, 100, 52 + 55]


@pytest.mark.system
def test_restating_one_id_keeps_yesterdays_rate_and_leaves_out_a_pending_fact(tmp_path):
    def sofr(n, percent):
        return pd.DataFrame([{"date": DAYS[n], "id": "SOFR", "percent": percent}])

    office = Office(tmp_path, weights={"A": 1, "B": 1, "CASH": 2}, cash="SOFR")
    prices = closes(A=[100] * 3, B=[50] * 3)
    office.load(prices=prices, securities=securities("A", "B"), rates=sofr(0, 0.0))
    office.run(1)
    office.load(rates=sofr(1, 14.6))
    assert office.run(2) == [100, 100, 100.02]  # 50 * 14.6% / 365
    office.load(prices=closes(2, A=[120], B=[60]))

    office.restate("A")

    assert office.levels() == [100, 100, 105.02]  # A quarter of it gains a fifth.
    assert office.agent().late_facts().facts.subjects == ["B"]


@pytest.mark.system
def test_a_restated_index_is_a_late_fact_under_its_own_id(tmp_path):
    office = Office(tmp_path, id="outer", weights={"IN": 1}, indices={"IN": PAIR})
    inner = load_definition(PAIR)
    office.load(prices=closes(A=[100] * 2, B=[50] * 2), securities=securities("A", "B"))
    office.run(1, inner)
    office.run(1)
    office.load(actions=action(1, "B", "merger", amount=60))
    office.restate(definition=inner)

    said = office.correct("pair")

    assert "+10.0000%" in said  # (50 + 60) / 100
    assert said.count("composition") == 1


@pytest.mark.parametrize(("close", "limit", "follows"), [(101, 0.005, True), (101, 0.004, False)])
@pytest.mark.system
def test_a_jump_up_to_the_limit_needs_nobody(tmp_path, close, limit, follows):
    office = Office(tmp_path, corrections={"automatic_up_to": limit})
    office.load(prices=closes(A=[100] * 3, B=[50] * 3), securities=securities("A", "B"))
    office.run(1)
    office.load(prices=closes(1, A=[close]))

    if follows:
        assert office.run(2) == [100, 100, 100]
        assert office.corrections().iloc[0][["made_by", "jump"]].tolist() == [
            "automatic",
            pytest.approx(0.005),
        ]
    else:
        assert "by +0.5%, which is over the limit of 0.4%" in held(office, 2)


@pytest.mark.system
def test_a_rescaled_history_is_simply_used(pair):
    pair.load(prices=closes(A=[10, 10, 10, 11]))

    assert late_warning(pair.agent()) is None
    assert pair.run(3)[-1] == 5 * 11 + 50
    assert pair.corrections().empty
    assert pair.verifies()


@pytest.mark.system
def test_a_composition_of_yesterday_is_bought_at_yesterdays_close(tmp_path):
    def composition(n, name):
        return pd.DataFrame([{"date": DAYS[n], "index": "pair", "id": name, "weight": 1.0}])

    office = Office(tmp_path, weights="compositions", rebalance=None)
    prices = closes(A=[100] * 4, B=[50, 50, 55, 60])
    office.load(prices=prices, securities=securities("A", "B"), compositions=composition(0, "A"))
    office.run(1, files=True)
    office.load(compositions=composition(1, "B"))

    assert office.run(2, files=True) == [100, 100, 110]
    assert office.file(1, "opening")["id"].tolist() == ["B"]
    assert office.corrections().empty

    office.load(compositions=composition(1, "Z"))
    assert "the composition of pair on 2024-03-05 is new" in held(office, 3)
    with pytest.raises(DataError, match="no prices for Z"):
        office.correct()
    office.waive("Z")

    assert office.run(3)[-1] == 120
    assert office.verifies()


@pytest.mark.system
def test_a_late_exchange_rate_can_be_waived_whichever_way_it_is_quoted(tmp_path):
    def pounds(n, per_dollar):
        return pd.DataFrame([{"date": DAYS[n], "base": "USD", "quote": "GBP", "rate": per_dollar}])

    office = Office(tmp_path, rebalance="daily")
    listed = securities("A", "B", currency=["USD", "GBX"], country=["US", "GB"])
    office.load(prices=closes(A=[100] * 3, B=[50] * 3), securities=listed, fx=pounds(0, 0.8))
    office.run(1)
    office.load(fx=pd.concat([pounds(1, 0.64), pounds(2, 0.8)]))

    assert "exchange rate of GBP on 2024-03-05 is revised (rate 1.25 → 1.5625)" in held(office, 2)
    office.waive("GBPUSD")

    assert office.run(2) == [100, 100, 100]


@pytest.mark.system
def test_a_waived_spin_off_does_not_take_the_new_companys_closes_with_it(pair):
    pair.load(
        prices=closes(1, C=[10] * 5),
        securities=securities("C"),
        actions=action(1, "A", "spin_off", ratio=1, other_id="C"),
    )

    assert pair.agent().late_facts().facts.subjects == ["A"]


@pytest.mark.system
def test_a_withdrawn_security_can_be_waived(pair):
    pair.withdraw(securities=securities("B"))

    assert "the row in securities of B is withdrawn" in held(pair, 3)
    pair.waive()

    assert pair.run(3) == [100] * 4


def test_a_late_fact_passes_the_checks_that_it_would_have_met_on_time(pair):
    pair.load(prices=closes(1, A=[10_000]))

    assert "indexsmith accept pair A 2024-03-05" in held(pair, 3)
    with pytest.raises(DataError, match="fail its checks"):
        pair.correct()


def test_a_waiver_for_a_failed_check_leaves_a_small_correction_to_follow(pair):
    pair.load(prices=closes(1, A=[10_000]), actions=action(2, "B", "dividend", amount=0.2))

    assert "close of A" in (said := pair.waive())
    assert "dividend" not in said
    # The dividend buys 0.2 / 49.8 more of B, which stays at 50.
    assert pair.run(3) == [100, 100, 100, round(50 + 50 * 50 / 49.8, 2)]


def test_a_hold_names_the_check_that_a_correction_would_fail(pair):
    pair.load(prices=closes(2, A=[10_000]))

    hold = held(pair, 3)
    assert "over the limit" in hold
    assert "indexsmith accept pair A 2024-03-06" in hold


@pytest.mark.system
def test_a_change_of_rules_does_not_pass_for_a_late_fact(tmp_path):
    office = Office(tmp_path, variant="net")
    office.load(
        prices=closes(A=[100, 99, 99, 99], B=[50] * 4),
        securities=securities("A", "B"),
        actions=action(1, "A", "dividend", amount=1),
    )
    office.run(1)
    office.load(prices=closes(1, B=[50.01]))
    taxed_less = load_definition(PAIR | {"variant": "net", "withholding": {"US": 0.15}})

    with pytest.raises(StoreError, match="come out differently"):
        office.run(2, taxed_less)
    office.run(2)
    with pytest.raises(StoreError, match="come out differently"):
        office.run(3, taxed_less)


@pytest.mark.system
def test_a_rebased_index_is_a_late_fact_with_no_effect_on_its_holder(tmp_path):
    office = Office(tmp_path, id="outer", weights={"IN": 1}, indices={"IN": PAIR})
    inner, rebased = load_definition(PAIR), load_definition(PAIR | {"base": 1000})
    office.load(prices=closes(A=[100, 100, 110], B=[50] * 3), securities=securities("A", "B"))
    office.run(1, inner)
    office.run(1)
    indices.remember(office.home, office.definition)

    assert office.restate(definition=rebased).endswith("that hold it: outer")
    indices.remember(office.home, rebased)
    office.run(2, rebased)
    outer = indices.find(office.home, "outer")

    assert outer.indices["IN"] == rebased
    assert office.run(2, outer) == [100, 100, 105]


@pytest.mark.system
def test_verify_finds_a_changed_row_on_either_side_of_a_correction(late_split):
    late_split.correct()
    late_split.run(3)

    with writing(late_split.agent().store.path) as connection:
        connection.execute("UPDATE actions_revised SET ratio = 3")

    assert not late_split.verifies()
