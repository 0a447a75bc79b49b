"""What a stage returns: panels and records in memory, which are dated rows in a store."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.core.tables import Table


class Panel(Table):
    """A table that is kept wide in memory, with days down and the second key column across.

    Each other column is one field of the output. A row exists where the first is not blank.
    """

    @property
    def fields(self) -> list[str]:
        return [name for name in self.columns if name not in self.key]

    def to_rows(self, panels: list[pd.DataFrame]) -> pd.DataFrame:
        lead = panels[0]
        rows, columns = np.nonzero(~np.isnan(lead.to_numpy(dtype=float)))
        data = {"date": lead.index[rows], self.key[1]: lead.columns.take(columns)}
        for name, panel in zip(self.fields, panels, strict=True):
            aligned = panel if panel is lead else panel.reindex(columns=lead.columns)
            data[name] = aligned.to_numpy(dtype=float)[rows, columns]
        return self.conform(pd.DataFrame(data, copy=False))


class Deferred:
    """A field of an output that may be given as a function, to be called when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, output: object, owner: type | None = None) -> pd.DataFrame:
        if output is None:
            raise AttributeError(self._name)  # Which tells a dataclass that there is no default.
        fields = vars(output)
        if self._name not in fields:
            fields[self._name] = fields["_deferred"][self._name]()
        return fields[self._name]

    def __set__(self, output: object, given: pd.DataFrame | Callable[[], pd.DataFrame]) -> None:
        fields = vars(output).setdefault("_deferred", {}) if callable(given) else vars(output)
        fields[self._name] = given


@dataclass(frozen=True, eq=False)
class Output:
    STAGE: ClassVar[str]
    TABLES: ClassVar[tuple[Table, ...]]
    """The first is the stage's main table."""

    def lighten(self) -> None:
        """Let go of the deferred fields, which are worked out again if they are read."""
        for name in vars(self).get("_deferred", ()):
            vars(self).pop(name, None)

    def rows(self, table: Table, after: Day | None = None) -> pd.DataFrame:
        """One table's rows, sorted by key; with `after`, only those of later days."""
        if isinstance(table, Panel):
            panels = [getattr(self, name) for name in table.fields]
            if after is not None:
                panels = [panel[panel.index > after] for panel in panels]
            return table.to_rows(panels)
        records = getattr(self, table.name)
        if after is not None:
            records = records[records["date"] > after]
        return table.join([records])
