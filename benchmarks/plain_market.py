"""Files of random walks with quarterly dividends, which any release can load.

python -m benchmarks.plain_market FOLDER STOCKS FIRST_DAY LAST_DAY
"""

import sys
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

QUARTER = 63


def write(folder: Path, stocks: int, first: str, last: str) -> None:
    days = exchange_calendars.get_calendar("XNYS", start=first, end=last).sessions.rename("date")
    ids = pd.Index([f"S{number:04}" for number in range(stocks)], name="id")
    returns = np.random.default_rng(1).normal(0, 0.012, (len(days), stocks))
    closes = pd.DataFrame(50 * np.exp(returns.cumsum(axis=0)), days, ids).round(4)
    pays = (np.arange(len(days))[:, None] - np.arange(stocks)) % QUARTER == 5
    amounts = (0.005 * closes.shift()).round(4).where(pays).rename_axis("ex_date")
    tables = {
        "prices": closes.stack().rename("close").reset_index().assign(volume=1e6),
        "actions": amounts.stack().dropna().rename("amount").reset_index().assign(type="dividend"),
        "securities": pd.DataFrame({"id": ids, "currency": "USD", "country": "US"}),
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        rows.to_parquet(folder / f"{name}.parquet", index=False)


if __name__ == "__main__":
    write(Path(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:])
