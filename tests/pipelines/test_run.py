import subprocess
import sys

import dagster as dg
import pandas as pd
import pytest

from indexsmith.desk import indices
from pipelines.cli import COMMANDS
from resources.instance import open_instance
from tests.desk import DAYS, PAIR, pair_prices, pair_securities

STAGES = ["raw_prices", "total_returns", "signals", "weights", "levels"]


def test_exports_have_the_promised_columns_and_values(published):
    assert published.run("export", "pair", "levels").stdout.splitlines()[:3] == [
        "date,level,unrounded,status",
        "2024-03-04,100.00,100.0,backtest",
        "2024-03-05,101.50,101.5,backtest",
    ]
    weights = published.export("pair", "weights")
    assert list(weights) == ["date", "id", "weight"]
    assert weights["weight"][2:4].tolist() == pytest.approx([50.5 / 101.5, 51 / 101.5])
    assert len(published.export("market", "prices")) == 10


@pytest.mark.system
def test_an_edit_of_the_file_that_an_index_was_run_from_is_not_passed_over_silently(desk):
    desk.load(prices=pair_prices(DAYS[:2]), securities=pair_securities())
    desk.run("run", desk.define(PAIR))
    assert "edited" not in desk.run("status", "pair").stdout

    amendment = {"from": f"{DAYS[5]:%F}", "reason": "A new treaty", "variant": "price"}
    path = desk.define(PAIR, amendments=[amendment])
    assert f"{path} has been edited" in desk.run("run", "--all").stderr
    assert f"{path} has been edited" in desk.run("status").stdout

    assert "edited" not in desk.run("run", path).stderr
    assert "edited" not in desk.run("status").stdout


def test_dagster_records_one_run_with_every_stage_day_and_check(published):
    [run] = published.runs()
    assert run.is_success
    with open_instance(published.home) as instance:
        for stage in STAGES:
            key = dg.AssetKey(["pair", stage])
            assert instance.get_materialized_partitions(key) == set(DAYS[:5].strftime("%F"))
            check = dg.AssetCheckKey(key, "schema")
            [result] = instance.event_log_storage.get_asset_check_execution_history(check, limit=9)
            assert result.status.value == "SUCCEEDED"
        shown = instance.get_latest_materialization_event(key).asset_materialization.metadata
        prices = instance.get_latest_materialization_event(dg.AssetKey(["market", "prices"]))
    assert (shown["last level"].value, shown["dagster/row_count"].value) == (106, 5)
    assert shown["preview"].records[-1].data["date"] == "2024-03-08"
    assert [column.name for column in shown["dagster/column_schema"].schema.columns][-1] == "status"
    assert prices.asset_materialization.metadata["dagster/row_count"].value == 10


def test_a_run_with_nothing_missing_starts_no_dagster_run(published):
    result = published.run("run", "pair")
    assert result.stdout.splitlines()[1].split()[:4] == ["pair", "0", "2024-03-08", "106.00"]
    assert len(published.runs()) == 1


@pytest.mark.system
def test_a_run_stops_at_through_and_prints_no_dagster_log(published):
    published.load(prices=pair_prices())
    result = published.run("run", "pair", "--through", "2024-03-17")  # A Sunday.
    assert published.export("pair")["level"].tolist() == [100 + 1.5 * n for n in range(10)]
    assert "2024-03-11 to 2024-03-15" in result.stderr
    assert "dagster" not in result.output.lower()


@pytest.mark.system
def test_an_example_joins_the_home_once_it_has_run(desk):
    def shown():
        return {definition.id for definition in indices.known(desk.home)}

    before = shown()
    closes = {"date": ["2020-09-30", "2020-10-01"], "id": "SPY", "close": [330, 333]}
    desk.load(prices=closes, securities={"id": ["SPY"], "currency": "USD", "country": "US"})
    desk.run("run", "decrement_5")
    assert shown() - before == {"decrement_5"}
    assert desk.run("status").stdout.startswith("decrement_5")


@pytest.mark.system
def test_days_that_dagster_has_forgotten_are_recorded_again(published):
    audit = published.export("pair", "audit")
    published.home.dagster.rename(published.folder / "lost")
    published.run("run", "pair")
    with open_instance(published.home) as instance:
        recorded = instance.get_materialized_partitions(dg.AssetKey(["pair", "levels"]))
    assert (recorded, len(published.runs())) == (set(audit["date"]), 1)
    assert published.export("pair", "audit").equals(audit)


