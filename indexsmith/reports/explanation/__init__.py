"""How a level came about.

`attribution` does the arithmetic, for all days at once. The rest puts one day into words.
"""

from indexsmith.reports.explanation.account import explain
from indexsmith.reports.explanation.provenance import Records

__all__ = ["Records", "explain"]
