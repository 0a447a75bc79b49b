"""The decisions that bear on a day, and the evidence for them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import singledispatch

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import listing
from indexsmith.methods.dynamic_allocation import DynamicAllocation
from indexsmith.methods.factor_rotation import FactorRotation
from indexsmith.methods.risk_switch import ENTRY_SIDE, STAY_SIDE, RiskSwitch
from indexsmith.records.signals import Signals
from indexsmith.reports.explanation.layout import RULE, prose, section, table
from indexsmith.reports.explanation.phrases import number, percent, plural, rate, words
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition

MOST_ROWS = 30
AT_CAP = 1e-6
UNITS = {1e9: "bn", 1e6: "m"}
FRACTIONS = ("weight", "yield", "return", "volatility", "momentum", "lead", "exposure")
"""A signal whose name ends in one of these is shown as a percentage."""


@dataclass(frozen=True, eq=False)
class Decision:
    title: str
    selected: Day
    traded: Day
    weights: pd.Series
    evidence: Signals
    """That of the selection day."""

    @property
    def heading(self) -> str:
        return f"{self.title}: selected on {self.selected:%F}, for the close of {self.traded:%F}"


def decisions(chain: Chain, day: Day) -> Iterator[Decision]:
    """The one that earned the day's return, then those that were made but had yet to earn any."""
    targets = chain.weights.targets[chain.weights.targets["date"] <= day]
    trades = targets["rebalance_date"]
    in_force = trades[trades < day].max() if (trades < day).any() else trades.min()
    for (traded, selected), rows in targets[trades >= in_force].groupby(["rebalance_date", "date"]):
        title = "Decision in force" if traded == in_force else "Next decision"
        weights = rows.set_index("id")["weight"]
        yield Decision(title, selected, traded, weights, chain.signals.on([selected]))


def decision_sections(chain: Chain, day: Day) -> Iterator[list[str]]:
    definition = chain.definition.on(day)
    for decision in decisions(chain, day):
        rules = chain.definition.on(decision.selected)
        yield section(decision.heading, *_evidence(rules, decision, chain))
    if isinstance(definition, RiskSwitch) and day != decision.selected:
        yield section(f"Votes on {day:%F}", *_votes(definition, chain, day))


def whose_review(definition: Definition) -> Iterator[str]:
    if head := definition.head:
        yield f"The review is that of {head.id}: `indexsmith explain {head.id}` has its evidence."


def heading(signal: str) -> str:
    return words(signal).capitalize() if signal.isidentifier() else signal


def signal_text(name: str, value: float) -> str:
    if pd.isna(value):
        return ""
    if name.endswith(FRACTIONS):
        return percent(value)
    size, unit = next(((s, u) for s, u in UNITS.items() if abs(value) >= s), (1, ""))
    return number(value / size, 4).replace("-", "−") + unit


@singledispatch
def _evidence(definition: Definition, decision: Decision, chain: Chain) -> list[list[str]]:
    """What any method has: signals by id, and perhaps optimisations and exclusions."""
    evidence = decision.evidence
    return [
        _signals(decision),
        _optimisations(evidence),
        _exclusions(evidence),
        prose(*_constraints(evidence), *whose_review(definition)),
    ]


@_evidence.register
def _(definition: FactorRotation, decision: Decision, chain: Chain) -> list[list[str]]:
    lead = decision.evidence.by_day("lead")[decision.selected]
    summary = (
        f"{lead.index[0]} leads by {percent(lead.iloc[0])} a year over "
        f"{plural(definition.look_back_years, 'year')}. "
        f"More than {rate(definition.lead)} counts as far ahead."
    )
    return [_signals(decision), prose(summary)]


@_evidence.register
def _(definition: DynamicAllocation, decision: Decision, chain: Chain) -> list[list[str]]:
    optimal = decision.evidence.optimal_weights
    held = optimal[optimal["weight"] >= 5e-5].sort_values("weight", ascending=False, kind="stable")
    mixes = (
        f"{problem}: {', '.join(rows['id'] + ' ' + rows['weight'].map(percent))}"
        for problem, rows in held.groupby("problem")
    )
    return [_optimisations(decision.evidence), prose(*mixes)]


@_evidence.register
def _(definition: RiskSwitch, decision: Decision, chain: Chain) -> list[list[str]]:
    return _votes(definition, chain, decision.selected)


