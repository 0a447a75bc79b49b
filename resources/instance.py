"""The Dagster instance that lives in a home."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from dagster import DagsterInstance, DagsterInvalidConfigError
from sqlalchemy.exc import DatabaseError
from yaml import YAMLError

from indexsmith.errors import StoreError
from resources.database import taking_turns
from resources.home import VARIABLE, Home
from resources.run_locks import fail_abandoned_runs

EVENT_BATCH_SIZE = 1_000_000
"""Enough never to split a run's days: Dagster holds all their events in memory anyway."""


def environment(home: Home) -> dict[str, str]:
    """The variables to add to the environment of any process that uses the instance."""
    return {
        VARIABLE: str(home.path.absolute()),
        "DAGSTER_HOME": str(home.dagster.absolute()),
        "DAGSTER_EVENT_BATCH_SIZE": str(EVENT_BATCH_SIZE),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }


@contextmanager
def open_instance(home: Home) -> Iterator[DagsterInstance]:
    """The home's instance, created if need be. `environment` applies until it is closed."""
    with _exported(environment(home)), _load(home.dagster.absolute()) as instance:
        yield instance


def _load(folder: Path) -> DagsterInstance:
    settings = folder / "dagster.yaml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Two processes that both find no tables would both create them.
        with taking_turns(settings):
            _install(settings)
            instance = DagsterInstance.from_config(str(folder))
            fail_abandoned_runs(instance)
    except (DagsterInvalidConfigError, YAMLError) as error:
        raise StoreError(
            f"Dagster cannot follow {settings}: {error}\n"
            "Correct the file, or delete it to get the packaged one back."
        ) from error
    except OSError as error:
        raise StoreError(
            f"Cannot use {folder}: {error}. Check its permissions and the free space on its disk."
        ) from error
    except DatabaseError as error:
        raise StoreError(
            f"Cannot read Dagster's records in {folder}: {error.orig}. Restore the folder from a "
            "backup, or move it away: it holds the history of runs, but no prices or levels."
        ) from error
    return instance


def _install(settings: Path) -> None:
    """Install or update the packaged settings, unless the user has edited or replaced them."""
    packaged = files("resources").joinpath("dagster.yaml").read_bytes()
    receipt = settings.with_name(".installed.yaml")
    if settings.exists():
        current = settings.read_bytes()
        untouched = receipt.exists() and receipt.read_bytes() == current
        if current == packaged or not untouched:
            return
    for path in (settings, receipt):
        draft = path.with_name(path.name + ".new")
        draft.write_bytes(packaged)
        draft.replace(path)


@contextmanager
def _exported(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
