"""What to tell an operator about late facts, and about what a restatement would change."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.desk.agent import Agent
from indexsmith.desk.late_facts import SIZED
from indexsmith.desk.restatement import restatement
from indexsmith.errors import DataError


def late_warning(agent: Agent) -> str | None:
    """A warning, if late facts hold the index, or move a level and have yet to be taken up."""
    if not agent.has_published:
        return None
    if hold := agent.hold(late := agent.late_facts()):
        return str(hold)
    if not late.moves_levels:
        return None
    return (
        f"Inputs of published days have been revised ({late.in_words()}). The published levels "
        f"stand, and new ones follow the late facts, with a jump of {late.jump:+.4%}. "
        f"See `indexsmith status {agent.definition.id}`."
    )


def revision_status(agent: Agent, hold_is_told: bool = False) -> Iterator[tuple[str, str]]:
    """Labelled paragraphs for `status`."""
    if not agent.has_published:
        return
    redefined = agent.store.definition() != agent.definition
    dealt = agent.dealings.revisions or agent.dealings.waivers
    if not (redefined or dealt) and (agent.has_seen_all() or not agent.late_facts()):
        yield "revisions", "none"
        return
    old = agent.store.chain()
    try:
        change = restatement(agent, old, agent.loaded, thorough=False)
    except DataError as error:
        yield "revised", "\n".join(_lacking(agent)) or "the inputs"
        yield "effect", f"the published days cannot be restated. {error}"
        return
    if not change.keys and not change.moves_levels and not agent.late_facts():
        yield "revisions", "none" if change.since is None else "none that changes a published level"
        return
    causes = [f"the definition's {key}" for key in change.keys]
    if change.same_days and not change.keys:
        causes = _lacking(agent)
    yield "revised", "\n".join(causes) or "the calendar"
    how = "once applied" if change.moves_levels else "even"
    yield "effect", f"{change.effect()}, {how} with `indexsmith restate`"
    if change.same_days and not change.keys:
        yield from _next_step(agent, hold_is_told)


def _lacking(agent: Agent) -> list[str]:
    """The pending facts, and then the largest of those that were corrected for or waived."""
    made = agent.store.record("corrections")
    made = made[made["restatement"].isna()].sort_values("jump", key=abs, ascending=False)
    lines = agent.late_facts().lines()
    for each in made[:SIZED].itertuples():
        size = "" if pd.isna(each.jump) else f", of {each.jump:+.4%}"
        lines.append(f"{each.facts} ({each.kind} {each.correction}{size})")
    return lines + [f"and {len(made) - SIZED:,} more corrections or waivers"] * (len(made) > SIZED)


def _next_step(agent: Agent, hold_is_told: bool) -> Iterator[tuple[str, str]]:
    late = agent.late_facts()
    if not late:
        record = f"indexsmith export {agent.definition.id} corrections"
        yield "new levels", f"follow those corrected for, and ignore those waived: see `{record}`"
    elif not (hold := agent.hold(late)):
        yield (
            "new levels",
            "will follow them unasked" + f", with a jump of {late.jump:+.4%}" * bool(late.jump),
        )
    elif not hold_is_told:
        yield "on hold", str(hold)
