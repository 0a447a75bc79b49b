"""The account of one day's level."""

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import IndexsmithError
from indexsmith.quality import FINDINGS
from indexsmith.reports.explanation.change import Change
from indexsmith.reports.explanation.decisions import decision_sections
from indexsmith.reports.explanation.events import events
from indexsmith.reports.explanation.exposure import exposure_sections
from indexsmith.reports.explanation.layout import page, prose, section
from indexsmith.reports.explanation.membership import membership_sections, security_named
from indexsmith.reports.explanation.phrases import number
from indexsmith.reports.explanation.provenance import Records, provenance
from indexsmith.reports.explanation.rules import rules_in_force
from indexsmith.reports.notices import notices
from indexsmith.reports.remarks import findings_of, in_words
from indexsmith.stages.chain import Chain


def explain(
    chain: Chain,
    day: Day,
    id: str | None = None,
    records: Records | None = None,
    findings: pd.DataFrame | None = None,
) -> str:
    """How a day's level came about; with `id`, that security's part in it."""
    definition, published = chain.definition, pd.DatetimeIndex(chain.levels.levels["date"])
    _check_published(chain, day, published)
    stored, chain = chain, chain.in_force(day)
    name = None if id is None else security_named(chain, id)
    earlier = published[published < day]
    change = Change.between(chain, earlier[-1], day, stored) if len(earlier) else None
    days = definition.business_days.between(earlier[-1], day)[1:] if change else published[:1]

    happened = [
        f"{date:%F}: " * (len(days) > 1) + event.text
        for date, found in sorted(events(chain, days).items())
        for event in found
        if name is None or name in event.ids
    ]
    that_day = section("That day", prose(*happened))
    if name is None:
        start = prose(f"This is the start day. Its level is the base, {number(definition.base)}.")
        moved = [change.by_part(), change.by_component()] if change else [start]
        body = [*moved, that_day, *exposure_sections(chain, day), *decision_sections(chain, day)]
    else:
        standing, *reasons = membership_sections(chain, day, name)
        body = [standing, change.by_component(name) if change else [], that_day, *reasons]
    found = findings_of(stored, FINDINGS.empty() if findings is None else findings, day)
    return page(
        _headline(stored, day),
        *body,
        section("Renamed", prose(*_renamed(chain, day, name))),
        rules_in_force(definition, day),
        section(
            "Findings", prose(*in_words(found if name is None else found[found["id"] == name]))
        ),
        provenance(records, day, definition.on(day).level_decimals) if records else [],
        section(
            "Notices, on the whole history",
            prose(*notices(definition, stored.rows, stored.revisions)),
        ),
    )


def _renamed(chain: Chain, day: Day, name: str | None) -> list[str]:
    """The account goes by first ids, so it says what those of the holdings have become."""
    renamed, weight = chain.raw_prices.renamed, chain.weights.weight
    shown = [name] if name else weight[:day].iloc[-2:].dropna(axis=1, how="all").columns
    ids = {each: renamed.id_of(each, day) for each in shown if each in renamed.of_security}
    return [f"{first} now goes by the id {now}." for first, now in ids.items() if first != now]


def _check_published(chain: Chain, day: Day, published: pd.DatetimeIndex) -> None:
    if day in published:
        return
    definition, first, last = chain.definition, published[0], published[-1]
    if day < first:
        why = f"it starts on {first:%F}"
    elif definition.end and day.date() > definition.end:
        why = f"it ends on {definition.end}"
    elif day > last and chain.levels.levels["unrounded"].iloc[-1] == 0:
        why = f"it fell to zero on {last:%F}, which ended it"
    elif day.date() in definition.disrupted:
        why = "that day was declared disrupted"
    elif day > last:
        why = f"it has been calculated through {last:%F}"
    else:
        why = f"that {day:%A} is not one of its business days"
    near = [*published[published < day][-1:], *published[published > day][:1]]
    raise IndexsmithError(
        f"{definition.id} has no level on {day:%F}: {why}. "
        f"Try {' or '.join(f'{each:%F}' for each in near)}."
    )


def _headline(chain: Chain, day: Day) -> list[str]:
    definition, levels = chain.definition.on(day), chain.levels.levels.set_index("date")[:day]
    level, decimals = levels["level"], definition.level_decimals
    line = f"{day:%A %F}: {level.iloc[-1]:,.{decimals}f} {definition.currency}"
    if len(level) > 1:
        line += f", {level.diff().iloc[-1]:+z,.{decimals}f}".replace("-", "−")
    status = "live" if levels["status"].iloc[-1] == "live" else "back-tested"
    title = f"{definition.name} ({definition.id})" if definition.name else definition.id
    return [title, f"{line} ({status})"]
