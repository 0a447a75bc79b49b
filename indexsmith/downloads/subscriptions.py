"""The indices whose schedules may download: those that the user has fetched for."""

from pathlib import Path

from indexsmith.errors import StoreError
from indexsmith.store.home import HomeFolder


def folder(home: HomeFolder) -> Path:
    return home.path / "fetch"


def is_subscribed(home: HomeFolder, index_id: str) -> bool:
    return marker(home, index_id).exists()


def subscribe(home: HomeFolder, index_id: str) -> None:
    path = marker(home, index_id)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    except OSError as error:
        raise StoreError(
            f"Cannot write {path}: {error.strerror}. Check the permissions and free space."
        ) from error


def marker(home: HomeFolder, index_id: str) -> Path:
    return folder(home) / "subscribed" / index_id
