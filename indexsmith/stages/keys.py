"""The keys that every index definition has."""

from __future__ import annotations

import re
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
)
from pydantic.json_schema import WithJsonSchema

from indexsmith.core.calendars import Calendar
from indexsmith.core.settings import (
    AnyCase,
    Country,
    Currency,
    Date,
    Day,
    Fraction,
    Id,
    IndexId,
    Positive,
    Settings,
    added,
    day,
    distinct_keys,
    upper,
)
from indexsmith.parts import amendment
from indexsmith.parts.cash import Cash
from indexsmith.parts.costs import CostRates
from indexsmith.parts.identifiers import Identifiers
from indexsmith.parts.overlays import AnyOverlay, check_order

Decimals = Annotated[int, Field(ge=0, le=12)]
Dates = Annotated[tuple[Date, ...], AfterValidator(lambda dates: tuple(sorted(set(dates))))]
VARIANTS = {"pr": "price"} | dict.fromkeys(["ntr", "nr"], "net")
VARIANTS |= dict.fromkeys(["gtr", "gr", "tr", "total"], "gross")
VARIANT_WORDS = WithJsonSchema({"enum": ["price", "net", "gross", "PR", "NTR", "GTR"]})


def _variant(word: object) -> object:
    """From `NTR` or `net total return`, as guidelines have it."""
    if not isinstance(word, str):
        return word
    word = re.sub(r"([ _]total)?[ _]return$", "", word.strip().lower())
    return VARIANTS.get(word, word)


class Corrections(Settings):
    automatic_up_to: Fraction = 0.005
    """The largest jump in the level, either way, that late facts may make without an operator."""


class Keys(Settings):
    id: IndexId
    name: str | None = None
    identifiers: Identifiers = added(Identifiers())
    """Shown in the level file and the fact sheet."""
    method: Annotated[str, AnyCase]
    currency: Currency
    calendar: Calendar
    closures: Dates = ()
    """Days on which the exchange closed although its calendar says otherwise."""
    closures_declared: dict[Date, Date] = added({})
    """For a closure, the day on which it became known. It moves no selection before that day."""
    disrupted: Dates = ()
    """Days on which no level is published, up to eight in a row."""
    start: Date
    live: Date | None = None
    """Earlier levels are labelled as back-tested. Without this date, all are."""
    end: Date | None = None
    """The last day of an index that is terminated."""
    base: Positive = 100
    variant: Annotated[
        Literal["price", "net", "gross"], BeforeValidator(_variant), VARIANT_WORDS
    ] = "gross"
    """Or PR, NTR or GTR."""
    withholding: Annotated[dict[Country, Fraction], distinct_keys(upper)] = Field(
        default={"US": 0.3}
    )
    """Tax on distributions in the net variant, by country of listing."""
    withholding_by_id: dict[Id, Fraction] = added({})
    """The same for single securities, such as REITs, in place of their country's rate."""
    formula: Annotated[Literal["divisor", "shares"], AnyCase] = "divisor"
    reinvest: Annotated[Literal["open", "close"], AnyCase] = added("open")
    """When on its ex-date a regular dividend is reinvested."""
    removals: Annotated[Literal["at_once", "at_rebalance"], AnyCase] = "at_once"
    level_decimals: Decimals = 2
    price_decimals: Decimals | None = None
    fx_decimals: Decimals | None = None
    divisor_decimals: Decimals | None = None
    cash: Cash | None = None
    """Defines the component CASH, which an excess return is measured against."""
    overlays: Annotated[tuple[AnyOverlay, ...], AfterValidator(check_order)] = ()
    """Applied in order to the daily return of the portfolio."""
    trading_cost: CostRates = added(0)
    """A share of the value traded at each rebalance. One number, or by id."""
    holding_cost: CostRates = added(0)
    """A yearly share of the value held, long or short. One number, or by id."""
    floor_at_zero: bool = added(False)
    """Whether a level at or below zero is published as 0 and ends the index, or is refused."""
    portfolio_start: Date | None = None
    """When the portfolio under the overlays begins. By default, as early as they need."""
    fx_wait_hours: Annotated[float, Field(ge=0, le=240)] = added(2.0)
    """How long after the close a day waits for its exchange rates. It then takes the last ones."""
    corrections: Corrections = added(Corrections())
    extra_rebalances: Dates = added(())
    """Rebalance days besides the scheduled ones, each with the usual selection lag."""
    amendments: amendment.Amendments = added(())
    """Each has `from`, `reason`, and the keys that it replaces from that day on."""

    @property
    def warm_up(self) -> int:
        """Business days of the portfolio's returns that the overlays need before they begin."""
        return sum(overlay.warm_up for overlay in self.overlays)

    @property
    def start_day(self) -> Day:
        return day(self.start)
