"""Other settings for an index, ranked by how well they fit the official levels."""

from collections.abc import Iterable, Mapping

from indexsmith.reports.explanation.layout import RULE, page, prose, section, table
from indexsmith.reports.explanation.phrases import basis_points, percent
from indexsmith.reports.reconciliation.comparison import Comparison


def ranking(fits: Mapping[str, Comparison], failures: Iterable[str]) -> str:
    rows = [
        [
            label,
            basis_points(fit.tracking_error),
            f"{len(fit.breaks):,} of {len(fit.steps):,}",
            "".join(fit.breaks.index[:1].strftime("%F")),
            percent(fit.drift, 2, "+") if fit.drifts else "",
            f"{fit.typical_gap * 1e4:,.3f} bp",
        ]
        for label, fit in sorted(fits.items(), key=lambda each: each[1].typical_gap)
    ]
    heads = ["Settings", "RMS gap", "Breaks", "First break", "Drift", "Typical gap"]
    title = "Alternatives, best fit first, on the data as it is loaded now"
    return page(section(title, table([heads, RULE, *rows]) if rows else [], prose(*failures)))
