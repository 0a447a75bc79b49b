"""An index on one self-contained HTML page."""

from indexsmith.factsheet.sheet import fact_sheet

__all__ = ["fact_sheet"]
