"""The indices whose schedules may download: those that the user has fetched for."""

from pathlib import Path

from indexsmith.errors import StoreError
from indexsmith.store.home import HomeFolder


def folder(home: HomeFolder) -> Path:
    return home.path / "fetch"


def is_subscribed(home: HomeFolder, index_id: str) -> bool:
    return _marker(home, index_id).exists()


def subscribe(home: HomeFolder, index_id: str) -> None:
    marker = _marker(home, index_id)
    try:
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    except OSError as error:
        raise StoreError(
            f"Cannot write {marker}: {error.strerror}. Check the permissions and free space."
        ) from error


def _marker(home: HomeFolder, index_id: str) -> Path:
    return folder(home) / "subscribed" / index_id
