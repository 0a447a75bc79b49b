"""Numbers and settings in the words that explanations, reconciliations and fact sheets share."""

from collections.abc import Iterator

import numpy as np

from indexsmith.parts.overlays import (
    Decrement,
    ExcessReturn,
    Exposure,
    Fee,
    Leverage,
    Overlay,
    VolatilityTarget,
)
from indexsmith.stages.definition import Definition

VARIANTS = {"price": "price return", "net": "net total return", "gross": "gross total return"}


def percent(value: float, decimals: int = 2, sign: str = "") -> str:
    return f"{value:{sign}z,.{decimals}%}".replace("-", "−")


def basis_points(value: float, sign: str = "") -> str:
    return f"{value * 1e4:{sign}z,.2f} bp".replace("-", "−")


def rate(value: float) -> str:
    """A percentage that was set and not measured, so with no more digits than it has."""
    return f"{value * 100:.6g}%"


def number(value: float, digits: int = 6) -> str:
    if abs(value) >= 10**digits:
        return f"{value:,.0f}"
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def words(name: str) -> str:
    """A formula stays as it was written."""
    return name.replace("_", " ") if name.isidentifier() else name


def overlay_terms(overlay: Overlay, definition: Definition) -> tuple[str, str]:
    """An overlay's name and its terms."""
    terms = ""
    match overlay:
        case ExcessReturn() if cash := definition.cash:
            then = f", then {cash.successor.rate}" if cash.successor else ""
            terms = f"over {cash.rate}{then}"
        case Fee(rate=float(yearly)) | Decrement(rate=float(yearly)):
            terms = f"{rate(yearly)} a year"
        case Decrement(points=float(points)):
            terms = f"{number(points)} points a year"
        case VolatilityTarget():
            terms = f"{rate(overlay.target)}, exposure up to {rate(overlay.max_exposure)}"
        case Leverage():
            terms = f"{number(overlay.exposure)} times".replace("-", "−")
    if isinstance(overlay, Exposure) and overlay.reads_cash and definition.cash:
        how = "funded at" if overlay.funding == "funded" else "in excess of"
        terms += f", {how} {definition.cash.rate}"
    if isinstance(overlay, Decrement) and overlay.taken:
        terms += ", taken on a schedule"
    return words(overlay.type).capitalize(), terms


def cost_terms(definition: Definition) -> Iterator[tuple[str, str]]:
    """The name and the terms of each cost of the holdings."""
    bases = {"trading_cost": "of the value traded", "holding_cost": "a year of the value held"}
    for key, basis in bases.items():
        if isinstance(rates := getattr(definition, key), dict):
            yield (
                words(key).capitalize(),
                f"by component, up to {rate(max(rates.values(), default=0))} {basis}",
            )
        elif rates:
            yield words(key).capitalize(), f"{rate(rates)} {basis}"
