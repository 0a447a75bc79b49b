"""Downloading all that an index needs."""

from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pandas as pd

from indexsmith.downloads import subscriptions
from indexsmith.downloads.catalogue import lateness_of
from indexsmith.downloads.downloader import Downloader
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.requirements import needs_of, required_fx, required_series
from indexsmith.downloads.series import Requirement
from indexsmith.downloads.shortfall import check_history
from indexsmith.errors import DataError, listing
from indexsmith.market.market import InputTables, Market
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
    if downloader.failures or downloader.awaited:
        raise _failure(definition, downloader)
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


def _failure(definition: Definition, downloader: Downloader) -> FetchError:
    lines = []
    outcomes = {"nothing was": downloader.failures, "not every day was": downloader.awaited}
    for outcome, reasons in ((key, each) for key, each in outcomes.items() if each):
        ids_by_reason = defaultdict(list)
        for id, reason in reasons.items():
            ids_by_reason[reason].append(id)
        lines.append(f"{definition.id}: {outcome} stored for {len(reasons)} of its series.")
        lines += [f"  {listing(ids, 40)}: {reason}" for reason, ids in ids_by_reason.items()]
    lines.append("  Fetch again later, or load these from a file with `indexsmith load`.")
    return FetchError("\n".join(lines))


def lateness(home: HomeFolder, definition: Definition) -> timedelta:
    """How much longer than usual an index must wait for the slowest vendor that it downloads."""
    late = [timedelta()]
    for member in _family(definition):
        if any(subscriptions.is_subscribed(home, each.id) for each in (definition, member)):
            with suppress(DataError):  # Only a universe needs data to name its series.
                needs = needs_of(member, Market(InputTables({})))
                late += map(lateness_of, [*needs.components, *needs.signal_series])
    return max(late)
