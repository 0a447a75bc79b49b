"""A reconciliation, in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.errors import listing
from indexsmith.reports.explanation.events import events
from indexsmith.reports.explanation.layout import page, prose, section
from indexsmith.reports.explanation.phrases import basis_points, number, percent, plural
from indexsmith.reports.notices import notices
from indexsmith.reports.reconciliation.causes import Diagnosis
from indexsmith.reports.reconciliation.comparison import Comparison
from indexsmith.stages.chain import Chain

MOST_BREAKS = 10
MOST_CAUSES = 3
MOST_EVENTS = 8


def statement(chain: Chain, comparison: Comparison, first: int | None = None) -> str:
    """The verdict, and then the largest breaks, or the `first` so many in their order."""
    found = []
    if not comparison.agrees:
        diagnosis = Diagnosis(chain, comparison)
        found = [*_breaks(chain, comparison, diagnosis, first), _drift(comparison, diagnosis)]
    return page(
        section(f"{chain.definition.id}: {comparison.verdict}", prose(*_scope(comparison))),
        *found,
        section("Notices", prose(*notices(chain.definition, chain.rows, chain.revisions))),
    )


def _scope(comparison: Comparison) -> Iterator[str]:
    for which, (day, ours, official) in zip(
        ("From", "To"), comparison.ends.itertuples(), strict=True
    ):
        yield f"{which} {day:%F}: ours {number(ours, 10)}, official {number(official, 10)}."
    gaps, allowances = comparison.steps["gap"].abs(), comparison.steps["allowance"]
    yield (
        f"The largest gap is {basis_points(gaps.max())}, on {gaps.idxmax():%F}. "
        f"Rounding explains about {basis_points(allowances.median())} on any day."
    )
    if not np.isclose(np.log10(comparison.tick), round(np.log10(comparison.tick))):
        yield f"The official levels move in steps of {number(comparison.tick)}."
    if comparison.tolerance:
        yield f"Gaps of up to {basis_points(comparison.tolerance)} are ignored."
    if len(comparison.breaks) > MOST_BREAKS:
        sizes = comparison.breaks["gap"].abs()
        apart = ((1 + comparison.steps["official"]) / (1 + comparison.steps["ours"])).cumprod() - 1
        yield (
            f"Half of the breaks are below {basis_points(sizes.median())}. From a common base, the "
            f"levels are at most {basis_points(apart.abs().max())} apart, and end "
            f"{basis_points(abs(apart.iloc[-1]))} apart."
        )
    if len(comparison.breaks) > max(len(comparison.steps) / 2, MOST_EVENTS):
        yield (
            "Most days break, so a cause may fit one by chance. Check that the file is of this "
            "index, in its currency, and that its dates are not a day off."
        )
    lone = {"only we have": comparison.only_ours, "only they have": comparison.only_official}
    for who, days in lone.items():
        if len(days):
            yield (
                f"Returns are compared across {plural(len(days), 'day')} on which {who} a level: "
                f"{listing(days.strftime('%F'), 4)}."
            )


def _breaks(
    chain: Chain, comparison: Comparison, diagnosis: Diagnosis, first: int | None
) -> Iterator[list[str]]:
    breaks, calendar, rest_is = comparison.breaks[:first], chain.raw_prices.days, ""
    if first is None and len(breaks) > MOST_BREAKS:
        sizes = breaks["gap"].abs().sort_values(ascending=False, kind="stable")
        breaks = breaks.loc[sizes.index[:MOST_BREAKS]]
        rest_is = (
            f" None is above {basis_points(sizes.iloc[MOST_BREAKS])}. "
            "--first N lists them by date, and --tolerance BP ignores small ones."
        )
        yield [f"The {MOST_BREAKS} largest breaks"]
    spans = {
        b.Index: calendar[(calendar > b.since) & (calendar <= b.Index)] for b in breaks.itertuples()
    }
    days = pd.DatetimeIndex(sorted(day for span in spans.values() for day in span))
    happened = events(chain, days) if len(days) else {}
    for day, step in breaks.iterrows():
        since = f" since {step['since']:%F}" * (len(spans[day]) > 1)
        title = (
            f"{day:%F}: official {percent(step['official'], 4, '+')}{since}, "
            f"ours {percent(step['ours'], 4, '+')}, a gap of {basis_points(step['gap'], '+')}"
        )
        lines = [
            f"- {f'{event.date:%F}: ' * bool(since)}{event.text}"
            for each in spans[day]
            for event in happened.get(each, ())
        ]
        rest = [f"- and {len(lines) - MOST_EVENTS} more"] * (len(lines) > MOST_EVENTS)
        that_day = [*lines[:MOST_EVENTS], *rest] or ["- No action, rebalance or carried close"]
        yield section(title, prose(*_causes(diagnosis.of_break(day)), *that_day))
    if rest_count := len(comparison.breaks) - len(breaks):
        yield prose(f"And {plural(rest_count, 'more break')}.{rest_is}")


def _drift(comparison: Comparison, diagnosis: Diagnosis) -> list[str]:
    if not comparison.drifts:
        return []
    steps = comparison.unbroken
    years = (steps.index - pd.DatetimeIndex(steps["since"])).days.to_numpy().sum() / 365
    summary = (
        f"On the days with no break, the official levels gain {percent(comparison.drift, 2, '+')} "
        f"on ours, or {percent(comparison.drift / years, 2, '+')} a year. "
        f"Rounding explains {percent(comparison.drift_allowance)}."
    )
    return section("Drift", prose(summary, *_causes(diagnosis.of_drift())))


def _causes(causes: list[str]) -> list[str]:
    if not causes:
        return ["No known cause fits this size."]
    return [f"Likely cause: {causes[0]}.", *(f"Or: {each}." for each in causes[1:MOST_CAUSES])]
