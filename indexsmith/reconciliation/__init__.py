"""Where an index differs from its official levels, and why."""

from indexsmith.reconciliation.comparison import Comparison, compare, official_id
from indexsmith.reconciliation.statement import statement

__all__ = ["Comparison", "compare", "official_id", "statement"]
