"""Securities that change their id.

Each is calculated under the first id that it had, so that neither the order of a sum nor a tie in
a ranking depends on a rename. What is published shows the id of the day.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from indexsmith.core.calendars import FIRST, LAST
from indexsmith.core.lookup import among
from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, FLAG, TEXT, Table
from indexsmith.market.inputs import REMOVALS, RENAME

RENAMES = Table(
    "renames",
    {
        "id": TEXT,  # The security's first.
        "ex_date": DATE,
        "old_id": TEXT,
        "new_id": TEXT,
        "reused": FLAG,  # Whether the new id had been that of a company that was removed.
    },
    key=("id", "ex_date", "old_id"),
)


class Tenure(NamedTuple):
    """A security goes by an id from a day on."""

    since: Day
    security: str
    id: str


class Renames:
    def __init__(self, rows: pd.DataFrame | None = None) -> None:
        self.rows = RENAMES.empty() if rows is None else RENAMES.conform(rows)
        tenures = set()
        for each in self.rows.itertuples():
            tenures |= {Tenure(FIRST, each.id, each.id), Tenure(each.ex_date, each.id, each.new_id)}
            if each.reused:
                tenures.add(Tenure(FIRST, each.new_id, each.new_id))
        self.of_security: dict[str, list[Tenure]] = {}
        self.of_id: dict[str, list[Tenure]] = {}
        for tenure in sorted(tenures):
            self.of_security.setdefault(tenure.security, []).append(tenure)
            self.of_id.setdefault(tenure.id, []).append(tenure)

    @classmethod
    def among(cls, actions: pd.DataFrame) -> Renames:
        declared = actions[among(actions["type"], [RENAME])]
        if declared.empty:
            return NO_RENAMES
        removed = actions[actions["type"].isin(REMOVALS)].groupby("id")["ex_date"].min()
        taken: dict[str, list[Tenure]] = defaultdict(list)
        rows = []
        for each in declared.sort_values(["ex_date", "id"]).itertuples():
            earlier = [it.security for it in taken[each.id] if it.since < each.ex_date]
            security = earlier[-1] if earlier else each.id
            reused = not taken[each.other_id] and removed.get(each.other_id, LAST) <= each.ex_date
            taken[each.other_id].append(Tenure(each.ex_date, security, each.other_id))
            rows.append((security, each.ex_date, each.id, each.other_id, reused))
        return cls(RENAMES.join([pd.DataFrame(rows, columns=list(RENAMES.columns))]))

    def __bool__(self) -> bool:
        return bool(self.of_id)

    def security(self, name: str, on: Day) -> str:
        """The one that last took an id by a day, or else the first that will."""
        return _in_force(self.of_id[name], on).security if name in self.of_id else name

    def id_of(self, security: str, on: Day) -> str:
        tenures = self.of_security.get(security)
        return _in_force(tenures, on).id if tenures else security

    def securities(self, names: pd.Series, dates: pd.Series | Day) -> pd.Series:
        """`security`, for a column."""
        return _looked_up(self.of_id, "security", names, dates)

    def ids_of(self, securities: pd.Series, dates: pd.Series | Day) -> pd.Series:
        """`id_of`, for a column."""
        return _looked_up(self.of_security, "id", securities, dates)

    def every_id(self, securities: Iterable[str]) -> set[str]:
        own = set(securities)
        return own | {it.id for name in own for it in self.of_security.get(name, ())}

    def about(self, securities: Collection[str]) -> pd.DataFrame:
        return self.rows[among(self.rows["id"], securities)]

    def spans(self) -> Iterator[tuple[Tenure, Day]]:
        """Each tenure, and the day from which the security or the id has another."""
        for tenures in self.of_security.values():
            for tenure in tenures:
                rivals = [*tenures, *self.of_id[tenure.id]]
                yield tenure, min((t.since for t in rivals if t.since > tenure.since), default=LAST)


NO_RENAMES = Renames()


def as_actions(renames: pd.DataFrame) -> pd.DataFrame:
    """The rows that declared them."""
    return renames.assign(id=renames["old_id"], type=RENAME, other_id=renames["new_id"])


def _in_force(tenures: list[Tenure], on: Day) -> Tenure:
    return next((each for each in reversed(tenures) if each.since <= on), tenures[0])


def _looked_up(
    tenures: dict[str, list[Tenure]], answer: str, names: pd.Series, dates: pd.Series | Day
) -> pd.Series:
    if not tenures or not (touched := among(names, tenures)).any():
        return names
    on = pd.Series(dates, names.index)[touched].to_numpy()
    found = names[touched].to_numpy(dtype=object, copy=True)
    for name, rows in pd.Series(found).groupby(found.copy()).indices.items():
        first, *later = tenures[name]
        found[rows] = getattr(first, answer)
        for tenure in later:
            found[rows[on[rows] >= tenure.since.asm8]] = getattr(tenure, answer)
    answers = names.copy()
    answers[touched] = found
    return answers
