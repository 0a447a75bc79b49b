import pytest

from tests.desk import DAYS, PAIR, Desk, pair_prices, pair_securities


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="session")
def _first_week(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("first_week"))
    desk.load(prices=pair_prices(DAYS[:5]), securities=pair_securities())
    desk.run("run", desk.define(PAIR))
    return desk


@pytest.fixture
def published(_first_week, tmp_path):
    """A desk at which the index `pair` has published its first week."""
    return _first_week.copy_to(tmp_path)
