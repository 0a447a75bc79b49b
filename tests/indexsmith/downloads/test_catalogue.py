from pathlib import Path

import pandas as pd
import yaml

from indexsmith.definitions.catalogue import load_definition
from indexsmith.downloads import catalogue
from indexsmith.downloads.requirements import needs_of, required_series
from indexsmith.market.market import Market
from indexsmith.readers.market_data import MarketData


def test_smidai2_has_a_source_or_a_proxy_for_every_series():
    index, market = load_definition("smidai2"), Market.of(MarketData())
    requirements = required_series(
        index, needs_of(index, market), market, pd.Timestamp("2024-03-28")
    )
    entries = {required.id: catalogue.entry_for(required) for required in requirements}
    licensed = {id: entry.proxy for id, entry in entries.items() if not entry.free}
    assert licensed == {"STRGVTTR": "XLV", "US0003M": "DGS3MO"}
    assert [id for id, entry in entries.items() if entry.vendor != "Yahoo"] == ["US0003M", "SOFR"]
    assert "CASH" not in entries


def test_the_docs_state_every_proxy():
    listed = yaml.safe_load(Path(catalogue.__file__).with_suffix(".yaml").read_text())
    lines = (Path(__file__).parents[3] / "docs" / "fetch.md").read_text().splitlines()
    for id, entry in (listed["prices"] | listed["rates"]).items():
        if "proxy" in entry:
            assert any(
                row.startswith(f"| `{id}`") and f"`{entry['proxy']}`" in row for row in lines
            )