@pytest.mark.system
def test_a_late_close_holds_the_day_until_an_operator_carries_it(published):
    published.load(prices=pair_prices(DAYS[5:7]).query("id == 'A'"))
    assert "2024-03-11 waits for the close of B" in published.run("run", "pair").stderr
    assert "2024-03-11 waits for the close of B" in published.run("status").stdout
    assert "2024-03-11 waits" in published.refusal("carry", "pair", "2024-03-12", "--reason", "x")
    assert len(published.export("pair")) == 5

    published.run("carry", "pair", "2024-03-11", "--reason", "the vendor is down")
    assert published.export("pair")["level"].tolist()[5:] == [105 / 2 + 54]
    assert published.export("pair", "carried").to_numpy().tolist() == [
        ["2024-03-11", "prices", "B", "2024-03-08"]
    ]
    [ruling] = published.export("pair", "overrides").to_dict("records")
    assert (ruling["made_by"], ruling["reason"]) == ("operator", "the vendor is down")


@pytest.mark.system
def test_a_blocked_day_is_published_only_with_the_value_that_was_accepted(published):
    prices = pair_prices(DAYS[5:7])
    prices.loc[1, "close"] = 10_600
    published.load(prices=prices)
    refusal = published.refusal("run", "pair")
    assert "indexsmith accept pair A 2024-03-12" in refusal
    assert published.export("pair")["date"].iloc[-1] == "2024-03-11"
    with open_instance(published.home) as instance:
        check = dg.AssetCheckKey(dg.AssetKey(["pair", "raw_prices"]), "unit_jump")
        [latest] = instance.event_log_storage.get_asset_check_execution_history(check, limit=1)
    assert latest.status.value == "FAILED"

    assert "A on 2024-03-12" in published.refusal("accept", "pair", "B", "2024-03-12", "--reason=x")
    published.run("accept", "pair", "A", "2024-03-12", "--reason", "a takeover bid")
    published.load(prices=prices.replace(10_600, 10_700))
    assert "blocked" in published.run("status").stdout
    published.load(prices=prices)
    published.run("run", "pair")
    assert published.export("pair")["level"].iloc[-1] == 10_600 / 2 + 56


@pytest.mark.parametrize(
    ("changes", "without", "names"),
    [
        ({}, "prices", ["prices table", "Load"]),
        ({}, "securities", ["securities table", "Load"]),
        ({"weights": {"A": 1, "C": 1}}, None, ["no prices for C", "proxies"]),
        ({"start": "2024-03-01"}, None, ["begin on 2024-03-04", "later start"]),
        ({"start": "2024-06-03"}, None, ["2024-03-22", "earlier start"]),
        ({"start": "2059-06-03"}, None, ["starts on 2059-06-03"]),
        ({"overlays": [{"type": "volatility_target", "target": 0.1}]}, None, ["look-back"]),
        ({"currency": "EUR"}, None, ["USD to EUR", "fx table"]),
        ({"rebalanse": "never"}, None, ["rebalanse", "Did you mean rebalance?"]),
    ],
)
@pytest.mark.system
def test_what_is_missing_is_named_and_nothing_is_published(desk, changes, without, names):
    tables = {"prices": pair_prices(), "securities": pair_securities()}
    desk.load(**{name: rows for name, rows in tables.items() if name != without})
    refusal = desk.refusal("run", desk.define(PAIR, **changes))
    assert [name for name in names if name not in refusal] == []
    assert not desk.home.index("pair").exists()


@pytest.mark.system
def test_a_refusal_in_a_later_stage_stops_no_earlier_day_and_no_other_index(desk):
    dividend = {"ex_date": [DAYS[1]], "id": "A", "type": "dividend", "amount": 2}
    securities = pair_securities().assign(country="CH")
    desk.load(prices=pair_prices(DAYS[:2]), securities=securities, actions=dividend)
    net = desk.define(PAIR, id="net", variant="net")
    refusal = desk.refusal("run", net, desk.define(PAIR))
    reason = refusal.rpartition("Error: ")[2].strip()
    assert "no tax rate for CH" in reason
    assert reason in desk.run("status", "net").stdout
    assert desk.export("net")["level"].tolist() == [100]
    assert desk.export("pair")["unrounded"].iloc[-1] == pytest.approx(101.5 / (1 - 0.5 * 2 / 100))

    desk.run("run", desk.define(PAIR, id="net", variant="net", withholding={"CH": 0.3}))
    assert desk.export("net")["unrounded"].iloc[-1] == pytest.approx(101.5 / (1 - 0.7 / 100))


