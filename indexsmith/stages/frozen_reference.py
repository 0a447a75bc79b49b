"""Reference data placed on the days from which an index reads it."""

import pandas as pd

from indexsmith.core.lookup import among
from indexsmith.core.settings import Day
from indexsmith.market.market import Market
from indexsmith.records import raw_prices as tables
from indexsmith.records.needs import Needs


def freeze_dated(
    needs: Needs,
    market: Market,
    days: pd.DatetimeIndex,
    closed_before: pd.Series,
) -> dict[str, pd.DataFrame]:
    """The dated reference tables, each row on the first business day on or after its own date.

    `closed_before` is the date of each security's close as of the eve of the first day.
    """
    result = {}
    for table, dated in (
        (tables.SHARES, "dated"),
        (tables.ESTIMATES, "dated"),
        (tables.FUNDAMENTALS, "published"),
        (tables.FIELDS, "dated"),
    ):
        if not (needs.fields if table is tables.FIELDS else table.name in needs.tables):
            result[table.name] = table.empty()
            continue
        rows = market.table(table.name).rename(columns={"date": "dated"})
        if table is tables.FIELDS:
            rows = rows[among(rows["field"], needs.fields)]
        rows = _on_business_days(rows[among(rows["id"], needs.components)], dated, days)
        if table is tables.SHARES:
            rows = _after_early_splits(rows, market.data.actions, days[0], closed_before)
        result[table.name] = table.join([rows])

    if market.data.compositions.empty:
        return result | {tables.COMPOSITIONS.name: tables.COMPOSITIONS.empty()}
    rows = market.data.compositions.rename(columns={"date": "dated"})
    rows = _on_business_days(rows[among(rows["index"], needs.compositions)], "dated", days)
    latest = rows["dated"] == rows.groupby(["date", "index"])["dated"].transform("max")
    return result | {tables.COMPOSITIONS.name: tables.COMPOSITIONS.join([rows[latest]])}


def _on_business_days(rows: pd.DataFrame, dated: str, days: pd.DatetimeIndex) -> pd.DataFrame:
    rows = rows[rows[dated] <= days[-1]]
    return rows.assign(date=days[days.searchsorted(rows[dated])])


def _after_early_splits(
    counts: pd.DataFrame, actions: pd.DataFrame, first_day: Day, closed_before: pd.Series
) -> pd.DataFrame:
    """A split that the first closes already reflect is not frozen, so older counts take it in."""
    splits = actions[actions["type"].isin(["split", "stock_dividend"])]
    is_frozen = closed_before.reindex(splits["id"]).to_numpy() < splits["ex_date"]
    early = splits[(splits["ex_date"] <= first_day) & ~is_frozen]
    pairs = counts[["id", "dated"]].reset_index().merge(early, on="id")
    pairs = pairs[pairs["dated"] < pairs["ex_date"]]
    growth = (pairs["ratio"] + (pairs["type"] == "stock_dividend")).groupby(pairs["index"]).prod()
    growth = growth.reindex(counts.index, fill_value=1.0)
    return counts.assign(
        **{name: counts[name] * growth for name in ("float_shares", "total_shares")}
    )
