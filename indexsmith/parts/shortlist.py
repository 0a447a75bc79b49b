"""One review's record: each stock's measures, and every reason for every exclusion."""

import pandas as pd

from indexsmith.core.lookup import positions
from indexsmith.errors import listing
from indexsmith.parts.measures import Measure
from indexsmith.parts.snapshot import Snapshot
from indexsmith.records.signals import EXCLUSIONS, Signals, across_ids

RESERVED = ("universe", "sector", "history", "rank", "weight", "reserve")
"""What a review records besides its measures, which so cannot take these names."""


class Shortlist:
    def __init__(self, universe: pd.Index, known: Snapshot) -> None:
        self.known = known
        self.values = pd.DataFrame(index=universe)
        self._reasons: dict[str, pd.Series] = {}

    @property
    def eligible(self) -> pd.Index:
        ids = self.values.index
        excluded = ids[:0].append([reasons.index for reasons in self._reasons.values()])
        return ids[positions(excluded, ids) < 0]

    @property
    def losses(self) -> str:
        counts = {screen: len(reasons) for screen, reasons in self._reasons.items()}
        return listing(f"{screen}: {count}" for screen, count in counts.items() if count)

    def measure(self, measure: Measure, ids: pd.Index) -> pd.Series:
        """Its values, which are recorded. One that has been taken already is not taken again."""
        for each in measure.with_ingredients():
            if each.label not in self.values:
                self.values[each.label] = each.of(ids, self.known).astype(float)
        return self.values.loc[ids, measure.label]

    def exclude(self, screen: str, reasons: pd.Series) -> None:
        earlier = self._reasons.get(screen)
        self._reasons[screen] = reasons if earlier is None else earlier.combine_first(reasons)

    def signals(self) -> Signals:
        day = self.known.day
        exclusions = EXCLUSIONS.join(
            pd.DataFrame({"date": day, "id": why.index, "screen": screen, "reason": why.array})
            for screen, why in self._reasons.items()
        )
        return Signals(across_ids(day, self.values), exclusions=exclusions)
