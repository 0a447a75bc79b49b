"""Whether every published row follows from the inputs that were in force on its day."""

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import DataError, SolverError
from indexsmith.records.differences import DIFFERENCES, NOISE, differences, row_differences
from indexsmith.records.levels import LEVELS
from indexsmith.stages.chain import STAGES, Chain
from indexsmith.store.index_store import IndexStore
from indexsmith.store.progress import NOTHING


def verify(store: IndexStore) -> tuple[Chain, pd.DataFrame]:
    """The stored history, and where it differs from itself calculated anew from its inputs."""
    stored = store.chain()
    audited = store.levels_as_of(pd.Timestamp.max.floor("D").to_pydatetime())
    audit = row_differences(LEVELS, audited, stored.levels.levels).assign(table="audit")
    return stored, DIFFERENCES.join([first_gaps(stored), audit])


def gaps(old: Chain, new: Chain, span: tuple[Day, Day] | None = None) -> pd.DataFrame:
    """Where the calculated stages differ."""
    return DIFFERENCES.join(
        differences(getattr(old, stage.STAGE), getattr(new, stage.STAGE), NOISE, span)
        for stage in STAGES[1:]
    )


def first_gaps(stored: Chain, after: Day = NOTHING) -> pd.DataFrame:
    """Each revision begins a span of days. Those of the first span that fails are given.

    An index whose rate comes each morning has a span for every day. So the spans up to the next
    material revision are tried as one, and only a span that then differs is calculated by itself.
    """
    log, last = stored.revisions.log, stored.raw_prices.last_day
    ends = pd.DatetimeIndex([*log["after"], last]).unique()
    material = pd.DatetimeIndex([*stored.revisions.material["after"], last])
    while after < last:
        through, suspect = material[material > after][0], after + pd.Timedelta(days=1)
        if ends[ends > after][0] < through:
            try:
                found = _gaps_between(stored, after, through)
                if found.empty:
                    after = through
                    continue
                suspect = found["date"].min()
            except (DataError, SolverError):
                pass
        after, through = max([after, *ends[ends < suspect]]), ends[ends >= suspect][0]
        if len(found := _gaps_between(stored, after, through)):
            return found
        after = through
    return DIFFERENCES.empty()


def _gaps_between(stored: Chain, after: Day, through: Day) -> pd.DataFrame:
    """With the inputs in force on `through`. The decisions after `after` are made again."""
    log, days = stored.revisions.log, stored.raw_prices.days
    revisions = stored.revisions.before(log["revision"][log["after"] >= through].min())
    again = stored.under(revisions, through, stored.signals.on(days[days <= after]))
    return gaps(stored, again, (after, through))
