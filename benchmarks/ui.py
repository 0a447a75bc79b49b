"""The UI's first page after a backfill of thirty years, against its second.

    python -m benchmarks.ui

Each visit is a new Chromium, and lasts until the asset graph shows every stage's days as filled.
It needs the extra `dev`.
"""

import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.pipeline import FEW, command, defined, home_with
from indexsmith.simulation import FULL
from indexsmith.stages.chain import STAGES
from indexsmith.store.home import HomeFolder
from tests.system.browser import browsing
from tests.system.ui import serving

INDEX = "thirty_years"


def visit(address: str) -> float:
    with browsing(address, outside=[], width=2400) as page:
        began = time.perf_counter()
        page.goto(f"/locations/indexsmith/asset-groups/{INDEX}")
        expect(page.get_by_text("100% filled")).to_have_count(len(STAGES))
        return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        home = home_with(Path(folder), stocks=FEW)
        # With an end it has no schedule, whose ticks would compete with the page.
        command(home, "run", defined(home, extends="awsrsk", id=INDEX, end=f"{FULL.last}"))
        with serving(HomeFolder(home), home) as ui:
            first, second = visit(ui.address), visit(ui.address)
    print(f"First page {first:.1f} s, second {second:.1f} s: {first / second:.2f} times")


if __name__ == "__main__":
    main()
