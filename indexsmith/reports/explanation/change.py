"""From one published level to the next, as two tables: by part, and by component."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.parts.overlays import Exposure
from indexsmith.reports.explanation.attribution import (
    EXPOSURE_COST,
    FUNDING,
    ROUNDING,
    attribute,
    overlays_of,
)
from indexsmith.reports.explanation.layout import RULE, prose, section, table
from indexsmith.reports.explanation.phrases import overlay_terms, percent, words
from indexsmith.stages.chain import Chain

MOST_COMPONENTS = 15
NOISE = 1e-12
"""Of the level. Smaller parts are binary arithmetic's, and not the market's."""
CORRECTION = "correction"
LABELS = {
    CORRECTION: "Correction",
    "price": "Price",
    "fx": "FX",
    "dividends": "Dividends",
    "tax": "Tax",
    "actions": "Other actions",
    "interest": "Interest",
    ROUNDING: "Divisor rounding",
    FUNDING: "Funding",
    EXPOSURE_COST: "Cost of exposure",
    "trading_cost": "Trading cost",
    "holding_cost": "Holding cost",
}


@dataclass(frozen=True, eq=False)
class Change:
    chain: Chain
    before: pd.Series
    """A row of the levels table, as is `after`."""
    after: pd.Series
    components: pd.DataFrame
    """In points, as is `whole`."""
    whole: pd.Series

    @classmethod
    def between(
        cls, chain: Chain, before: Day, after: Day, published: Chain | None = None
    ) -> "Change":
        """`chain` is the history that `after` continues from, which a correction has moved."""
        levels = (published or chain).levels.levels.set_index("date")
        components, whole = attribute(chain).points(before, after)
        continued = chain.levels.levels.set_index("date").at[before, "unrounded"]
        jump = pd.Series({CORRECTION: continued - levels.at[before, "unrounded"]})
        whole = pd.concat([jump, whole])
        return cls(chain, levels.loc[before], levels.loc[after], components, whole)

    def by_part(self) -> list[str]:
        start, decimals = self.before["unrounded"], self._decimals
        parts = self.components[self._parts].sum()
        names = self._overlays()
        # An overlay that added nothing is shown too, as a fully exposed volatility target.
        whole = self.whole[(self.whole.abs() > NOISE * start) | self.whole.index.isin(list(names))]
        overnight = whole.index == CORRECTION
        parts = pd.concat([whole[overnight], parts, whole[~overnight]])
        rows: list[Sequence[str]] = [
            [f"Level on {self.before.name:%F}", f"{start:,.{decimals}f}", "", ""],
            *(
                [f"  {label}", self._points(points), percent(points / start, 4, "+"), terms]
                for part, points in parts.fillna(0.0).items()
                for label, terms in [
                    names.get(part) or (LABELS.get(part) or words(part).capitalize(), "")
                ]
            ),
            RULE,
            [
                f"Level on {self.after.name:%F}",
                f"{self.after['unrounded']:,.{decimals}f}",
                percent(self.after["unrounded"] / start - 1, 4, "+"),
                "",
            ],
        ]
        return section("From level to level, unrounded", table(rows, "<>><"), prose(*self._gap()))

    def by_component(self, only: str | None = None) -> list[str]:
        weight = self.chain.weights.weight
        weights = weight.loc[[self.before.name, self.after.name]].T
        points = self.components[self._parts]
        points = points.reindex(weights.dropna(how="all").index.union(self._movers), fill_value=0.0)
        if len(self._parts) > 1:
            points = points.assign(total=points.sum(axis=1))
        order = points.iloc[:, -1].abs().sort_values(ascending=False, kind="stable").index
        shown = order[order == only] if only else order[:MOST_COMPONENTS]
        if len(order) == MOST_COMPONENTS + 1 and not only:
            shown = order

        def row(label: str, ids: pd.Index) -> list[str]:
            before, after = weights.reindex(ids).sum(min_count=1)
            held = [percent(each) if pd.notna(each) else "" for each in (before, after)]
            cells = (self._points(each, blank=True) for each in points.loc[ids].sum())
            return [label, held[0], *cells, held[1]]

        rows = [row(name, pd.Index([name])) for name in shown]
        if not only and len(rest := order.difference(shown)):
            rows.append(row(f"{len(rest)} others", rest))
        parts = (LABELS.get(part, "Total") for part in points)
        heads = ["Component", "Weight before", *parts, "Weight after"]
        return section("By component, in points", table([heads, RULE, *rows]) if rows else [])

    def _overlays(self) -> dict[str, tuple[str, str]]:
        """The name and the terms of each type of overlay."""
        named: dict[str, tuple[str, str]] = {}
        for layer in overlays_of(self.chain).on(self.after.name):
            if layer.overlay is None:
                continue
            name, terms = overlay_terms(layer.overlay, self.chain.definition.on(self.after.name))
            if isinstance(layer.overlay, Exposure):
                exposure = layer.terms.on(self.after.name).exposure
                name, terms = "Exposure", f"{percent(exposure)} of the above"
            earlier = f"{named[layer.name][1]} and " if layer.name in named else ""
            named[layer.name] = name, earlier + terms
        return named

    def _gap(self) -> list[str]:
        days = self.chain.definition.business_days.between(self.before.name, self.after.name)[1:-1]
        disrupted = ", ".join(days.strftime("%F"))
        return [f"This includes {disrupted}, disrupted and so without a level."] * bool(len(days))

    @property
    def _material(self) -> pd.DataFrame:
        return self.components.abs() > NOISE * self.before["unrounded"]

    @property
    def _parts(self) -> list[str]:
        return [part for part, moved in self._material.any().items() if moved or part == "price"]

    @property
    def _movers(self) -> pd.Index:
        return self.components.index[self._material.any(axis=1)]

    @property
    def _decimals(self) -> int:
        return self.chain.definition.level_decimals + 4

    def _points(self, points: float, blank: bool = False) -> str:
        if blank and abs(points) <= NOISE * self.before["unrounded"]:
            return ""
        return f"{points:+z,.{self._decimals}f}".replace("-", "−")
