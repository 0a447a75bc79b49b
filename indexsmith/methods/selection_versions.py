"""How a version of a stock index reads the decisions of the family's head, and makes none.

They reach it as rows of the fields table, under names that no loaded column can have. So they are
frozen, and revised after a restatement, as any other input is.
"""

from collections.abc import Callable

import pandas as pd

from indexsmith.core.lookup import positions
from indexsmith.core.settings import Day
from indexsmith.core.tables import Table
from indexsmith.market.inputs import FIELDS
from indexsmith.market.market import Market
from indexsmith.methods.selection_rules import SelectionRules
from indexsmith.parts.schedule import Review
from indexsmith.records.needs import Needs
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.signals import SIGNALS, Signals
from indexsmith.records.weights import TARGETS

DECIDED = {"weight": "decided weight", "rank": "decided rank"}


def as_fields(rows: Callable[[Table], pd.DataFrame], with_ranks: bool) -> pd.DataFrame:
    """`rows` gives one of the head's tables. Ranks matter only where a reserve is drawn on."""
    parts = [rows(TARGETS).rename(columns={"weight": "number"}).assign(field=DECIDED["weight"])]
    if with_ranks:
        ranks = rows(SIGNALS).query("signal == 'rank'")
        parts.append(ranks.rename(columns={"value": "number"}).assign(field=DECIDED["rank"]))
    return FIELDS.join(parts).drop_duplicates(list(FIELDS.key), ignore_index=True)


def as_signals(raw: RawPrices, known: Signals) -> Signals:
    """What the version has published stands, like any index's decisions."""
    rows = raw.fields[~raw.fields["dated"].isin(known.signals["date"])]
    signal = pd.Index(list(DECIDED)).take(positions(list(DECIDED.values()), rows["field"]))
    rows = rows.assign(date=rows["dated"], signal=signal, value=rows["number"])
    return Signals(SIGNALS.join([known.signals, SIGNALS.conform(rows)]))


def needs_of_version(rules: SelectionRules, market: Market, opening: Review, first: Day) -> Needs:
    """Only what the head has selected, each stock from when it first did."""
    decided = market.data.fields
    selected = decided[decided["date"] >= opening.selection_day].groupby("id")["date"].min()
    fixings = {opening.selection_day: first}
    for review, place in rules.timetable.events(rules.inception, decided["date"].max()).items():
        schedule = rules.schedule if place is None else rules.interim_reviews[place].rebalance
        if schedule and schedule.shares_fixed_day:
            fixing = schedule.fixing_day(rules.business_days, review, "rebalance_day")
            fixings.setdefault(review.selection_day, fixing)
    which, days = pd.factorize(selected)
    read_from = [max(min(day, fixings.get(day, day)), first) for day in days]
    joins = {name: read_from[at] for name, at in zip(selected.index.tolist(), which, strict=True)}
    return Needs(
        first,
        joins,
        # In a home, each day waits for the head's level, and so for its decisions.
        signal_series=tuple(market.securities.index.intersection([rules.version_of])),
        compositions=(*sorted(rules.indices.keys() - {rules.version_of}), *rules.parents),
        fields=tuple(DECIDED.values()),
        open_universe=True,
    )
