"""Downloading all that an index needs."""

from collections import defaultdict
from datetime import UTC, datetime

import pandas as pd

from indexsmith.downloads import subscriptions
from indexsmith.downloads.downloader import Downloader
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.requirements import needs_of, required_fx, required_series
from indexsmith.downloads.series import Requirement
from indexsmith.downloads.shortfall import check_history
from indexsmith.errors import listing
from indexsmith.market.market import Market
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.stages.definition import Definition
from indexsmith.store.database import taking_turns
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore


def fetch(home: HomeFolder, definition: Definition, now: datetime | None = None) -> None:
    """Bring the inputs of an index, and of those that it holds, up to date.

    Every series that comes whole is stored. A `FetchError` then names the others.
    """
    now = (now or datetime.now(UTC)).astimezone(UTC)
    today = pd.Timestamp(now.date())
    family, market = _family(definition), _market(home)
    requirements = [required_series(each, needs_of(each, market), market, today) for each in family]
    subscriptions.subscribe(home, definition.id)

    downloader = Downloader(home, now)
    with taking_turns(subscriptions.folder(home) / "downloads"):
        read = [_download(downloader, *pair) for pair in zip(family, requirements, strict=True)]
        market = _market(home)  # Only now are the currencies known.
        for member, series in zip(family, read, strict=True):
            for required in required_fx(member, series, market):
                downloader.update(required)
    if downloader.failures:
        raise _failure(definition, downloader.failures)
    for member in family:
        check_history(member, market, today)


def _download(
    downloader: Downloader, definition: Definition, requirements: list[Requirement]
) -> list[Requirement]:
    """These series and their proxies. A held index is calculated, so only its currency matters."""
    return [
        each
        for required in requirements
        for each in (
            [required] if required.id in definition.indices else downloader.with_proxies(required)
        )
    ]


def _family(definition: Definition) -> list[Definition]:
    return list({each.id: each for each in [*definition.held_indices(), definition]}.values())


def _market(home: HomeFolder) -> Market:
    return Market.of(from_clean_tables(MarketStore(home.market).read_all()))


def _failure(definition: Definition, failures: dict[str, str]) -> FetchError:
    ids_by_reason = defaultdict(list)
    for id, reason in failures.items():
        ids_by_reason[reason].append(id)
    return FetchError(
        "\n  ".join(
            [
                f"{definition.id}: nothing was stored for {len(failures)} of its series.",
                *(f"{listing(ids, 40)}: {reason}" for reason, ids in ids_by_reason.items()),
                "Fetch again later, or load these from a file with `indexsmith load`.",
            ]
        )
    )
