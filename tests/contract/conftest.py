"""The indices that the contract holds for, and the simulated market that they are tried on."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indexsmith import calculate
from indexsmith.definitions.catalogue import built_in_ids, example_ids
from indexsmith.market.inputs import COMPOSITIONS
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.simulation import TINY
from tests.contract.fitting import fitted
from tests.rule_books.strategies import TREND_REPLICATOR, trend_weights

# To put another index under contract, add its id or the path of its definition.
INDICES = [
    *built_in_ids(),
    *example_ids(),
    TREND_REPLICATOR,
]

KNOWN_FROM = {"actions": "ex_date", "fundamentals": "published"}
"""The column that says when a row became known, where that is not `date`."""


def pytest_collection_modifyitems(items):
    """Each index takes seconds, so `make test` takes only the five guidelines."""
    for item in items:
        if item.path.parent == Path(__file__).parent and "definition" in item.fixturenames:
            index = item.callspec.params["definition"]
            if index not in built_in_ids() or index == "smidai2_gross":
                item.add_marker(pytest.mark.system)


def known_from(name, rows):
    """Securities and proxies have no date: they were always known."""
    return rows.get(KNOWN_FROM.get(name, "date"), pd.Series(pd.Timestamp.min, rows.index))


@pytest.fixture(scope="session")
def tiny_tables():
    tables = TINY.tables()
    supplied = [tables.get("compositions", COMPOSITIONS.empty()), trend_weights(tables["prices"])]
    return tables | {"compositions": COMPOSITIONS.join(supplied)}


@pytest.fixture(scope="session")
def tables_as_of(tiny_tables):
    """Gives the input tables as they were known on the evening of a day."""

    def cut(day):
        return {
            name: rows[known_from(name, rows) <= pd.Timestamp(day)].reset_index(drop=True)
            for name, rows in tiny_tables.items()
        }

    return cut


@pytest.fixture(scope="session")
def tables_changed_after(tiny_tables):
    """Gives the input tables with other numbers in every row that became known after a day."""

    def change(day):
        rng = np.random.default_rng(0)
        tables = {}
        for name, rows in tiny_tables.items():
            later = known_from(name, rows) > pd.Timestamp(day)
            changed = {
                column: values.mask(later, values * rng.uniform(0.9, 1.1, len(rows)))
                for column, values in rows.select_dtypes("float").items()
            }
            tables[name] = rows.assign(**changed)
        return tables

    return change


@pytest.fixture(scope="session", params=INDICES, ids=lambda index: Path(index).stem)
def definition(request):
    """An index's keys, fitted to the tiny market's dates."""
    return fitted(str(request.param))


@pytest.fixture(scope="session")
def whole(definition, tiny_tables):
    """The `Result` of one calculation over all the data."""
    return calculate(definition, from_clean_tables(tiny_tables))


@pytest.fixture(scope="session")
def review_days(whole):
    """A selection day, its rebalance day, and the day after, which is inside any phase-in."""
    days = pd.DatetimeIndex(whole.levels["date"])
    targets = whole.table("targets")
    review = targets.iloc[min(targets["date"].searchsorted(days[1]), len(targets) - 1)]
    rebalance = days.searchsorted(review["rebalance_date"])  # Under an overlay it may be earlier.
    return days[rebalance : rebalance + 2].union([max(review["date"], days[0])])


@pytest.fixture(scope="session")
def telling_days(whole, review_days):
    """Days on which a calculation that stops is most likely to differ from one that goes on."""
    days = pd.DatetimeIndex(whole.levels["date"])
    adjustments = whole.table("adjustments").drop_duplicates("type").set_index("type")["date"]
    chosen = [
        days[0],
        *review_days,
        *adjustments.filter(["split", "proxy_handover", "replacement"]),
        # LIBOR has just ended; and on the 4th, New York is closed while Europe is open.
        days[days <= "2023-07-04"][-1],
    ]
    return days[days.isin(chosen)]