def _votes(definition: RiskSwitch, chain: Chain, day: Day) -> list[list[str]]:
    # An amendment may have moved the signals to another component.
    equities = {rules.equity for *_, rules in chain.definition.periods("equity")}  # type: ignore[attr-defined]
    history = pd.concat(map(chain.signals.of, equities)).sort_index()[:day]
    today = history.iloc[-1]
    asset = definition.equity if today["decision"] else definition.defensive
    if pd.isna(today.get("stay_votes")):
        return [prose(f"All in {asset}: there are no votes until all four z-scores exist.")]

    read = history.iloc[-2]
    if any(read.name < pd.Timestamp(each.since) <= day for each in chain.definition.amendments):
        # The day before was recorded under the earlier rules, and is not what was voted on.
        counted = f"{today['stay_votes']:.0f} voted to stay and {today['entry_votes']:.0f} to enter"
        return [prose(f"Under the amended rules, {counted}. Decision: all in {asset}.")]
    rows = [["Signal", "Value", "z-score", "Stay if", "Vote", "Enter if", "Vote"], RULE]
    ballots = ((STAY_SIDE, definition.stay_thresholds), (ENTRY_SIDE, definition.entry_thresholds))
    for name in STAY_SIDE.index:
        z = read[f"{name}_z"]
        row = [name, signal_text(name, read[name]), f"{z:+.2f}"]
        for sides, thresholds in ballots:
            bound = getattr(thresholds, name)
            voted = (z - bound) * sides[name] > 0
            row += [f"{'>' if sides[name] > 0 else '<'} {bound:g}", "yes" if voted else "no"]
        rows.append([cell.replace("-", "−") for cell in row])
    stay, entry = today["stay_votes"], today["entry_votes"]
    locked = bool(max(stay, entry) >= definition.votes_needed) != bool(today["decision"])
    summary = (
        f"On the values of {read.name:%F}, {stay:.0f} voted to stay and {entry:.0f} to enter; "
        f"{definition.votes_needed} of either mean equities. Decision: all in {asset}"
        + f", because a change stands for {definition.lock_days} days"
        * locked
    )
    return [table(rows), prose(f"{summary}.")]


def _signals(decision: Decision) -> list[str]:
    values = decision.evidence.signals.pivot(index="id", columns="signal", values="value")
    values = values.reindex(decision.weights.index).dropna(axis=1, how="all")
    values = values.drop(columns=["weight", "lead"], errors="ignore")
    values = values.assign(weight=decision.weights).sort_values("weight", ascending=False)
    if "rank" in values:
        values = values.sort_values("rank")[["rank", *values.columns.drop("rank")]]
    rows = [
        [str(name), *(signal_text(*cell) for cell in row.items())]
        for name, row in values.head(MOST_ROWS).iterrows()
    ]
    rest = len(values) - len(rows)
    heads = ["Component", *(heading(name) for name in values)]
    return [*table([heads, RULE, *rows]), *[f"and {rest} more; --id shows any one"] * (rest > 0)]


def _optimisations(evidence: Signals) -> list[str]:
    if evidence.optimisations.empty:
        return []
    optimal = evidence.optimal_weights
    capped = optimal[(optimal["weight"] >= optimal["cap"] - AT_CAP) & (optimal["cap"] < 1)]
    rows = [["Optimisation", "Relaxation step", "Limit", "Volatility", "Binding caps"], RULE]
    for each in evidence.optimisations.itertuples():
        binding = capped.loc[capped["problem"] == each.problem, "id"]
        step = f"{each.step}, not met" if each.flagged else str(each.step)
        limit = percent(each.limit) if pd.notna(each.limit) else "none"
        rows.append([each.problem, step, limit, percent(each.volatility), listing(binding, 4)])
    return table(rows, "<>>><")


def _exclusions(evidence: Signals) -> list[str]:
    counts = evidence.exclusions["screen"].value_counts()
    if counts.empty:
        return []
    screens = ", ".join(f"{words(screen)} {count:,}" for screen, count in counts.items())
    return prose(f"{plural(evidence.exclusions['id'].nunique(), 'stock')} excluded: {screens}.")


def _constraints(evidence: Signals) -> Iterator[str]:
    for constraint, ids in evidence.constraints.groupby("constraint")["id"]:
        yield f"The {constraint} binds {listing(ids, 5)}."
