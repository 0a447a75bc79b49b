"""Return, risk and turnover, of one index or of several side by side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from indexsmith.market.inputs import SIMULATED
from indexsmith.parts.overlays import Exposure
from indexsmith.reports.explanation.attribution import overlays_of
from indexsmith.reports.factsheet import charts, holdings
from indexsmith.reports.factsheet.performance import CALENDAR_DAYS, Period, measured
from indexsmith.reports.factsheet.templating import template
from indexsmith.stages.chain import Chain

HEADINGS = {
    "return": "Return",
    "annualised_return": "Annualised",
    "volatility": "Volatility",
    "largest_drawdown": "Drawdown",
    "yearly_turnover": "Turnover",
}
MOST_LINES = 10
"""As many as there are colours to tell apart."""


def statistics(chain: Chain) -> pd.Series:
    """Over the whole history, as fractions. Blank where the history is too short to say."""
    whole = Period("Since start", measured(chain.levels.levels))
    years = (whole.last - whole.first).days / CALENDAR_DAYS
    turnover = _turnover(chain)[: whole.last].sum() / years if years else None
    figures = [whole.change, whole.annualised, whole.volatility, whole.drawdown.min(), turnover]
    return pd.Series(figures, list(HEADINGS), dtype=float, name=chain.definition.id)


def _turnover(chain: Chain) -> pd.Series:
    """As a share of the level: the portfolio's own, and what sets the next day's exposure."""
    own, overlaid = holdings.turnover(chain), overlays_of(chain)
    if not any(isinstance(layer.overlay, Exposure) for layer in overlaid.layers):
        return own
    ratio = chain.levels.portfolio.set_index("date")["level"] / overlaid.level
    drifted, following = overlaid.exposure * ratio / ratio.shift(), overlaid.exposure.shift(-1)
    return (own * following.abs() + (following - drifted).abs()).dropna()


def summary(variants: Mapping[str, Chain]) -> list[list[str]]:
    """The rows of a table, under its heading."""
    rows = [["variant", "from", "to", "level", *(each.lower() for each in HEADINGS.values())]]
    for label, chain in variants.items():
        levels, decimals = chain.levels.levels, chain.definition.level_decimals
        span = levels["date"].iloc[[0, -1]].dt.strftime("%F")
        figures = ("-" if pd.isna(each) else f"{each:z.2%}" for each in statistics(chain))
        rows.append([label, *span, f"{levels['level'].iloc[-1]:.{decimals}f}", *figures])
    return rows


def compared(variants: Mapping[str, Chain]) -> dict[str, Any]:
    """What a page shows of them. Each line starts from 100, so that bases do not matter."""
    levels = {label: measured(chain.levels.levels) for label, chain in variants.items()}
    drawn = pd.DataFrame(dict(list(levels.items())[:MOST_LINES]))
    drawn = 100 * drawn / drawn.bfill().iloc[0] if len(levels) > 1 else drawn
    return {
        "headings": list(HEADINGS.values()),
        "rows": {label: statistics(chain) for label, chain in variants.items()},
        "chart": charts.comparison_chart(drawn) if len(drawn) > 1 else None,
        "dates": charts.Timeline(drawn.index).ticks if len(drawn) > 1 else [],
        "backtest": 0,
    }


def figure(chain: Chain) -> str:
    """For a notebook: a piece of HTML that styles nothing but itself."""
    return template("figure.html").render(
        index=chain.definition,
        last=chain.levels.levels.iloc[-1],
        simulated=(chain.raw_prices.securities["source"] == SIMULATED).any(),
        on_proxies=len(chain.total_returns.proxied) > 0,
        **compared({chain.definition.id: chain}),
    )
