"""Definitions calculated in memory on a home's data. Nothing is written."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from indexsmith.calculation import Result, calculated
from indexsmith.core.settings import Day
from indexsmith.errors import IndexsmithError
from indexsmith.market.inputs import COMPOSITIONS, INPUTS
from indexsmith.readers.market_data import MarketData, from_clean_tables
from indexsmith.stages.definition import Definition
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore

log = logging.getLogger("indexsmith")


class Drafts(NamedTuple):
    """Each by its label."""

    results: dict[str, Result]
    refusals: dict[str, IndexsmithError]
    waits: dict[str, str]
    """Why a result ends before its data does."""

    @property
    def failures(self) -> list[str]:
        return [f"{label} cannot be calculated: {why}" for label, why in self.refusals.items()]


def market_data(home: HomeFolder, paths: Sequence[Path] = ()) -> MarketData:
    """The home's, with the rows of some files in place of those that have the same keys."""
    given = MarketData.read(*paths) if paths else MarketData()
    tables = MarketStore(home.market).read_all() if home.market.exists() else {}
    for name, table in INPUTS.items():
        if len(new := getattr(given, name)):
            old = tables.get(name, new.iloc[:0])
            # A day's composition is one whole.
            key = ["date", "index"] if table is COMPOSITIONS else list(table.key)
            kept = old[~pd.MultiIndex.from_frame(old[key]).isin(pd.MultiIndex.from_frame(new[key]))]
            tables[name] = table.join([kept, new])
    return from_clean_tables(tables)


def drafts(
    home: HomeFolder,
    candidates: Mapping[str, Definition],
    data: MarketData,
    through: Day | None = None,
    accept: Iterable[tuple[str, Day]] = (),
) -> Drafts:
    """What an operator has accepted for an index of the same id is accepted here too."""
    ids = {each.id for own in candidates.values() for each in (own, *own.held_indices())}
    rulings = (ruling for name in ids for ruling in IndexStore(home.index(name)).rulings("accept"))
    accepted = {*accept, *((name, on) for on, name, _ in rulings)}
    found = Drafts({}, {}, {})
    for label, definition in candidates.items():
        if len(candidates) > 1:
            log.info("Calculating %s", label)
        try:
            found.results[label], ready = calculated(definition, data, through, accepted)
        except IndexsmithError as refusal:
            found.refusals[label] = refusal
        else:
            found.waits.update({label: f"{ready.reason}."} if ready.held_up else {})
    return found
