"""What the demo tells a new user to do, done in Chromium with the default choices."""

import re

from playwright.sync_api import expect

from indexsmith.definitions.catalogue import built_in_ids
from indexsmith.records.levels import LEVELS
from indexsmith.store.index_store import IndexStore
from tests.system import homes
from tests.system.browser import browsing, chromium
from tests.system.processes import eventually, succeed
from tests.system.ui import serving


def last_days(home):
    return {f"{IndexStore(home.index(name)).progress().published:%F}" for name in built_in_ids()}


def test_the_last_month_is_materialised_read_and_plotted_and_a_definition_appears(home, tmp_path):
    chromium()
    assert "Click Lineage, Materialize all, then Launch backfill." in succeed(home, "demo").err
    demo = home.demo
    assert last_days(demo) == {"2025-11-28"}

    with serving(home, tmp_path, "--demo") as ui, browsing(ui.address, outside=[]) as page:
        page.goto("/")
        page.get_by_role("link", name="Lineage").click()
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_role("button", name="Launch backfill").click()
        expect(page.get_by_role("dialog")).to_be_hidden()
        with homes.as_left(demo) as instance:
            [backfill] = eventually(instance.get_backfills, "the backfill")
            eventually(lambda: last_days(demo) == {"2025-12-31"}, "the last month")
            eventually(
                lambda: instance.get_backfill(backfill.backfill_id).backfill_end_timestamp,
                "its end",
            )
            assert instance.get_backfill(backfill.backfill_id).status.name == "COMPLETED_SUCCESS"
        assert all((demo.files / name / "2025-12-31").is_dir() for name in built_in_ids())

        levels = IndexStore(demo.index("awsrsk")).rows(LEVELS).set_index("date")["level"]
        page.goto("/assets/awsrsk/levels?view=partitions&partition=2025-12-10")
        row = page.get_by_role("row", name=re.compile("^level"))
        expect(row).to_contain_text(f"{levels['2025-12-10']:g}")

        page.goto("/assets/awsrsk/levels")
        link = page.get_by_role("row", name="fact sheet").get_by_role("link").first
        assert re.search("31 Dec(ember)? 2025", page.request.get(link.get_attribute("href")).text())
        with page.expect_response(re.compile("op=AssetPartitionEventsQuery")) as reply:
            page.get_by_role("button", name="Plots").click()
        drawn = reply.value.json()["data"]["assetNodeOrError"]["latestMaterializationByPartition"]
        points = [
            entry for day in drawn for entry in day["metadataEntries"] if entry["label"] == "level"
        ]
        assert [point["floatValue"] for point in points] == levels.tail(120).tolist()
        expect(page.locator("canvas").first).to_be_visible()

        page.get_by_role("link", name="Lineage").first.click()
        expect(page.get_by_text("awsusf").first).to_be_visible()
        (demo.definitions / "newcomer.yaml").write_text("{extends: soludpnr, id: newcomer}")
        expect(page.get_by_text("newcomer").first).to_be_visible()
