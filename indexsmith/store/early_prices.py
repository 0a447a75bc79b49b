"""Prices that were loaded before their day closed, and so are no closes.

They stay in `prices`, so that they can be seen and withdrawn. The table `early_prices` marks them
by their origin, so a mark lapses when the price is loaded again.
"""

import datetime as dt

import pandas as pd

from indexsmith.core.calendars import Calendar
from indexsmith.core.exchange_codes import HOME_EXCHANGES
from indexsmith.core.settings import Day
from indexsmith.errors import listing
from indexsmith.readers.findings import Findings, Place
from indexsmith.store.database import Connection

TABLE = "early_prices"
LAYOUT = f"CREATE TABLE IF NOT EXISTS {TABLE} (date DATE, id VARCHAR, origin INTEGER)"
MARKED = f"{TABLE} USING (date, id, origin)"
"""Follows `prices SEMI JOIN` or `prices ANTI JOIN`."""

# Every exchange has closed by midnight in UTC.
_SUSPECTS = """
    SELECT date, id, origin, loaded_at,
        coalesce((SELECT arg_max(country, coalesce("from", DATE '0001-01-01')) FROM securities s
            WHERE s.id = p.id AND coalesce("from" <= p.date, true)), '') AS country
    FROM prices p JOIN origins USING (origin) WHERE date >= ? AND loaded_at::DATE <= date
"""


def mark(connection: Connection, today: dt.date, first_origin: int, findings: Findings) -> None:
    """Judge the prices of today and later. A load of securities may show where they trade."""
    suspects = connection.execute(_SUSPECTS, [today]).df()
    days = suspects[["country", "date"]].drop_duplicates()
    due = [_close_due(country, date) for country, date in days.itertuples(index=False)]
    judged = suspects.merge(days.assign(due=pd.DatetimeIndex(due)))
    early = judged[judged["loaded_at"] < judged["due"]]
    connection.execute(f"DELETE FROM {TABLE} WHERE date >= ?", [today])
    if early.empty:
        return
    connection.register("early", early)
    connection.execute(f"INSERT INTO {TABLE} SELECT date, id, origin FROM early")
    for name, rows in early[early["origin"] >= first_origin].groupby("id"):
        Place(str(name), findings).warn(
            f"the price of {listing(sorted(rows['date'].dt.date), 3)} was loaded before that "
            "day's close, so no index takes it as a close. Load it again after the close or, if "
            "its date is wrong, withdraw it."
        )


def _close_due(country: str, date: Day) -> dt.datetime:
    """When the exchange closes, in UTC. Where that is not known, when the day begins."""
    if country in HOME_EXCHANGES:
        exchange = Calendar(exchange=HOME_EXCHANGES[country])
        if date in exchange.business_days():
            return exchange.closing_time(date).astimezone(dt.UTC).replace(tzinfo=None)
    return date.to_pydatetime()
