"""The Dagster instance that lives in a home."""

import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import click
from dagster import DagsterInstance, DagsterInvalidConfigError
from dagster._core.instance import InstanceRef
from yaml import YAMLError

from indexsmith.errors import IndexsmithError, StoreError
from indexsmith.store.database import is_out_of_space, out_of_space, replace_file, taking_turns
from indexsmith.store.home import VARIABLE, HomeFolder
from resources.cluster import Cluster
from resources.run_locks import RunLocks

EVENT_BATCH_SIZE = 1_000_000
"""Enough never to split a run's days: Dagster holds all their events in memory anyway."""


def environment(home: HomeFolder) -> dict[str, str]:
    """The variables to add to the environment of any process that uses the instance."""
    return {
        VARIABLE: str(home.path.absolute()),
        "DAGSTER_HOME": str(home.dagster.absolute()),
        "DAGSTER_EVENT_BATCH_SIZE": str(EVENT_BATCH_SIZE),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        **Cluster(home).environment(),
    }


@contextmanager
def open_instance(home: HomeFolder) -> Iterator[DagsterInstance]:
    """The home's instance, created if need be. `environment` applies until it is closed."""
    folder, packaged = home.dagster.absolute(), _packaged(home)
    with _exported(environment(home)), explained(home), _load(folder, packaged) as instance:
        yield instance


class HomeInstance(DagsterInstance):
    """Gives Dagster's own commands the home's instance, in place of a temporary one.

    Without DAGSTER_HOME, they read the working folder's dagster.yaml, which names this class.
    """

    config_defaults = staticmethod(InstanceRef.config_defaults)

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        return {}

    def __new__(cls, *temporary: Any, **parts: Any) -> DagsterInstance:  # type: ignore[misc]
        home = HomeFolder.current()
        try:
            with explained(home):
                os.environ.update(environment(home))  # For good: the command's children need it.
                return _load(home.dagster.absolute(), _packaged(home))
        except IndexsmithError as refusal:
            raise click.ClickException(str(refusal)) from None


def is_own_instance(home: HomeFolder) -> bool:
    """Whether this process belongs to the home's instance, and not to a team's."""
    return Path(os.environ.get("DAGSTER_HOME", "")).resolve() == home.dagster.resolve()


@contextmanager
def explained(home: HomeFolder) -> Iterator[None]:
    """A fault of the instance's storage becomes a refusal that names it."""
    with Cluster(home).explained(), _explained(home.dagster.absolute()):
        yield


def _packaged(home: HomeFolder) -> str:
    """The name of the settings that suit the home."""
    if not (cluster := Cluster(home)).addresses.exists():
        return "dagster.yaml"
    cluster.check_usable()
    return "cluster.yaml"


def _load(folder: Path, packaged: str = "dagster.yaml") -> DagsterInstance:
    settings = folder / "dagster.yaml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Two processes that both find no tables would both create them.
        with taking_turns(settings):
            _install(settings, packaged)
            with _all_or_nothing(folder):
                instance = DagsterInstance.from_config(str(folder))
            RunLocks(instance).fail_abandoned()
    except (DagsterInvalidConfigError, YAMLError) as error:
        raise StoreError(
            f"Dagster cannot follow {settings}: {error}\n"
            "Correct the file, or delete it to get the packaged one back."
        ) from error
    except OSError as error:
        if is_out_of_space(error):
            raise
        raise StoreError(f"Cannot use {folder}: {error}. Check its permissions.") from error
    return instance


@contextmanager
def _all_or_nothing(folder: Path) -> Iterator[None]:
    """Dagster creates its tables one by one, and never completes a set that a crash cut short."""
    unfinished, databases = folder / ".creating", [folder / "history", folder / "schedules"]
    if unfinished.exists():
        for each in databases:
            shutil.rmtree(each, ignore_errors=True)
    elif not any(each.exists() for each in databases):
        unfinished.touch()
    yield
    unfinished.unlink(missing_ok=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    """Dagster wraps a fault of its files in whichever error suits the place where it struck."""
    try:
        yield
    except IndexsmithError:
        raise
    except Exception as error:
        for cause in _causes(error):
            if is_out_of_space(cause):
                raise out_of_space(folder) from error
            if isinstance(cause, sqlite3.OperationalError):
                # SQLite reports most writes to a full disk as a plain I/O error.
                raise StoreError(
                    f"Cannot write Dagster's records in {folder}: {cause}. Nothing stored was "
                    "lost. Check whether the disk is full, and the permissions, and try again."
                ) from error
            if type(cause) is sqlite3.DatabaseError:
                raise StoreError(
                    f"Cannot read Dagster's records in {folder}: {cause}. Restore the folder from "
                    "a backup, or move it away: it holds the history of runs, but no prices or "
                    "levels."
                ) from error
        raise


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    # Dagster raises a step's error again from its own wrapper, which closes the chain in a circle.
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _install(settings: Path, name: str) -> None:
    """Install or update the packaged settings, unless the user has edited or replaced them."""
    packaged = files("resources").joinpath(name).read_bytes()
    receipt = settings.with_name(".installed.yaml")
    if settings.exists():
        current = settings.read_bytes()
        untouched = receipt.exists() and receipt.read_bytes() == current
        if current != packaged and not untouched:
            return
    for path in (settings, receipt):
        if not path.exists() or path.read_bytes() != packaged:
            replace_file(path, packaged)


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
