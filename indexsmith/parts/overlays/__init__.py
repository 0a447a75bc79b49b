"""Overlays turn one series of daily returns into another, so they can wrap any index."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from indexsmith.core.settings import by_type
from indexsmith.parts.overlays.charges import Decrement, ExcessReturn, Fee
from indexsmith.parts.overlays.exposure import Exposure, Leverage
from indexsmith.parts.overlays.overlay import Overlay, OverlayInputs, Terms
from indexsmith.parts.overlays.volatility import VolatilityTarget

__all__ = [
    "AnyOverlay",
    "Decrement",
    "ExcessReturn",
    "Exposure",
    "Fee",
    "Leverage",
    "Overlay",
    "OverlayInputs",
    "Terms",
    "VolatilityTarget",
    "check_order",
]

AnyOverlay = Annotated[
    ExcessReturn | Fee | Decrement | Leverage | VolatilityTarget,
    Field(discriminator="type"),
    BeforeValidator(by_type),
]


def check_order(overlays: tuple[Overlay, ...]) -> tuple[Overlay, ...]:
    if sum(isinstance(overlay, VolatilityTarget) for overlay in overlays) > 1:
        raise ValueError("an index has at most one volatility target")
    if any(isinstance(overlay, Decrement) and overlay.points for overlay in overlays[:-1]):
        raise ValueError("a decrement in points is taken from the final level, so it comes last")
    return overlays
