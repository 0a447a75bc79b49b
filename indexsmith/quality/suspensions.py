"""Stocks that are held or bought although they no longer trade."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.core.lookup import records
from indexsmith.market.inputs import EXITS
from indexsmith.quality.findings import FINDINGS, Check, Finding, reported
from indexsmith.quality.staleness import silent_closes
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.weights import Weights
from indexsmith.stages.awaited import GRACE
from indexsmith.stages.definition import Definition

LONG_SILENCE = 20
"""Trading days without a close, after which a decision is asked for. It is asked as often again."""

HOLDING_CHECKS = (
    Check("long_silence", False, "A held stock has had no close for 20 trading days."),
    Check(
        "silent_purchase", False, "A rebalance buys a stock with no close for five trading days."
    ),
)


def inspect_holdings(definition: Definition, raw: RawPrices, weights: Weights) -> pd.DataFrame:
    """The findings that depend on what the index holds, as rows of `FINDINGS`. None blocks."""
    if raw.carried.empty or (silent := silent_closes(definition, raw, at_least=GRACE)).empty:
        return FINDINGS.empty()
    exits = raw.actions[raw.actions["type"].isin(EXITS)].groupby("id")["date"].min()
    silent = silent[~(silent["date"].to_numpy() >= exits.reindex(silent["id"]).to_numpy())]
    found = [*_long(silent, weights), *_bought(silent, weights)] if len(silent) else []
    return reported(definition, found)


def warnings_on_holdings(findings: pd.DataFrame, raw: RawPrices, weights: Weights) -> pd.DataFrame:
    """Those that bear on a level: not of a mere candidate, nor of a former member."""
    warnings = findings[~findings["blocking"]]
    # What is no security is a rate or a signal.
    matters = ~warnings["id"].isin(raw.reference.index) | (warnings["check"] == "silent_purchase")
    return warnings[matters | weights.holds(warnings["date"], warnings["id"])]


def _long(silent: pd.DataFrame, weights: Weights) -> Iterator[Finding]:
    due = silent[silent["days"] % LONG_SILENCE == 0].drop_duplicates(["id", "dated", "days"])
    for each in records(due, weights.holds(due["date"], due["id"])):
        message = (
            f"On {each.date:%F} {each.id} has had no close for {each.days} trading days, and is "
            f"held at that of {each.dated:%F}. Decide whether it stays. To remove it, load a "
            "delisting into the actions table, with the price at which it leaves."
        )
        yield Finding(each.date, each.id, "long_silence", message)


def _bought(silent: pd.DataFrame, weights: Weights) -> Iterator[Finding]:
    """On the selection day, while there is time to act, and again on the day of the trade."""
    targets = weights.targets[weights.targets["weight"] != 0]
    trades = targets.assign(date=targets["rebalance_date"])
    for each in pd.concat([targets, trades]).merge(silent, on=["date", "id"]).itertuples():
        message = (
            f"The rebalance of {each.rebalance_date:%F} buys {each.id}, which on {each.date:%F} "
            f"has had no close since {each.dated:%F}. Load its closes or, to keep it out, a "
            "delisting."
        )
        yield Finding(each.date, each.id, "silent_purchase", message)
