"""The guards that keep a change of rules, or of software, from reaching published days."""

from collections.abc import Callable

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.definitions.fingerprints import FORWARD_LOOKING, amended_through, changed_keys
from indexsmith.errors import StoreError, listing
from indexsmith.records.differences import NOISE, described, row_differences
from indexsmith.records.levels import LEVELS
from indexsmith.records.outputs import Output
from indexsmith.records.revisions import Revisions
from indexsmith.records.signals import SIGNALS
from indexsmith.records.weights import TARGETS
from indexsmith.stages.definition import Definition
from indexsmith.store.index_store import IndexStore

GUARDED = (SIGNALS, TARGETS, LEVELS)
"""Each run calculates these again from the start, and holds them against what was published."""


def check_rules_unchanged(store: IndexStore, definition: Definition, published: Day) -> None:
    """Refuse to build on days that were published under another definition or calendar."""
    refusal = _needs_restating(definition, published)
    stored, following = store.definition(), definition.business_days.shift(published, 1)
    keys = set(changed_keys(stored, definition)) - FORWARD_LOOKING - {"amendments"}
    if "indices" in keys and _only_coming_indices_differ(store, stored, definition):
        keys.remove("indices")
    if keys:
        raise refusal(f"its definition has changed, in {listing(sorted(keys))}")
    old, new = (amended_through(each, published.date()) for each in (stored, definition))
    for since, key in sorted(each for each in old | new if old.get(each) != new.get(each))[:1]:
        if (since, key) in old:
            raise refusal(f"its amendment of {key} from {since} has been changed or taken out")
        raise StoreError(
            f"{definition.id} is published through {published:%F}, so an amendment from {since} "
            f"would change its history. Date it {following:%F} or later or, to apply it to the "
            "published days, run `indexsmith restate INDEX --reason TEXT`, where INDEX is the "
            "changed file."
        )
    for extra in sorted(set(definition.timetable.extra) ^ set(stored.timetable.extra))[:1]:
        if extra <= published:
            raise refusal(f"its extra rebalances have changed on {extra:%F}")
    if definition.end and definition.end < published.date():
        raise refusal(f"it is now to end on {definition.end}")
    used = store.days(published)
    moved = used.symmetric_difference(definition.business_days.between(used[0], published))
    if len(moved):
        raise refusal(f"its calendar has changed on {listing(moved.date)}")


def check_history_stands(
    store: IndexStore, definition: Definition, published: Day, revisions: Revisions, output: Output
) -> None:
    """`output` comes from the inputs in force, and so must repeat what was published from them."""
    for table in (each for each in output.TABLES if each in GUARDED):
        again = output.rows(table)
        versions = store.rows(table), again[again["date"] <= published]
        found = row_differences(table, *_comparable(table, *versions, revisions), tolerance=NOISE)
        if len(found):
            changes = "; ".join(described(found, 2))
            refusal = _needs_restating(definition, published)
            raise refusal(f"those days now come out differently ({changes})")


def _only_coming_indices_differ(store: IndexStore, old: Definition, new: Definition) -> bool:
    before, after = ({(name, it.id) for name, it in each.indices.items()} for each in (old, new))
    return {name for name, _ in before ^ after}.isdisjoint(store.dealings().securities)


def _comparable(
    table: Table, stored: pd.DataFrame, again: pd.DataFrame, revisions: Revisions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Days before a revision were published from other inputs. It recorded their last level."""
    since = revisions.material if table is LEVELS else revisions.log
    if since.empty:
        return stored, again
    after, level = since.iloc[-1][["after", "level"]]
    if table is not LEVELS:
        return stored[stored["date"] > after], again[again["date"] > after]
    eve = stored["date"][stored["date"] <= after].max()
    stored = stored.assign(unrounded=stored["unrounded"].mask(stored["date"] == eve, level))

    def blanked(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            level=rows["level"].where(rows["date"] > eve),
            unrounded=rows["unrounded"].where(rows["date"] >= eve),
        )

    return blanked(stored), blanked(again)


def _needs_restating(definition: Definition, published: Day) -> Callable[[str], StoreError]:
    return lambda because: StoreError(
        f"{definition.id} is published through {published:%Y-%m-%d}, but {because}. Published "
        "levels never change silently: undo the change, give the new index another id, or "
        "apply it with `indexsmith restate INDEX --reason TEXT`, where INDEX is the changed file, "
        f"if any. To change the rules from {definition.business_days.shift(published, 1):%F} or "
        "later, list the new keys under amendments instead."
    )
