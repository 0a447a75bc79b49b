"""Where an index differs from its official levels, and why."""

from indexsmith.reports.reconciliation.comparison import Comparison, compare, official_id
from indexsmith.reports.reconciliation.statement import statement

__all__ = ["Comparison", "compare", "official_id", "statement"]
