"""What a definition says to no effect, which its writer is unlikely to have meant."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from indexsmith.core.settings import day
from indexsmith.core.tables import Table
from indexsmith.errors import listing
from indexsmith.methods.basket import Basket
from indexsmith.methods.selection import Selection
from indexsmith.parts.cash import CASH
from indexsmith.parts.overlays import Leverage, Overlay, VolatilityTarget
from indexsmith.parts.snapshot import spelling
from indexsmith.records.raw_prices import COMPOSITIONS, RENAMES, SECURITIES
from indexsmith.records.weights import TARGETS
from indexsmith.reports.idle_names import idle_names
from indexsmith.stages.definition import Definition
from indexsmith.stages.named_ids import own_keys

MOST_AS_GIVEN = 4
"""Weights with a larger sum are percentages, values or counts, and not shares of the level."""
MOST_EXPOSURE = 20
"""A multiple of the level that is larger was meant as a percentage."""
WIDEST_SPREAD = 10
"""One of more percentage points was meant in basis points."""
ROUNDED = 0.02
STEM = 5
"""Sectors that begin with so many of the same letters are spellings of one."""


def idle_keys(definition: Definition, rows: Callable[[Table], pd.DataFrame]) -> Iterator[str]:
    """`rows` gives one of the index's tables. Keys that an amendment brings into use are spared."""
    securities = rows(SECURITIES)
    if not (definition.amendments or definition.version_of):  # A version inherits others' keys.
        for key, because in _without_effect(definition, securities, rows):
            yield f"{key} has no effect: {because}."
    if isinstance(definition, Selection) and not definition.head:
        yield from _unmatched(definition, securities)
        yield from idle_names(definition, securities, rows)
    if isinstance(definition, Basket) and definition.scale_weights:
        yield from _scaled(definition, rows)
    if isinstance(definition, Basket):
        yield from _never_bought(definition)
    periods = definition.periods("overlays", "cash", *own_keys(definition))
    yield from dict.fromkeys(each for _, _, rules in periods for each in _in_other_units(rules))


def _without_effect(
    rules: Definition, securities: pd.DataFrame, rows: Callable[[Table], pd.DataFrame]
) -> Iterator[tuple[str, str]]:
    reads_cash = rules.holds_rest_in_cash or any(each.reads_cash for each in rules.overlays)
    if rules.cash and not reads_cash and CASH not in rows(TARGETS)["id"].array:
        yield "cash", "the index has held no CASH, and no overlay has funding or an excess return"
    if _is_set(rules, "withholding") and rules.variant != "net" and not rules.versions:
        yield "withholding", f"the variant is {rules.variant}, and only net is taxed"
    if rules.divisor_decimals is not None and rules.formula == "shares":
        yield "divisor_decimals", "the shares formula has no divisor"
    if rules.reinvest == "close" and rules.HOLDS_TOTAL_RETURNS:
        yield "reinvest", f"{rules.method} always reinvests at the close"
    elif rules.reinvest == "close" and rules.variant == "price" and not rules.versions:
        yield "reinvest", "a price index leaves regular dividends out"
    schedule = None if getattr(rules, "interim_reviews", ()) else rules.schedule
    if rules.trading_cost and schedule and not (schedule.months or rules.extra_rebalances):
        yield "trading_cost", "the index is never rebalanced"
    if rules.withholding_by_id and rules.variant != "net" and not rules.versions:
        yield "withholding_by_id", f"the variant is {rules.variant}, and only net is taxed"
    for key in ("trading_cost", "holding_cost", "withholding_by_id"):
        rates = getattr(rules, key)
        if not (isinstance(rates, dict) and rates):
            continue
        if unknown := sorted(rates.keys() - {*securities["id"], *rows(RENAMES)["new_id"]}):
            yield f"The {key} of {listing(unknown)}", "the index has held no such security"
    for overlay in rules.overlays:
        yield from _idle_in(overlay)


