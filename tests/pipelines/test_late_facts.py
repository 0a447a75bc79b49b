"""Late facts through the commands and Dagster's jobs."""

import itertools
import os
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from indexsmith import Home, MarketData, calculate
from indexsmith.desk.pending import late_warning
from indexsmith.market.inputs import INPUTS
from tests.desk import DAYS, PAIR, Desk, pair_prices
from tests.indexsmith.desk.office import Office, action, closes, securities

pytestmark = pytest.mark.system


def test_a_hold_fails_a_run_and_is_answered_with_the_commands(published):
    # A fell from 103 to 52, not 104, and split in two.
    published.load(prices=closes(4, A=[52, 52.5], B=[54, 55]))

    refusal = published.refusal("run", "pair")

    assert "the close of A on 2024-03-08 is revised (close 104 → 52): -24.5%" in refusal  # 80 / 106
    assert published.runs()[-1].status.value == "FAILURE"
    assert "on hold for late facts" in published.run("status").stdout
    assert "no late fact about B" in published.refusal(
        "waive", "pair", "--reason", "x", "--id", "A", "B"
    )

    published.run("correct", "pair", "--reason", "The vendor is right", "--id", "A")
    published.run("run", "pair")
    published.load(actions=action(4, "A", "split", ratio=2), prices=closes(6, A=[53], B=[56]))
    assert "the split of A" in published.refusal("run", "pair")
    published.run("correct", "pair", "--reason", "So is the split")
    published.run("run", "pair")

    assert published.export("pair")["level"].tolist()[-3:] == [106, 26.25 + 55, 53 + 56]
    made = published.export("pair", "corrections")
    assert made["jump"].tolist() == pytest.approx([80 / 106 - 1, 107.5 / 81.25 - 1])
    assert made["first_date"].tolist() == ["2024-03-11", "2024-03-12"]
    assert set(made["made_by"]) == {"operator"}
    assert "So is the split" in published.run("explain", "pair", "2024-03-12").stdout
    assert "So is the split" in Path(published.run("report", "pair").stdout.strip()).read_text()
    assert "Correction" in Home(published.home.path).result("pair").explain("2024-03-12")
    published.run("verify", "pair")


def test_a_holder_does_not_bring_back_the_old_rules_of_what_it_holds(desk):
    outer = PAIR | {"id": "outer", "weights": {"IN": 1}, "indices": {"IN": PAIR}}
    desk.load(prices=pair_prices(DAYS[:2]), securities=securities("A", "B"))
    desk.run("run", path := desk.define(outer))
    desk.run("run", desk.define(PAIR, disrupted=["2024-03-06"]))
    desk.load(prices=pair_prices(DAYS[2:4]))

    desk.run("run", path)

    assert desk.export("pair")["level"].tolist() == [100, 101.5, 104.5]


@pytest.mark.parametrize(
    ("case", "index", "level", "answer"),
    [
        ("late_split_masked", "pair", 100.01, "correct"),
        ("late_delisting_zombie", "pair", 120, None),
        ("late_composition", "pair", 110, None),
        ("new_stock_old_split", "sel", 110, None),
        ("inner_restated", "outer", 100, None),
        ("holder_reverts_inner_definition", "inner", 99.22, None),
        ("country_loaded_has_no_effect", "pair", 98.45, None),
    ],
)
def test_the_recorded_cases(real_data, tmp_path, monkeypatch, case, index, level, answer):
    shutil.copytree(real_data.parent / "cases" / "desk" / case, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    desk = Desk(tmp_path)
    for step in Path("steps.txt").read_text().replace("; ", "\n").splitlines():
        command, *words = shlex.split(step)
        if command == "indexsmith":
            assert "unexpected" not in desk.invoke(*words).stderr
        else:
            shutil.copyfile(*words)
    if answer:
        desk.refusal("run", index)
        desk.run(answer, index, "--reason", "It is right")
        desk.run("run", index)

    assert desk.export(index)["level"].iloc[-1] == level
    desk.run("verify", index)


def test_smidai2_run_daily_with_sofr_of_each_next_morning_equals_its_backfill(real_data, tmp_path):
    data = MarketData.read(real_data / "etf")
    office = Office(tmp_path, {"extends": "smidai2", "id": "daily"})
    backfill = calculate(office.definition, data).levels.set_index("date")["unrounded"]
    days = backfill.index[-int(os.environ.get("INDEXSMITH_TEST_DAYS", 6)) - 1 :]
    tables = {name: getattr(data, name) for name in INPUTS if len(getattr(data, name))}
    prices, rates = tables.pop("prices"), tables.pop("rates")
    office.load(**tables)

    for before, day in itertools.pairwise([pd.Timestamp("1900-01-01"), *days]):
        office.load(
            prices=prices[prices["date"].between(before, day, "right")],
            rates=rates[rates["date"].between(before, day, "left")],
        )
        assert late_warning(office.agent()) is None
        office.run(day)

    assert office.levels("unrounded") == pytest.approx(backfill.tolist(), rel=1e-12)
    assert len(office.agent().dealings.revisions.log) > len(days) / 2
    assert office.corrections().empty
    assert office.verifies()
