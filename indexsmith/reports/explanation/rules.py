"""The rules under which a day was calculated."""

from collections.abc import Iterator

import yaml

from indexsmith.core.settings import Day, day
from indexsmith.reports.explanation.layout import prose, section
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import mandates

LONGEST_VALUE = 160


def rules_in_force(definition: Definition, on: Day) -> list[str]:
    """Nothing for an index that has only ever had one set of rules."""
    return (
        section("Rules in force", prose(*_lines(definition, on))) if definition.amendments else []
    )


def _lines(definition: Definition, on: Day) -> Iterator[str]:
    made = [each for each in definition.amendments if day(each.since) <= on]
    if not made:
        yield f"The original rules. The first amendment is from {definition.amendments[0].since}."
    deciding, latest = mandates(definition, on)[-1], {k: it for it in made for k in it.values}
    for amendment in made:
        yield f"As amended from {amendment.since}: {amendment.reason}"
        for key, value in amendment.values.items():
            if latest[key] is not amendment:
                yield f"- {key}: since replaced"
                continue
            is_of_method = key not in Definition.model_fields
            waits = is_of_method and getattr(deciding, key) != value
            shown = list(value) if key == "indices" else amendment.written[key]
            yield f"- {key}: {_short(shown)}" + ", from the next review" * waits


def _short(value: object) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=10**9)[1:-2]
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}…"
