"""The shapes in which tables arrive, and where a sheet has their columns.

A long table is one series with a column of ids. A wide one is a series for each id. A vendor's
export of one security is one series whose id comes from elsewhere.
"""

from dataclasses import dataclass, field

from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.market.inputs import FUNDAMENTALS, PRICES

_LISTED = dict.fromkeys(("dividend", "split", "capital_gains", "added_dividend"), NUMBER)
_OTHER_CLOSES = dict.fromkeys(("adjusted_close", "unadjusted_close"), NUMBER)
_BESIDE_CLOSES = _OTHER_CLOSES | dict.fromkeys(("dividend_currency", "currency"), TEXT) | _LISTED
QUOTES = Table("prices", PRICES.columns | _BESIDE_CLOSES, PRICES.key, ("volume", *_BESIDE_CLOSES))
"""Prices as vendors give them."""
EVENTS = Table(
    "actions",
    {"date": DATE, "id": TEXT, "currency": TEXT, "close": NUMBER} | _OTHER_CLOSES | _LISTED,
    ("date", "id"),
    ("currency", "close", *_OTHER_CLOSES, *_LISTED),
)
"""Dividends and splits in columns of their own. Closes only show what scale they are on."""
PAIRS = Table("fx", {"date": DATE, "id": TEXT, "rate": NUMBER}, ("date", "id"))
"""Exchange rates by an id such as EURUSD."""
ACCOUNTS = Table(
    FUNDAMENTALS.name,
    FUNDAMENTALS.columns | {"currency": TEXT},
    FUNDAMENTALS.key,
    (*FUNDAMENTALS.optional, "currency"),
)
"""Fundamentals that may say which currency they are in."""

TYPE_IN_NAME = {"dividends": "dividend", "splits": "split"}


@dataclass(frozen=True)
class Series:
    columns: dict[str, int]
    constants: dict[str, str] = field(default_factory=dict)
    powers: dict[str, int] = field(default_factory=dict)
    """The power of ten by which a heading says that its column is to be multiplied."""


@dataclass(frozen=True)
class Layout:
    shape: Table
    """An input table, or one of the shapes above that becomes one."""
    series: list[Series]
    wide: bool = False
    named: bool = False
    """Whether `--id` has gone into the ids already."""
    holdings: bool = False
    """Whether it is a fund's list of what it holds."""

    @property
    def used(self) -> set[int]:
        return {at for series in self.series for at in series.columns.values()}
