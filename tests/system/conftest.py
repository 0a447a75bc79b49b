"""A small simulated market, and a home at each step of its life."""

import datetime as dt
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
import yaml

from indexsmith.simulation.tables import simulate
from indexsmith.store.home import HomeFolder
from tests.system import homes, troubles
from tests.system.processes import succeed

BASKET = {
    "method": "basket",
    "currency": "USD",
    "start": dt.date(2023, 4, 3),
    "variant": "gross",
    "weights": {"SPY": 60, "TLT": 40},
    "rebalance": "month_end",
}
INDICES = {
    "new_york": {"calendar": "XNYS", "end": dt.date(2023, 7, 31)},
    "london": {"calendar": "XLON", "end": dt.date(2023, 6, 30)},
    "frankfurt": {"calendar": "XETR", "end": dt.date(2023, 6, 30)},
}
"""They have ended, so no schedule runs them. The first lacks the data for its last month."""


@dataclass(frozen=True)
class Files:
    data: Path
    """Closes through 2023-06-30."""
    correction: Path
    new_york: Path
    london: Path
    frankfurt: Path


@dataclass(frozen=True)
class Step:
    """A command, and what comes of it if nothing goes wrong."""

    arguments: tuple
    before: HomeFolder
    after: HomeFolder
    tables_before: dict
    tables: dict
    seconds: float


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.system)


@pytest.fixture
def home(tmp_path):
    return HomeFolder(tmp_path / "home")


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "data").mkdir()
    market = simulate(dt.date(2023, 1, 3), dt.date(2023, 6, 30), stocks=20)
    for name in ("prices", "actions", "securities", "fx"):
        market[name].to_csv(folder / "data" / f"{name}.csv", index=False)

    # On a rebalance day, so that every later level changes.
    prices = market["prices"]
    wrong = prices[(prices["id"] == "SPY") & (prices["date"] == "2023-04-28")]
    wrong.assign(close=wrong["close"] + 1).to_csv(folder / "prices.csv", index=False)

    for name, keys in INDICES.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump({"id": name, **BASKET, **keys}))
    return Files(folder / "data", folder / "prices.csv", *(folder / f"{n}.yaml" for n in INDICES))


@pytest.fixture(scope="session")
def steps(files, tmp_path_factory):
    commands = {
        "load": ("load", files.data),
        "first run": ("run", files.new_york, "--through", "2023-05-31"),
        "later run": ("run", "new_york"),
        "correction": ("load", files.correction),
        "restatement": ("restate", "new_york", "--reason", "The vendor corrected a close"),
    }
    folder = tmp_path_factory.mktemp("steps")
    found, before, clock = {}, HomeFolder(folder / "new"), folder / "seconds"
    tables = homes.tables(before)
    for name, arguments in commands.items():
        after = homes.copied(before, folder / name)
        succeed(after, *arguments, trouble=partial(troubles.time_to, clock))
        step = Step(arguments, before, after, tables, homes.tables(after), float(clock.read_text()))
        found[name], before, tables = step, after, step.tables
    return found
