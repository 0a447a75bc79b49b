"""An index on one self-contained HTML page."""

from indexsmith.reports.factsheet.sheet import fact_sheet

__all__ = ["fact_sheet"]
