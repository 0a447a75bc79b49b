import gc
import logging
import os
from functools import cache
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _spare_a_long_process():
    """The garbage collector would search every import again and again, and Dagster would read
    all its migrations for each SQLite file that it opens.
    """
    gc.freeze()
    gc.set_threshold(50_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ScriptDirectory, "from_config", cache(ScriptDirectory.from_config))
        yield
    gc.unfreeze()  # Or DuckDB reports its objects as leaked.


@pytest.fixture(scope="session")
def real_data():
    """Vendors' data, which may not be redistributed and so lives outside the repository."""
    default = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("INDEXSMITH_TEST_DATA", default))
    if not path.is_dir():
        pytest.skip(f"no real market data at {path}")
    return path


@pytest.fixture(autouse=True)
def _log_as_a_library():
    """The command line takes the log over, which would hide it from the next test's `caplog`."""
    log = logging.getLogger("indexsmith")
    log.handlers, log.propagate = [], True
    log.setLevel(logging.NOTSET)


def pytest_sessionfinish(session):
    """In CI a skip is a failure, so that missing data or a missing browser cannot pass unseen."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("INDEXSMITH_TEST_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nTests were skipped, which INDEXSMITH_TEST_NO_SKIPS forbids.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
