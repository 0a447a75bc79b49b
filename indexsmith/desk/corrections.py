"""An operator's answers to late facts that leave the published levels alone.

The agent must hold its index's lock. Neither publishes anything: the next run does.
"""

from collections.abc import Collection

from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.desk.late_facts import LateFacts
from indexsmith.errors import IndexsmithError
from indexsmith.store.index_tables import operator
from indexsmith.store.revision_rows import Correction


def correct(agent: Agent, reason: str, ids: Collection[str] = ()) -> str:
    """Have new levels follow the late facts, or only those about `ids`. Says what was done."""
    late = _pending(agent, reason)
    if not late:
        waived = ". Only `indexsmith restate` ends a waiver" * bool(agent.dealings.waivers)
        return f"no late facts are pending, so nothing to correct{waived}"
    if ids:
        late = late.only(late.subjects_named(ids))
    if late.failure:
        raise late.refusal()
    if fault := agent.unsound(late):
        raise fault
    number = agent.take_up(late, operator(), reason.strip())
    DailyFolders(agent).bring_up_to_date()
    return (
        f"correction {number}: levels from {agent.next_day:%F} on follow the late facts, with a "
        f"jump of {late.jump:+.4%} ({late.in_words()}). Now run it again."
    )


def waive(agent: Agent, reason: str, ids: Collection[str] = ()) -> str:
    """Have the index ignore the late facts, or only those about `ids`. Says what was done."""
    late = _pending(agent, reason)
    if not late:
        return "no late facts, so nothing to waive"
    if not late.facts:
        raise late.failure or IndexsmithError(
            f"No row of the market accounts for the change in {agent.definition.id} "
            f"({late.in_words()}), so none can be waived. Use `indexsmith correct` or `restate`."
        )
    subjects = late.subjects_named(ids) if ids else _of_consequence(agent, late)
    waived = late.only(subjects)
    made = Correction(
        "waiver", agent.next_day, waived.jump, waived.in_words(), operator(), reason.strip()
    )
    number = agent.store.waive(late.facts.about(subjects), made)
    agent.forget()
    return f"waiver {number}: ignored until a restatement ({made.facts}). Now run it again."


def _pending(agent: Agent, reason: str) -> LateFacts:
    if not reason.strip():
        raise IndexsmithError("This needs a reason, which goes into the audit trail. Say why.")
    agent.store.definition()  # Refuses an index that has published nothing.
    agent.check_rules_unchanged()
    return agent.late_facts()


def _of_consequence(agent: Agent, late: LateFacts) -> list[str]:
    """What a hold is about. Yesterday's rate, which moves no level, never is."""
    only_a_check_holds = not late.needs_operator and agent.unsound(late)

    def is_at_fault(some: LateFacts) -> bool:
        return (some.moves_levels and not only_a_check_holds) or bool(agent.unsound(some))

    found = [subject for subject, alone in late.alone.items() if is_at_fault(alone)]
    if found and not is_at_fault(late.only(late.facts.apart_from(found).subjects)):
        return found
    return late.facts.subjects
