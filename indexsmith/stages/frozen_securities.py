"""What each security is on each day: its currency, country, sector and name."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from indexsmith.core.lookup import among, first_rows, records
from indexsmith.core.series import Reading
from indexsmith.errors import DataError, listing
from indexsmith.market.market import Market, sources
from indexsmith.records.raw_prices import RENAMES, SECURITIES
from indexsmith.stages.definition import Definition
from indexsmith.stages.rounding import exchange_rates


def freeze_securities(
    definition: Definition,
    market: Market,
    closes: Reading,
    proxies: pd.DataFrame,
    holdable: Collection[str],
) -> pd.DataFrame:
    """A row for each security on the first day on which it has a value, and one for each change."""
    values, proxy_of = closes.values, proxies.set_index("id")["proxy"].to_dict()
    begins = pd.Series(values.index[first_rows(~np.isnan(values.to_numpy(float)))], values.columns)
    if proxy_of:
        begins = pd.concat([begins, proxies.set_index("id")["date"]]).groupby(level=0).min()
    begins = begins[among(begins.index, {s for name in holdable for s in sources(name, proxy_of)})]

    unlisted = begins.index[~among(begins.index, market.securities.index)]
    if priced := [name for name in unlisted if name in values]:
        raise DataError(
            f"The currency of {listing(priced)} is not known. "
            "Load a row for each into the securities table."
        )
    rows = market.securities.reindex(begins.index).assign(date=begins)
    for name in unlisted:
        # Known only through its proxy, so quoted as that is.
        listed = next(s for s in sources(name, proxy_of) if s in market.securities.index)
        every = market.data.securities
        rows.loc[name, "currency"] = every["currency"][every["id"] == listed].iloc[0]
    rows = rows.rename_axis("id").reset_index()
    if not (is_dated := rows["from"].notna()).any():
        return SECURITIES.join([rows])
    dated = _in_force(market, closes, begins[rows["id"][is_dated]])
    return SECURITIES.join([rows[~is_dated], _with_conversions(definition, market, dated)])


def freeze_renames(market: Market, securities: pd.DataFrame) -> pd.DataFrame:
    """Coming ones too, because a definition may already use the new id."""
    if not market.renames:
        return RENAMES.empty()
    begins = securities.groupby("id")["date"].min()
    rows = market.renames.about(begins.index)
    return RENAMES.join([rows.assign(date=begins[rows["id"]].to_numpy())])


def _in_force(market: Market, closes: Reading, begins: pd.Series) -> pd.DataFrame:
    """The rows of securities that have dated ones, each on the day from which it is read."""
    days, rows = closes.values.index, market.data.securities
    rows = rows[among(rows["id"], begins.index)].reset_index(drop=True)
    is_first = ~rows["id"].duplicated()
    first_row = days.searchsorted(begins[rows["id"]])
    row = days.searchsorted(rows["from"].fillna(days[0]))
    first_close = market.closes.spans["first"].reindex(rows["id"]).to_numpy()
    requoted = is_first | (rows["currency"] != rows["currency"].shift())
    for each in records(rows.assign(since=rows["from"]), requoted & rows["from"].notna()):
        at = each.Index
        if not first_close[at] < each.since:
            row[at] = 0  # No close was ever in another currency.
        elif each.id in closes.dated:
            # A carried close is still in the old currency.
            is_new = closes.values[each.id].notna() & (closes.dated[each.id] >= each.since)
            row[at] = np.append(is_new, True).argmax()
        if is_first[at] and row[at] > first_row[at]:
            raise DataError(
                f"The currency of {each.id} before {each.since:%F} is not known. Load a row for it "
                "into the securities table that leaves the column from blank."
            )
    rows["row"] = pd.Series(np.maximum(row, first_row)).groupby(rows["id"]).cummax()
    rows = rows[rows["row"] < len(days)].drop_duplicates(["id", "row"], keep="last")
    return rows.assign(date=days[rows["row"]], eve=days[rows["row"] - 1])


def _with_conversions(definition: Definition, market: Market, rows: pd.DataFrame) -> pd.DataFrame:
    """A close is taken into its new currency at its own day's rates, so it keeps its value."""
    rows = rows.assign(old=rows.groupby("id")["currency"].shift(), conversion=np.nan)
    for each in records(rows, rows["old"].notna() & (rows["old"] != rows["currency"])):
        old, new = (
            exchange_rates(definition, market, pd.DatetimeIndex([each.eve]), code)["rate"].iloc[0]
            for code in (each.old, each.currency)
        )
        if np.isnan(old / new):
            raise DataError(
                f"{each.id} changes from {each.old} to {each.currency} on {each.date:%F}, which "
                f"needs the rate from {each.old if np.isnan(old) else each.currency} to "
                f"{definition.currency} by {each.eve:%F}. Load it into the fx table."
            )
        rows.loc[each.Index, "conversion"] = old / new
    return rows
