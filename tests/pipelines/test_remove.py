import json

import dagster as dg
import pandas as pd
import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import indices
from indexsmith.desk.agent import agents_in
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.store.home import HomeFolder
from resources.instance import open_instance
from tests.desk import PAIR, Desk, pair_prices, pair_securities
from tests.operations import publish, store_closes


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    store_closes(desk.home, "2024-03-04")
    definition = load_definition(PAIR)
    indices.remember(desk.home, definition)
    DailyFolders(publish(desk.home, definition, "2024-03-04")).bring_up_to_date()
    return desk


def test_an_index_is_archived_whole_once_nothing_depends_on_it(desk):
    desk.home.definitions.mkdir()
    other = desk.home.definitions / "other.yaml"
    other.write_text(json.dumps(PAIR | {"id": "other", "indices": {"A": "pair"}}))
    assert "pair is held by other" in desk.refusal("remove", "pair", "--reason", "A mistake")
    other.write_text("{extends: pair, id: other}")
    assert "extended by" in desk.refusal("remove", "pair", "--reason", "A mistake")
    desk.run("remove", "other", "--reason", "Never run")

    archive = HomeFolder.at(desk.run("remove", "pair", "--reason", "A mistake").stdout.strip())
    assert json.loads((archive.path / "removal.json").read_text())["reason"] == "A mistake"
    assert (archive.files / "pair/2024-03-04/level.csv").exists()
    assert not [*desk.home.files.iterdir(), *desk.home.definitions.iterdir()]
    assert "There is no index pair" in desk.refusal("remove", "pair", "--reason", "Again")
    desk.home = archive
    assert desk.export("pair")["level"].tolist() == [100]


@pytest.mark.system
def test_versions_are_removed_before_the_index_that_they_follow(desk):
    keys = {key: value for key, value in PAIR.items() if key != "weights"}
    keys |= {"id": "top", "method": "selection", "universe": ["A", "B"]}
    desk.home.definitions.mkdir()
    path = desk.home.definitions / "top.yaml"
    path.write_text(json.dumps(keys | {"versions": {"top_pr": {"variant": "price"}}}))
    for each in indices.find_together(desk.home, ["top"]):
        publish(desk.home, each, "2024-03-04")
    assert "Remove top_pr first" in desk.refusal("remove", "top", "--reason", "A mistake")
    for name in ("top_pr", "top"):
        desk.run("remove", name, "--reason", "A mistake")
    assert not path.exists()


def test_daily_files_do_not_outlive_a_deleted_store(desk):
    desk.home.index("pair").unlink()
    with agents_in(desk.home) as agents:
        agents.of(load_definition(PAIR))
    assert not (desk.home.files / "pair").exists()
    assert len(list(desk.home.archive.glob("pair/*/files/pair/2024-03-04/level.csv"))) == 1


@pytest.mark.system
def test_the_id_of_a_removed_index_can_be_used_again(tmp_path):
    desk = Desk(tmp_path)
    desk.load(prices=pair_prices(), securities=pair_securities())
    desk.run("run", desk.define(PAIR), "--through", "2024-03-06")
    desk.run("remove", "pair", "--reason", "Wrong weights")
    desk.run("run", desk.define(PAIR, weights={"A": 3, "B": 1}), "--through", "2024-03-05")

    [level] = desk.home.files.glob("pair/*/level.csv")
    assert pd.read_csv(level)["level"].item() == 0.75 * 101 + 0.5 * 51
    with open_instance(desk.home) as instance:
        recorded = instance.get_materialized_partitions(dg.AssetKey(["pair", "levels"]))
    assert recorded == {"2024-03-04", "2024-03-05"}
