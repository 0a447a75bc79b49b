import datetime as dt
import shutil
from pathlib import Path

import pandas as pd
import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import daily_folders
from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.errors import StoreError
from tests.desk import DAYS, PAIR, pair_prices, pair_securities
from tests.operations import publish

TABLES = ("actions", "announcements", "closing", "findings", "level", "opening", "pro_forma")


def levels(desk):
    folders = sorted((desk.home.files / "pair").glob("2*"))
    return {each.name[5:]: pd.read_csv(each / "level.csv")["level"].item() for each in folders}


def test_a_backfill_writes_its_last_day_in_both_formats(published):
    folder = published.home.files / "pair" / "2024-03-08"
    assert levels(published) == {"03-08": 106}
    assert sorted(path.name for path in folder.iterdir()) == [
        f"{table}.{suffix}" for table in TABLES for suffix in ("csv", "parquet")
    ]
    assert "2024-03-08,pair,106.00," in (folder / "level.csv").read_text()
    opening = pd.read_parquet(folder / "opening.parquet")
    assert opening[["opening_date", "id", "price", "shares"]].values.tolist() == [
        [dt.date(2024, 3, 11), "A", 104, 0.5],
        [dt.date(2024, 3, 11), "B", 54, 1],
    ]


@pytest.mark.system
def test_new_days_are_written_and_a_restatement_rewrites_or_withdraws_them(published):
    published.load(prices=pair_prices(DAYS[5:8]))
    DailyFolders(publish(published.home, load_definition(PAIR), DAYS[7])).bring_up_to_date()
    assert levels(published) == {"03-08": 106, "03-11": 107.5, "03-12": 109, "03-13": 110.5}

    published.load(
        actions=[{"ex_date": "2024-03-11", "id": "B", "type": "stock_dividend", "ratio": 0.01}]
    )
    definition = published.define(PAIR, disrupted=["2024-03-12"])
    published.run("restate", definition, "--reason", "A missed action")
    assert levels(published) == {"03-08": 106, "03-11": 108.05, "03-13": 111.07}
    eve = pd.read_csv(published.home.files / "pair" / "2024-03-08" / "opening.csv")
    assert eve["shares"].tolist() == [0.5, 1.01]


@pytest.mark.system
def test_files_that_cannot_be_written_leave_the_level_published(published):
    shutil.rmtree(published.home.files)
    published.home.files.write_text("in the way")
    published.load(prices=pair_prices(DAYS[5:6]))
    assert "daily files are not written" in published.run("run", "pair").stderr
    assert published.export("pair")["level"].iloc[-1] == 107.5

    published.home.files.unlink()
    published.run("run", "pair")
    assert levels(published) == {"03-11": 107.5}


def test_a_long_stretch_gets_files_for_its_latest_days(published, monkeypatch):
    monkeypatch.setattr(daily_folders, "LONGEST_CATCH_UP", 2)
    published.load(prices=pair_prices(DAYS[5:10]))
    DailyFolders(publish(published.home, load_definition(PAIR), DAYS[9])).bring_up_to_date()
    assert list(levels(published)) == ["03-08", "03-14", "03-15"]


def test_a_folder_that_a_crash_left_half_replaced_is_written_again(published, monkeypatch):
    folders = DailyFolders(Agent(published.home, load_definition(PAIR)))
    (folders.path / ".written.json").unlink()
    rename = Path.rename

    def fail_on_draft(source, target):
        if source.name == ".draft":
            raise OSError(28, "No space left on device")
        return rename(source, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "rename", fail_on_draft)
        with pytest.raises(StoreError, match="No space left"):
            folders.bring_up_to_date()
    assert levels(published) == {}
    folders.bring_up_to_date()
    assert sorted(path.name for path in folders.path.iterdir()) == [".written.json", "2024-03-08"]


def test_any_published_day_is_written_on_demand(published):
    folder = published.run("files", "pair", "2024-03-05").stdout.strip()
    assert folder == str(published.home.files / "pair" / "2024-03-05")
    assert levels(published) == {"03-05": 101.5, "03-08": 106}
    assert "from 2024-03-04 to 2024-03-08" in published.refusal("files", "pair", "2024-03-09")


def test_a_name_cannot_run_as_a_formula_in_a_spreadsheet(desk):
    desk.load(prices=pair_prices(DAYS[:1]), securities=pair_securities().assign(name="=1+1"))
    [folder] = DailyFolders(publish(desk.home, load_definition(PAIR), DAYS[0])).bring_up_to_date()
    assert set(pd.read_csv(folder / "closing.csv")["name"]) == {"'=1+1"}
    assert set(pd.read_parquet(folder / "closing.parquet")["name"]) == {"=1+1"}
