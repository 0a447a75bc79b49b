"""The input tables with all that is known of a renamed security under its first id."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from indexsmith.core.calendars import FIRST, LAST
from indexsmith.core.lookup import among
from indexsmith.core.series import History
from indexsmith.core.tables import DATE, Table
from indexsmith.market import inputs
from indexsmith.market.prices import GriddedPrices, Prices
from indexsmith.market.renames import Renames


def joined_tables(tables: Mapping[str, pd.DataFrame], renames: Renames) -> dict[str, pd.DataFrame]:
    """All but the prices. The renames themselves leave the actions, since they move nothing."""
    special = {inputs.SECURITIES: _securities, inputs.ACTIONS: _actions, inputs.PROXIES: _proxies}
    joined = {}
    for name, rows in tables.items():
        table = inputs.INPUTS[name]
        if table in special:
            joined[name] = special[table](rows, renames)
        elif table is not inputs.PRICES:
            is_of_securities = table not in (inputs.FX, inputs.RATES)
            joined[name] = _dated(table, rows, renames) if is_of_securities else rows
    return joined


def joined_prices(prices: Prices, renames: Renames) -> Prices:
    """Each day's close is that of the id of the day."""
    priced = prices.closes.ids

    def volumes(_: Collection[str]) -> History:
        return _spliced(prices.volumes, renames, priced)

    return GriddedPrices(_spliced(prices.closes, renames, priced), volumes)


def filled_forward(securities: pd.DataFrame) -> pd.DataFrame:
    """In order of date, with what a dated row leaves blank as it was before."""
    if securities["from"].isna().all():
        return securities
    rows = securities.sort_values(["id", "from"], na_position="first", ignore_index=True)
    described = list(rows.columns.difference(inputs.SECURITIES.key))
    return rows.assign(**rows.groupby("id")[described].ffill())


def _spliced(history: History, renames: Renames, priced: pd.Index) -> History:
    dates = history.dates
    loaded = history.on(dates, sorted(renames.of_id))
    spliced = pd.DataFrame(np.nan, dates, pd.Index(sorted(renames.of_security), dtype="str"))
    for tenure, until in renames.spans():
        earlier = [it.id for it in renames.of_security[tenure.security] if it.since < tenure.since]
        # Some vendors file the whole history under the new id.
        refiled = renames.of_id[tenure.id][0] == tenure and not any(it in priced for it in earlier)
        days = (dates >= (FIRST if refiled else tenure.since)) & (dates < until)
        spliced.loc[days, tenure.security] = loaded.loc[days, tenure.id]
    others = history.on(dates, history.ids[~among(history.ids, renames.of_id)])
    whole = pd.concat([others, spliced.dropna(axis=1, how="all")], axis=1).sort_index(axis=1)
    grid = History.blank(*whole.shape)
    grid[:-1, :-1] = whole.to_numpy()
    return History(dates, whole.columns, grid)


def _dated(table: Table, rows: pd.DataFrame, renames: Renames) -> pd.DataFrame:
    """A row counts under any of the ids. Where two have it, that of the day is taken."""
    if not (touched := among(rows["id"], renames.of_id)).any():
        return rows
    own = rows[touched]
    dates = own[[name for name in table.key if table.columns[name] is DATE][-1]]
    securities = renames.securities(own["id"], dates)
    is_current = renames.ids_of(securities, dates) == own["id"]
    own = own.assign(id=securities).iloc[np.argsort(~is_current.to_numpy(), kind="stable")]
    return table.join([rows[~touched], own.drop_duplicates(list(table.key))])


def _actions(rows: pd.DataFrame, renames: Renames) -> pd.DataFrame:
    rows = rows[rows["type"] != inputs.RENAME]
    rows = rows.assign(other_id=renames.securities(rows["other_id"], rows["ex_date"]))
    return inputs.ACTIONS.join([_dated(inputs.ACTIONS, rows, renames)])


def _proxies(rows: pd.DataFrame, renames: Renames) -> pd.DataFrame:
    rows = rows.assign(**{name: renames.securities(rows[name], LAST) for name in ("id", "proxy")})
    return inputs.PROXIES.join([rows[rows["id"] != rows["proxy"]].drop_duplicates("id")])


def _securities(rows: pd.DataFrame, renames: Renames) -> pd.DataFrame:
    """The new id's row holds from the rename, or from the beginning if the old id has none."""
    touched = among(rows["id"], renames.of_id)
    listed = dict(iter(filled_forward(rows[touched]).groupby("id")))
    parts, seen = [], set()
    for tenure, _ in renames.spans():
        if (own := listed.get(tenure.id)) is not None:
            rivals = (it.since for it in renames.of_id[tenure.id] if it.since > tenure.since)
            own = own[~(own["from"] >= min(rivals, default=LAST))].assign(id=tenure.security)
            if tenure.security in seen:
                own["from"] = own["from"].where(own["from"] > tenure.since, tenure.since)
            parts.append(own)
            seen.add(tenure.security)
    whole = inputs.SECURITIES.join([rows[~touched], *parts])
    return whole.drop_duplicates(list(inputs.SECURITIES.key), keep="last", ignore_index=True)
