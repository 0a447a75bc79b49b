"""Where an index stands, in a line."""

from dataclasses import dataclass

from indexsmith.core.settings import Day
from indexsmith.desk.publication import Publication
from indexsmith.market.inputs import SIMULATED
from indexsmith.records.levels import LEVELS
from indexsmith.records.raw_prices import SECURITIES
from indexsmith.records.total_returns import PROXIED


@dataclass(frozen=True)
class LastLevel:
    date: Day
    level: str
    """With its published decimals."""
    status: str
    inputs: str


def last_level(index: Publication) -> LastLevel | None:
    if not index.has_published:
        return None
    levels, securities, proxied = index.store.tables(LEVELS, SECURITIES, PROXIED).values()
    last = levels.iloc[-1]
    labels = {"simulated": (securities["source"] == SIMULATED).any(), "proxies": len(proxied)}
    return LastLevel(
        last["date"],
        f"{last['level']:.{index.definition.on(last['date']).level_decimals}f}",
        last["status"],
        ", ".join(label for label, applies in labels.items() if applies) or "as loaded",
    )
