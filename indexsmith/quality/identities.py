"""Whether an id and a currency still mean what the inputs say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.core.lookup import records
from indexsmith.core.settings import Day
from indexsmith.market.market import Market
from indexsmith.quality.findings import Finding
from indexsmith.quality.removals import applied
from indexsmith.quality.values import LARGE_MOVE
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import mandates
from indexsmith.stages.named_ids import ids_named

SAME_CLOSE = 0.01
"""Two vendors' closes of one security agree to this."""


def reused_ids(definition: Definition, raw: RawPrices, market: Market) -> Iterator[Finding]:
    """A removed security is never bought again, so its id would be left out without a word."""
    removals = applied(raw)
    last = market.closes.spans["last"].reindex(removals["id"]).to_numpy()
    for each in records(removals, last > removals["ex_date"].to_numpy()):
        dated = market.closes.as_of(raw.days, [each.id]).dated[each.id]
        trades = (dated > each.ex_date) & (raw.days >= each.date)
        for day in raw.days[trades & _asked_for(definition, raw, each.id)][:1]:
            message = (
                f"{definition.id} asks for {each.id}, which has a close on {dated[day]:%F}, after "
                f"its {each.type} of {each.ex_date:%F}. Either that did not happen, or the id is "
                "now a new company's, and the old one's rows need another. To accept the "
                f"{each.type} is to leave {each.id} out."
            )
            yield Finding(day, each.id, "action_contradicted", message)


def _asked_for(definition: Definition, raw: RawPrices, name: str) -> pd.Series:
    """On each day, whether the rules or the composition in force name a security."""
    asked = pd.Series(False, raw.days)
    for rules in mandates(definition, raw.last_day, raw.renamed):
        since: Day = rules.taking_over.selection_day if rules.taking_over else raw.days[0]
        asked[since:] = name in ids_named(rules)
        supplied = getattr(rules, "weights", None) == "compositions"
        for index in [*rules.parents, *[rules.family_id] * supplied]:
            rows = raw.compositions[raw.compositions["index"] == index]
            listed = ((rows["id"] == name) & (rows["weight"] != 0)).groupby(rows["date"]).any()
            asked[since:] |= listed.reindex(raw.days, method="ffill", fill_value=False)[since:]
    return asked


def renames_contradicted(raw: RawPrices, market: Market) -> Iterator[Finding]:
    """Where both ids of a rename have a close, it must be the same one."""
    closes, renamed = market.loaded_prices.closes, market.renames
    for each in raw.renames[raw.renames["ex_date"] <= raw.last_day].itertuples():
        both = closes.on(raw.days, [each.old_id, each.new_id]).dropna()
        for name in (each.old_id, each.new_id):  # Another rename may account for an id.
            both = both.loc[[renamed.security(name, day) == each.id for day in both.index]]
        differs = ~np.isclose(both[each.old_id], both[each.new_id], rtol=SAME_CLOSE, atol=0)
        # A vendor may have rescaled the earlier history under the new id, but not its last day.
        is_after = both.index >= each.ex_date
        for day in both.index[differs & np.append(is_after[1:], True)[: len(both)]][:1]:
            old, new = both.loc[day]
            message = (
                f"{each.old_id} is renamed {each.new_id} on {each.ex_date:%F}, but on {day:%F} "
                f"they close at {old:g} and {new:g}, as two companies would. If one took the other "
                "over, load a merger. If an id is reused, one company's rows need another."
            )
            on = raw.days[raw.days.searchsorted(max(day, each.ex_date))]
            yield Finding(on, each.id, "action_contradicted", message)


def currencies_contradicted(raw: RawPrices) -> Iterator[Finding]:
    """A change of currency that the closes do not show is misdated or false."""
    changes = raw.requotes[raw.requotes["id"].isin(raw.close.columns)]
    for each in changes.itertuples():
        row, closes = raw.days.get_loc(each.date), raw.close[each.id]
        before, close = closes.iloc[row - 1 : row + 1]
        acted = (raw.effects["id"] == each.id) & (raw.effects["date"] == each.date)
        if not (before > 0 and close > 0) or raw.effects["share_ratio"][acted].prod() != 1:
            continue
        as_it_was, converted = np.abs(np.log(close / before / np.array([1, each.conversion])))
        if converted >= np.log(LARGE_MOVE) and as_it_was < converted / 2:
            message = (
                f"{each.id} is said to be quoted in {each.currency} from {each.date:%F}, which "
                f"makes its last close of {before:g} one of {before * each.conversion:g}, but it "
                f"closed at {close:g}. Check the column from in the securities table."
            )
            yield Finding(each.date, each.id, "unit_jump", message)
