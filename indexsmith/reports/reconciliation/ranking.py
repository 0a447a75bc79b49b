"""Other settings for an index, ranked by how well they fit the official levels."""

from collections.abc import Iterable, Mapping

from indexsmith.reports.explanation.layout import RULE, page, prose, section, table
from indexsmith.reports.explanation.phrases import basis_points, percent
from indexsmith.reports.reconciliation.comparison import Comparison


def ranking(fits: Mapping[str, Comparison], failures: Iterable[str]) -> str:
    title = "Alternatives, best fit first, on the data as it is loaded now"
    ranked = dict(sorted(fits.items(), key=lambda each: each[1].typical_gap))
    return page(section(title, _table(ranked) if ranked else [], prose(*failures)))


def _table(ranked: Mapping[str, Comparison]) -> list[str]:
    """The figure that ranks each row stands beside it."""
    rows = [
        [
            label,
            basis_points(fit.tracking_error),
            f"{len(fit.breaks):,} of {len(fit.steps):,}",
            "".join(fit.breaks.index[:1].strftime("%F")),
            percent(fit.drift, 2, "+") if fit.drifts else "",
        ]
        for label, fit in ranked.items()
    ]
    heads = ["Settings", "RMS gap", "Breaks", "First break", "Drift"]
    heading, rule, *lines = table([heads, RULE, *rows])
    typical = (f"  (typical gap {fit.typical_gap * 1e4:,.3f} bp)" for fit in ranked.values())
    return [heading, rule, *(line + gap for line, gap in zip(lines, typical, strict=True))]
