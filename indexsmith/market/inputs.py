"""The input tables."""

from indexsmith.core.tables import DATE, NUMBER, TEXT, Table

ACTION_TYPES = (
    "split",
    "stock_dividend",
    "dividend",
    "special_dividend",
    "return_of_capital",
    "rights",
    "buyback",
    "spin_off",
    "merger",
    "delisting",
    "nationalisation",
    "insolvency",
    "rename",
)
"""In the order in which they apply when they share an ex-date."""
RENAME = "rename"
TAXED = ("dividend", "special_dividend")
DISTRIBUTIONS = (*TAXED, "return_of_capital")
REMOVALS = ("merger", "delisting", "nationalisation")
EXITS = (*REMOVALS, "insolvency")
"""After any of these, a security is never bought again."""
RESTRUCTURINGS = ("spin_off", *EXITS)
"""Actions that change what is held, and not only how much of it."""

ACCOUNT_ITEMS = (
    "net_income",
    "operating_cash_flow",
    "total_assets",
    "long_term_debt",
    "current_assets",
    "current_liabilities",
    "shares",
    "revenue",
    "gross_profit",
    "book_value",
)

PRICES = Table(
    "prices",
    {"date": DATE, "id": TEXT, "close": NUMBER, "volume": NUMBER},
    key=("date", "id"),
    optional=("volume",),
)
ACTIONS = Table(
    "actions",
    {
        "ex_date": DATE,
        "id": TEXT,
        "type": TEXT,
        "amount": NUMBER,
        "currency": TEXT,
        "ratio": NUMBER,
        "price": NUMBER,
        "other_id": TEXT,
    },
    key=("ex_date", "id", "type"),
    optional=("amount", "currency", "ratio", "price", "other_id"),
)
SECURITIES = Table(
    "securities",
    {"id": TEXT, "currency": TEXT, "country": TEXT, "name": TEXT, "sector": TEXT, "source": TEXT}
    | {"from": DATE},
    key=("id", "from"),
    optional=("country", "name", "sector", "source", "from"),
)
FX = Table(
    "fx", {"date": DATE, "base": TEXT, "quote": TEXT, "rate": NUMBER}, key=("date", "base", "quote")
)
RATES = Table("rates", {"date": DATE, "id": TEXT, "percent": NUMBER}, key=("date", "id"))
SHARES = Table(
    "shares",
    {"date": DATE, "id": TEXT, "float_shares": NUMBER, "total_shares": NUMBER},
    key=("date", "id"),
    optional=("total_shares",),
)
ESTIMATES = Table(
    "estimates", {"date": DATE, "id": TEXT, "dividend_yield": NUMBER}, key=("date", "id")
)
FUNDAMENTALS = Table(
    "fundamentals",
    {"id": TEXT, "period_end": DATE, "published": DATE} | dict.fromkeys(ACCOUNT_ITEMS, NUMBER),
    key=("id", "period_end", "published"),
    optional=ACCOUNT_ITEMS,
)
COMPOSITIONS = Table(
    "compositions",
    {"date": DATE, "index": TEXT, "id": TEXT, "weight": NUMBER},
    key=("date", "index", "id"),
)
PROXIES = Table("proxies", {"id": TEXT, "proxy": TEXT}, key=("id",))
FIELDS = Table(
    "fields",
    {"date": DATE, "id": TEXT, "field": TEXT, "number": NUMBER, "text": TEXT},
    key=("date", "id", "field"),
    optional=("number", "text"),
)

INPUTS = {
    table.name: table
    for table in (
        PRICES,
        ACTIONS,
        SECURITIES,
        FX,
        RATES,
        SHARES,
        ESTIMATES,
        FUNDAMENTALS,
        COMPOSITIONS,
        PROXIES,
        FIELDS,
    )
}

SIMULATED = "simulated"
"""The `source` of a security whose prices were made up. Every output that uses one says so."""
