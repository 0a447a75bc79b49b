"""Which rows of a download go into the store: the new and corrected ones, never the user's."""

import logging

import numpy as np
import pandas as pd

from indexsmith.core.tables import Table
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.series import VALUE, Download, Requirement
from indexsmith.downloads.stored import Stored
from indexsmith.market.inputs import ACTIONS, PRICES, SECURITIES, SIMULATED

OVERLAP = pd.Timedelta(days=35)
"""How far back a download looks again, for corrections and late dividends."""
SEAM, SEAM_TOLERANCE = 5, 0.002
"""Over how many days, and how nearly, a download must agree with the closes that it joins."""
NEARBY = pd.Timedelta(days=4)
"""Within this, two sources' ex-dates are taken to mean the same action."""
KINDS = {"dividend": "cash", "special_dividend": "cash", "return_of_capital": "cash"}
"""Yahoo writes every other action, a spin-off or a rights issue too, as a split."""

log = logging.getLogger("indexsmith")


def changes(
    required: Requirement, vendor: str, new: Download, stored: Stored
) -> dict[str, pd.DataFrame]:
    """The rows to store, by table. A download that does not fit the stored rows is refused."""
    _check_reach(vendor, new, stored)
    tables = {
        required.table: _changed(
            required.table, new.rows, stored.rows, stored.withdrawn[required.table]
        )
    }
    if new.security is not None:
        _check_security(vendor, new.security["currency"], stored)
        _check_seams(vendor, new, stored)
        _check_actions_remain(vendor, new, stored)
        actions = _left_to_fetch(new.actions, stored)
        tables[ACTIONS] = _changed(ACTIONS, actions, stored.actions, stored.withdrawn[ACTIONS])
        if stored.security.empty:
            tables[SECURITIES] = pd.DataFrame(
                [new.security | {"id": required.id, "source": vendor}]
            )
        _tell_guesses(tables[ACTIONS], required)
    return {table.name: table.conform(rows) for table, rows in tables.items() if len(rows)}


def _changed(
    table: Table, rows: pd.DataFrame, stored: pd.DataFrame, withdrawn: pd.DataFrame
) -> pd.DataFrame:
    if rows.empty:
        return rows
    key, value = list(table.key), VALUE[table]
    new = table.conform(rows).assign(position=range(len(rows)))
    extras = rows.reindex(columns=["slack", "factor"]).fillna({"slack": 0.0, "factor": 1.0})
    new[["slack", "factor"]] = extras.to_numpy()

    def beside(old: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
        both = new.merge(old, on=key, suffixes=("", "_old"))
        same = (both[value] - both[f"{value}_old"]).abs() <= both["slack"]
        if table is ACTIONS:
            same &= both["currency"].fillna("") == both["currency_old"].fillna("")
            same |= both["ratio"] == both["ratio_old"]
        return both, same

    both, same = beside(stored)
    if table is PRICES:  # A volume that has been through a split is no correction.
        same &= (
            (both["volume"] == both["volume_old"]) | both["volume"].isna() | (both["factor"] != 1)
        )
    settled = both.loc[same | ~both["fetched"], "position"]
    both, same = beside(withdrawn)
    return rows[~np.isin(new["position"], [*settled, *both.loc[same, "position"]])]


def _left_to_fetch(actions: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """Without the actions that the user has loaded, or whose own history has done without."""
    if actions.empty or (stored.rows.empty and stored.actions.empty):
        return actions
    own_days = stored.days[~stored.rows["fetched"] & (stored.days < stored.days.max() - OVERLAP)]
    taken = actions["ex_date"].isin(own_days)
    kinds = actions["type"].map(KINDS.get).fillna("")
    own = stored.actions[~stored.actions["fetched"]]
    for ex_date, type in own[["ex_date", "type"]].itertuples(index=False):
        near = (actions["ex_date"] - ex_date).abs() <= NEARBY
        # Yahoo may also write a spin-off as a dividend.
        taken |= near & ((kinds == KINDS.get(type, "")) | (type == "spin_off"))
    return actions[~taken]


def _check_reach(vendor: str, new: Download, stored: Stored) -> None:
    if new.rows.empty:
        raise FetchError(f"{vendor} sent no values.")
    last = new.listed_through or new.rows["date"].max()
    # Overnight, Yahoo may blank the latest close or leave it out.
    if (stored.days[stored.rows["fetched"]] > last).sum() > 1:
        raise FetchError(
            f"The reply of {vendor} ends on {last:%Y-%m-%d}, before what it has sent earlier."
        )


def _check_security(vendor: str, currency: str | None, stored: Stored) -> None:
    for security in stored.security[-1:].itertuples():
        if security.source == SIMULATED:
            raise FetchError("Its stored prices are simulated. Fetch into another home.")
        if security.currency != currency:
            raise FetchError(
                f"{vendor} quotes it in {currency}, but the securities table says "
                f"{security.currency}, so the id may mean another listing there."
            )


def _check_seams(vendor: str, new: Download, stored: Stored) -> None:
    """Closes on another scale than the stored ones would show a false return where they meet."""
    if stored.rows.empty:
        return
    old, fresh = (rows.set_index("date")["close"] for rows in (stored.rows, new.rows))
    ratio = (fresh / old).dropna()
    if ratio.empty:
        raise FetchError(f"The reply of {vendor} has no day in common with the stored closes.")
    for seam in [ratio.tail(SEAM), *[ratio.head(SEAM)] * (fresh.index[0] < old.index[0])]:
        if abs(seam.median() - 1) > SEAM_TOLERANCE:
            raise FetchError(
                f"The closes of {vendor} are {seam.median():.4g} times the stored ones around "
                f"{seam.index[-1]:%Y-%m-%d}. A split may not be listed yet, or the stored closes "
                "are adjusted or of another security."
            )


def _check_actions_remain(vendor: str, new: Download, stored: Stored) -> None:
    listed = set(zip(new.actions["ex_date"], new.actions["type"], strict=True))
    first, last = new.rows["date"].min(), new.rows["date"].max()
    earlier = stored.actions[stored.actions["fetched"]]
    for ex_date, type in earlier[["ex_date", "type"]].itertuples(index=False):
        if first <= ex_date <= last and (ex_date, type) not in listed:
            raise FetchError(
                f"{vendor} no longer lists the {type} of {ex_date:%Y-%m-%d}. If it was false, "
                "take it out with `indexsmith load --withdraw`."
            )


def _tell_guesses(actions: pd.DataFrame, required: Requirement) -> None:
    for action in actions.reindex(columns=["ex_date", "remark"]).dropna().itertuples():
        if required.first < action.ex_date <= required.last:
            log.warning(
                "%s, %s: %s. If the fund says otherwise, load the whole distribution.",
                required.id,
                action.ex_date.date(),
                action.remark,
            )
