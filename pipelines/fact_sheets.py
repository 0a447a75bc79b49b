"""Fact sheets for the UI to link to, made as they are asked for. No page may link to a file."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import dagster as dg

from indexsmith.errors import IndexsmithError
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from resources.servers import LOOPBACK

VARIABLE = "INDEXSMITH_REPORTS_URL"
"""Where `<id>.html` is served. `indexsmith ui` sets it, and a team may serve `<home>/reports`."""


def link(home: HomeFolder, index_id: str) -> dg.MetadataValue[Any]:
    name = f"{index_id}.html"
    if address := os.environ.get(VARIABLE):
        return dg.MetadataValue.url(f"{address.rstrip('/')}/{name}")
    return dg.MetadataValue.path(home.path / "reports" / name)


@contextmanager
def serving(home: HomeFolder) -> Iterator[str]:
    """Gives the address, which is on this machine only."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            # Another site's page could reach this one under a name of its own.
            ours = self.headers["Host"] == host
            status, kind, text = _page(home, self.path if ours else "")
            self.send_response(status)
            self.send_header("Content-Type", f"text/{kind}; charset=utf-8")
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, format: str, *args: Any) -> None:
            """The terminal stays quiet."""

    with ThreadingHTTPServer((LOOPBACK, 0), Handler) as server:
        host = f"{LOOPBACK}:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://{host}"
        finally:
            server.shutdown()


def _page(home: HomeFolder, path: str) -> tuple[HTTPStatus, str, str]:
    from indexsmith.reports.factsheet import fact_sheet

    stores = {f"/{store.stem}.html": store for store in home.indices.glob("*.duckdb")}
    if path not in stores:
        return HTTPStatus.NOT_FOUND, "plain", "This index has published nothing. Materialise it."
    store = IndexStore(stores[path])
    try:
        return HTTPStatus.OK, "html", fact_sheet(store.chain(), store.record("restatements"))
    except IndexsmithError as refusal:
        return HTTPStatus.CONFLICT, "plain", str(refusal)
