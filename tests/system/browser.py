"""Headless Chromium that can reach one server and nothing else."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.system.processes import PATIENCE

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def chromium():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser")
    path = next(filter(None, map(shutil.which, names)), None)
    return path or pytest.skip("no Chromium on PATH or in $CHROMIUM")


@contextmanager
def browsing(address, outside, width=1600, height=1000):
    """A page. Requests to any other address are aborted, and added to `outside`."""

    def abort(route):
        outside.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        page = browser.new_page(base_url=address, viewport={"width": width, "height": height})
        page.route(lambda url: not url.startswith(f"{address}/"), abort)
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
        yield page
        browser.close()