def _idle_in(overlay: Overlay) -> Iterator[tuple[str, str]]:
    if isinstance(overlay, Leverage):
        if overlay.cost and overlay.reset is None:
            yield (
                "The cost of leverage",
                "the exposure never changes. Add reset: daily to pay for keeping it",
            )
        if overlay.borrowing_cost and 0 <= overlay.exposure <= 1:
            yield "borrowing_cost", "an exposure from 0 to 1 borrows nothing"
    if isinstance(overlay, VolatilityTarget):
        if overlay.borrowing_cost and overlay.max_exposure <= 1:
            yield "borrowing_cost", "an exposure from 0 to 1 borrows nothing"
        own_windows = overlay.estimators and all(each.window for each in overlay.estimators)
        if own_windows and _is_set(overlay, "window"):
            yield "window", "each of the estimators has its own"
        if overlay.band_is_relative and not overlay.band:
            yield "band_is_relative", "there is no band"


def _is_set(settings: Definition | Overlay, key: str) -> bool:
    return bool(getattr(settings, key) != type(settings).model_fields[key].default)


def _unmatched(rules: Selection, securities: pd.DataFrame) -> Iterator[str]:
    known = {spelling(sector): sector for sector in securities["sector"].dropna().unique()}
    found = {spelling(each)[:STEM] for each in rules.exclude_sectors if spelling(each) in known}
    for sector in (each for each in rules.exclude_sectors if spelling(each)[:STEM] not in found):
        yield (
            f"No stock is in the sector {sector}, which is to be excluded."
            f" The data has {listing(sorted(known.values()), 12)}."
        )
    named = {country for region in rules.universe.values() for country in region.countries}
    if missing := sorted(named - set(securities["country"])):
        hint = " The United Kingdom is GB." * ("UK" in missing)
        yield f"No stock of the universe is listed in {listing(missing)}.{hint}"


def _scaled(basket: Basket, rows: Callable[[Table], pd.DataFrame]) -> Iterator[str]:
    """Several whole numbers, as in {A: 2, B: 1}, are taken for proportions."""
    if basket.weights == "compositions":
        given = rows(COMPOSITIONS)
        given = given[(given["index"] == basket.family_id) & (given["weight"] > 0)]
        weights = given["weight"].to_numpy()
        sets = {
            f" of {pd.Timestamp(on):%F}": weights[at]
            for on, at in given.groupby("date").indices.items()
        }
    else:
        sets = {"": np.array(list(basket.weights.values()))}
    totals = {which: each.sum() for which, each in sets.items() if len(each) == 1 or any(each % 1)}
    odd = [
        each for each in totals.items() if abs(each[1] - 1) > ROUNDED and each[1] <= MOST_AS_GIVEN
    ]
    for which, value in sorted(odd)[:1]:
        yield (
            f"The weights{which} sum to {value:g}, and were scaled to 1. "
            "To take them as given, with the rest in CASH, write scale_weights: false."
        )


def _never_bought(basket: Basket) -> Iterator[str]:
    *earlier, (since, _, latest) = basket.periods("weights", "scale_weights")
    later = [
        each.rules for each in basket.periods("rebalance", "extra_rebalances") if each.last >= since
    ]
    scheduled = any(rules.schedule is None or rules.schedule.months for rules in later)
    extra = any(day(each) >= since for rules in later for each in rules.extra_rebalances)
    if earlier and latest.weights != "compositions" and not (scheduled or extra):
        yield (
            f"The weights from {since:%F} have no effect: the index is never rebalanced. "
            "To buy them, list a day under extra_rebalances."
        )


def _in_other_units(rules: Definition) -> Iterator[str]:
    targets = (each for each in rules.overlays if isinstance(each, VolatilityTarget))
    multiples = [("A max_exposure", each.max_exposure) for each in targets]
    if isinstance(rules, Basket) and isinstance(rules.weights, dict) and not rules.scale_weights:
        multiples.append(("A weight", max(rules.weights.values(), key=abs)))
    for what, value in multiples:
        if abs(value) > MOST_EXPOSURE:
            yield (
                f"{what} of {value:g} is {value:,.0%} of the level. "
                f"Write {value:g}% as {value / 100:g}."
            )
    if rules.cash and abs(spread := rules.cash.spread) >= WIDEST_SPREAD:
        yield (
            f"The spread of cash is {spread:g}% a year. "
            f"Write {spread:g} basis points as {spread / 100:g}."
        )
