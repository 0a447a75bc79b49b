"""The UI, clicked through in Chromium. One server and one page serve every test, in any order."""

import re
import shutil
from urllib.parse import quote

import pytest
from pandas.testing import assert_frame_equal
from playwright.sync_api import expect

import indexsmith
from indexsmith.records.levels import LEVELS
from indexsmith.stages.chain import STAGES
from indexsmith.store.index_store import IndexStore
from tests.system import homes
from tests.system.browser import browsing, chromium
from tests.system.processes import eventually
from tests.system.ui import serving

TRADING_DAYS = 82
"""In New York, from April to July 2023."""


@pytest.fixture(scope="module")
def home(files, steps, tmp_path_factory):
    """new_york is published through May. The other indices have never run."""
    home = homes.copied(steps["first run"].after, tmp_path_factory.mktemp("browser") / "home")
    home.definitions.mkdir(exist_ok=True)
    for path in (files.london, files.frankfurt):
        shutil.copy(path, home.definitions)
    for name in ("gap", "young"):
        keys = f"extends: london\nid: {name}\nend: 2023-07-31\n"
        (home.definitions / f"{name}.yaml").write_text(keys)
    return home


@pytest.fixture(scope="module")
def page(home):
    chromium()
    outside = []
    with serving(home, home.path.parent) as ui, browsing(ui.address, outside) as page:
        yield page
    assert outside == []
    assert len(ui.output.read_text().splitlines()) == 3, "runs should leave the terminal quiet"


@pytest.fixture
def launch(page, home):
    """Materialise some indices, and give the runs that it took."""

    def launch(*indices, days=None):
        earlier = {run.run_id for run in instance.get_runs()}
        page.goto("/asset-groups~" + quote(" or ".join(f"group:{name}" for name in indices)))
        page.get_by_role("button", name="Materialize").first.click()
        dialog = page.get_by_role("dialog")
        expect(dialog).to_contain_text(f"materialize {len(STAGES) * len(indices)} assets")
        if days:
            dialog.get_by_role("textbox").fill(days)
            dialog.get_by_role("textbox").press("Enter")
        dialog.get_by_role("button", name=re.compile("^Launch")).click()
        expect(dialog).to_be_hidden()

        def finished():
            busy = [each for each in instance.get_backfills() if each.status.name == "REQUESTED"]
            runs = [run for run in instance.get_runs() if run.run_id not in earlier]
            return not busy and all(run.is_finished for run in runs) and runs

        return eventually(finished, "the runs to end")

    with homes.as_left(home) as instance:
        yield launch


def assert_published(home, files, name, through):
    market = indexsmith.MarketData.read(files.data)
    expected = indexsmith.calculate(getattr(files, name), market).levels
    published = IndexStore(home.index(name)).rows(LEVELS)
    assert_frame_equal(published, expected[expected["date"] <= through], check_exact=True)


def test_the_graph_shows_the_chain(page):
    page.goto("/locations/indexsmith/asset-groups/new_york")
    for name in ("prices", *(stage.STAGE for stage in STAGES)):
        expect(page.get_by_text(name, exact=True).first).to_be_visible()


def test_an_asset_shows_its_metadata_partitions_and_checks(page, home):
    levels = IndexStore(home.index("new_york")).rows(LEVELS)
    last = levels.iloc[-1]

    page.goto("/assets/new_york/levels")
    expect(page.locator("body")).to_contain_text(re.compile(rf"Row count\s*{len(levels)}"))
    expect(page.get_by_role("row", name="last level")).to_contain_text(f"{last['level']:g}")
    expect(page.get_by_role("row", name="preview")).to_contain_text(f"{last['date']:%F}")
    expect(page.get_by_role("row", name=re.compile("^unrounded"))).to_contain_text("DOUBLE")

    page.get_by_role("tab", name="Partitions").click()
    expect(page.get_by_text(f"Materialized ({len(levels)})")).to_be_visible()
    expect(page.get_by_text(f"Missing ({TRADING_DAYS - len(levels)})")).to_be_visible()

    page.goto("/assets/new_york/raw_prices?view=checks&checkDetail=schema")
    expect(page.get_by_text("pass their pandera schemas")).to_be_visible()
    expect(page.get_by_text("Passed", exact=True)).to_be_visible()


def test_a_partition_and_then_a_range_take_one_run_each(launch, home, files):
    for days, last in [("2023-06-01", "2023-06-01"), ("[2023-06-02...2023-06-30]", "2023-06-30")]:
        [run] = launch("new_york", days=days)
        assert run.is_success
        assert_published(home, files, "new_york", last)


def test_a_backfill_of_two_calendars_is_one_run_per_index(launch, home, files):
    runs = launch("london", "frankfurt")
    indices = sorted(sorted({key.path[0] for key in run.asset_selection}) for run in runs)
    assert indices == [["frankfurt"], ["london"]]
    assert all(run.is_success for run in runs)
    for name in ("london", "frankfurt"):
        assert_published(home, files, name, "2023-06-30")


def test_a_range_that_starts_too_late_says_so_on_the_page_of_its_run(launch, page, home):
    [run] = launch("gap", days="2023-04-05")
    assert run.is_failure
    assert not IndexStore(home.index("gap")).progress().reached
    page.goto(f"/runs/{run.run_id}?logs={quote('type:STEP_FAILURE')}")
    expect(page.get_by_text("that would leave a gap from 2023-04-03").first).to_be_visible()


def test_a_range_past_the_data_leaves_the_rest_missing_and_says_why(launch, page, home):
    [run] = launch("young", days="[2023-04-03...2023-07-31]")
    assert run.is_success
    assert f"{IndexStore(home.index('young')).progress().published:%F}" == "2023-06-30"
    page.goto("/assets/young/levels?view=partitions&partition=2023-07-03")
    expect(page.get_by_text("Missing (21)")).to_be_visible()  # London's days in July.
    page.goto("/assets/young/levels?view=events")
    expect(page.get_by_text("2023-07-03 waits for the close of").first).to_be_visible()
