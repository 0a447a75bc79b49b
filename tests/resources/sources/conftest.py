import logging

import pandas as pd
import pytest

from indexsmith.inputs import PRICES
from resources.market_store import MarketStore
from resources.sources.catalogue import entry_for
from resources.sources.series import Request, Want
from tests.resources.sources.vendors import home, vendors  # noqa: F401


@pytest.fixture(autouse=True)
def _confined_and_heard(vendors, monkeypatch):  # noqa: F811
    log = logging.getLogger("indexsmith")
    monkeypatch.setattr(log, "propagate", True)
    monkeypatch.setattr(log, "handlers", [])


@pytest.fixture
def store(home):  # noqa: F811
    return MarketStore(home.market)


@pytest.fixture
def download(vendors, tmp_path_factory):  # noqa: F811
    """One try at one series, without a store."""

    def download(id, table=PRICES, since="1970-01-02"):
        want = Want(table, id, pd.Timestamp("2024-01-02"), pd.Timestamp(vendors.now.date()))
        entry, cache = entry_for(want), tmp_path_factory.getbasetemp() / "yfinance"
        return entry.download(Request(want, entry.symbol, pd.Timestamp(since), vendors.now, cache))

    return download
