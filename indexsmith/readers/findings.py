"""Faults and remarks, gathered so that one message can list them all."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.errors import DataError, listing

SHOWN = 25
SHOWN_OF_A_KIND = 5

log = logging.getLogger("indexsmith")


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    count: int = 0
    """All faults, including those too many to list."""
    remarks: dict[tuple[int, str], list[str]] = field(default_factory=lambda: defaultdict(list))

    def fault(self, message: str) -> None:
        self.count += 1
        if len(self.faults) < SHOWN:
            self.faults.append(message)

    def refuse(self) -> None:
        """Raise if there is any fault."""
        if self.count == 1:
            raise DataError(self.faults[0])
        if self.count:
            rest = self.count - len(self.faults)
            lines = self.faults + ([f"and {rest:,} more"] if rest else [])
            raise DataError("\n  ".join([f"The data has {self.count:,} faults:", *lines]))

    def tell(self) -> None:
        """Log each remark once, however many files it applies to."""
        for (level, remark), names in self.remarks.items():
            log.log(level, "%s: %s", listing(names, 3), remark)


@dataclass(frozen=True)
class Place:
    """Where some rows came from, so that a finding can name the file and the row."""

    name: str
    findings: Findings
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))
    """The number under which the user sees each row."""

    def fault(self, message: str) -> None:
        self.findings.fault(f"{self.name}: {message}")

    def note(self, remark: str) -> None:
        self.findings.remarks[logging.INFO, remark].append(self.name)

    def warn(self, remark: str) -> None:
        self.findings.remarks[logging.WARNING, remark].append(self.name)

    def reject(self, bad: np.ndarray, why: str | Callable[[int], str]) -> None:
        """Record a fault for each row where `bad` is true. `why` takes the row's position."""
        positions = np.flatnonzero(bad)
        for at in map(int, positions[:SHOWN_OF_A_KIND]):
            reason = why if isinstance(why, str) else why(at)
            self.findings.fault(f"{self.name}, row {self.rows[at]}: {reason}")
        self.findings.count += len(positions[SHOWN_OF_A_KIND:])

    def reject_cells(self, name: str, column: pa.ChunkedArray, why: Mapping[str, str]) -> None:
        """Record a fault for each cell whose text is a key of `why`."""
        if not why:
            return

        def reason(at: int) -> str:
            cell = column[at].as_py()
            return f"{name} {cell[:60]!r} {why[cell]}"

        self.reject(pc.is_in(column, pa.array(why, column.type)).to_numpy(), reason)