@pytest.mark.system
def test_an_index_runs_after_the_index_that_it_holds(published):
    published.load(prices=pair_prices(DAYS[5:6]))
    fund = {"id": "fund", "weights": {"P": 1}, "indices": {"P": "pair"}, "base": 1000}
    published.run("run", published.define(PAIR | fund))
    assert published.export("fund")["level"].tolist() == [1000 + 15 * n for n in range(6)]


@pytest.mark.system
def test_closes_adjusted_for_dividends_are_refused_by_a_price_index(desk):
    desk.load(securities=pair_securities())
    desk.load("--closes", "adjusted", prices=pair_prices())
    refusal = desk.refusal("run", desk.define(PAIR, variant="price"))
    assert "closes of A, B were loaded as adjusted for dividends" in refusal


def test_an_id_cannot_be_taken_twice(published):
    published.home.definitions.mkdir()
    published.define(PAIR).rename(published.home.definitions / "my file.yaml")
    assert "pair" in published.run("run", "pair").stdout
    assert "my file.yaml" in published.refusal("run", published.define(PAIR, base=1))
    assert "letter case" in published.refusal("run", published.define(PAIR, id="Pair"))


@pytest.mark.system
def test_two_files_with_one_id_stop_only_that_index(published, caplog):
    published.home.definitions.mkdir()
    for name, keys in {"pair": {}, "pair copy": {"base": 1}, "other": {"id": "other"}}.items():
        published.define(PAIR, **keys).rename(published.home.definitions / f"{name}.yaml")

    shown = {definition.id for definition in indices.known(published.home)}
    assert {"other", "awsusf"} <= shown
    assert "pair" not in shown  # Nor does the copy kept at its last run stand in.
    assert "pair.yaml both have the id pair" in caplog.text

    assert "pair copy.yaml and " in published.refusal("run", "pair")
    published.run("run", "other")
    assert published.export("other")["level"].tolist() == [100, 101.5, 103, 104.5, 106]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "soludpnx"], "Did you mean soludpnr?"),
        (["run", "nowhere/x.yaml"], "no definition file"),
        (["run", "pair", "--through", "01/02/2024"], "YYYY-MM-DD"),
        (["run", "pair", "--through", "2020-01-02"], "starts on 2024-03-04"),
        (["export", "pair", "level"], "Did you mean levels?"),
        (["export", "pair", 'levels"; DROP TABLE levels; --'], "has no table"),
        (["export", "../pair", "levels"], "no definition file"),
        (["export", "market", "price"], "prices"),
        (["export", "soludpnr", "levels"], "indexsmith run soludpnr"),
        (["export", "pair", "weights", "--as-of", "2024-01-01"], "applies to an index's levels"),
        (["export", "pair", "levels", "--as-of", "yesterday"], "cannot read yesterday"),
        (["restate", "pair", "--reason", " "], "say why"),
        (["restate", "soludpnr", "--reason", "x"], "published nothing"),
    ],
)
def test_a_mistaken_command_is_explained(published, words, message):
    assert message in published.refusal(*words)


def test_an_id_that_looks_like_a_formula_is_exported_as_text(desk):
    desk.load(prices=pair_prices().replace("A", "=1+1"))
    assert set(desk.export("market", "prices")["id"]) == {"'=1+1", "B"}


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from pipelines.cli import main; main(['--help'], standalone_mode=False); "
        "print(sorted({'dagster', 'cvxpy', 'pandera', 'pandas'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_its_help(desk, command):
    assert f" {command} [OPTIONS]" in desk.run(command, "--help").stdout


@pytest.mark.system
def test_real_prices_reach_their_checkpoints_through_dagster(desk, real_data):
    definition = real_data / "definitions" / "awsusf_2015.yaml"
    result = desk.run("run", definition, "--data", real_data / "etf")
    levels = desk.export("awsusf_2015").set_index("date")["unrounded"]
    expected = pd.read_csv(real_data / "checkpoints.csv").query("index == 'awsusf_2015'")
    assert levels[expected["date"]].tolist() == pytest.approx(list(expected["unrounded"]), abs=0.01)
    assert levels.index[-1] == "2025-11-28"
    assert "Proxies were used" in result.stderr
    assert "Proxies were used" in desk.run("export", "awsusf_2015", "weights").stderr
