import logging

import pandas as pd
import pytest

from indexsmith.downloads.catalogue import entry_for
from indexsmith.downloads.series import Request, Requirement
from indexsmith.market.inputs import PRICES
from indexsmith.store.market_store import MarketStore
from tests.indexsmith.downloads.vendors import home, vendors  # noqa: F401

# ruff: noqa: F811


@pytest.fixture(autouse=True)
def _confined_and_heard(vendors, monkeypatch):
    log = logging.getLogger("indexsmith")
    monkeypatch.setattr(log, "propagate", True)
    monkeypatch.setattr(log, "handlers", [])


@pytest.fixture
def store(home):
    return MarketStore(home.market)


@pytest.fixture
def download(vendors, tmp_path_factory):
    """One try at one series, without a store."""

    def download(id, table=PRICES, since="1970-01-02"):
        required = Requirement(
            table, id, pd.Timestamp("2024-01-02"), pd.Timestamp(vendors.now.date())
        )
        entry, cache = entry_for(required), tmp_path_factory.getbasetemp() / "yfinance"
        return entry.download(
            Request(required, entry.symbol, pd.Timestamp(since), vendors.now, cache)
        )

    return download
