"""Changes to reviews that are under way: a closure, or an extra rebalance at short notice.

A published selection always stands. Its trade may move, and a selection may be added.
"""

from collections.abc import Iterable

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.definitions.fingerprints import changed_keys, fingerprint
from indexsmith.desk.publication import Publication
from indexsmith.errors import IndexsmithError
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.weights import TARGETS
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.store.index_store import IndexStore
from indexsmith.store.progress import NOTHING

OF_THE_TIMETABLE = {"closures", "closures_declared", "extra_rebalances", "amendments"}


def with_closures_declared(store: IndexStore, definition: Definition) -> Definition:
    """The definition, with the day on which the index learnt of each closure that came too late.

    Those are the closures that would have moved a review from the published days.
    """
    if not definition.closures or (published := store.progress().published) == NOTHING:
        return definition
    stored = store.definition()
    declared = {
        on: known for on, known in stored.closures_declared.items() if on in definition.closures
    }
    declared |= definition.closures_declared
    definition = definition.model_copy(update={"closures_declared": declared})

    new = {on for on in definition.closures if day(on) > published} - {*stored.closures, *declared}
    others = tuple(on for on in definition.closures if on not in new)
    unaware = definition.model_copy(update={"closures": others})
    if not new or _selected(unaware, published) == _selected(definition, published):
        return definition
    today = (published + pd.Timedelta(days=1)).date()
    late = declared | dict.fromkeys(new, today)
    return definition.model_copy(update={"closures_declared": dict(sorted(late.items()))})


def replan(index: Publication) -> None:
    """Record the pending trades as the definition now has them. The caller holds the run lock.

    Any other change is left for the run to refuse.
    """
    definition, published = index.definition, index.published
    if not index.has_published or set(index.progress.definitions.values()) == {
        fingerprint(definition)
    }:
        return
    if not OF_THE_TIMETABLE.intersection(changed_keys(index.store.definition(), definition)):
        return
    try:
        index.check_rules_unchanged()
        chain = Chain.from_raw(definition, index.output(RawPrices, published), index.decisions())
        index.check_history_stands(chain.levels)
    except IndexsmithError:
        return
    old, new = (
        rows[rows["rebalance_date"] > published]
        for rows in (index.store.rows(TARGETS), chain.weights.targets)
    )
    if _reviews(old) != _reviews(new) and set(old["date"]) <= set(new["date"]):
        added = set(new["date"]) - set(old["date"])
        index.store.replan(definition, new, chain.signals.on(added))
        index.forget()


def _selected(definition: Definition, published: Day) -> Iterable[tuple[Day, ...]]:
    """The reviews of the last year that select on a published day."""
    rules = definition.on(published)
    since = max(published - pd.DateOffset(years=1), rules.inception)
    return rules.timetable.reviews(since, published)


def _reviews(targets: pd.DataFrame) -> set[tuple[Day, Day]]:
    return set(zip(targets["date"], targets["rebalance_date"], strict=True))
