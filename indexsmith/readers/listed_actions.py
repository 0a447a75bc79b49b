"""Dividends and splits that a file lists in columns of their own."""

import numpy as np
import pyarrow as pa

from indexsmith.market.inputs import ACTIONS
from indexsmith.readers import parsing
from indexsmith.readers.evidence import Evidence
from indexsmith.readers.findings import Place
from indexsmith.readers.rules import Rows


def listed_actions(rows: Rows, currency: str, place: Place) -> list[tuple[Rows, Place]]:
    """0, or a split of 1, means none. `currency` names the column that the dividends are in."""
    if "capital_gains" in rows or "added_dividend" in rows:
        rows = rows | {"dividend": pa.chunked_array([_distributed(rows, place)])}
    found = []
    for kind, term in (("dividend", "amount"), ("split", "ratio")):
        if kind not in rows:
            continue
        values = rows[kind].to_numpy()
        listed, where = parsing.keep(
            (abs(values) > 0) & ((values != 1) | (kind == "dividend")), rows, place
        )
        if count := len(where.rows):
            actions = {
                "ex_date": listed["date"],
                "id": listed["id"],
                "type": parsing.constant(kind, count),
                term: listed[kind],
            }
            if kind == "dividend" and currency in listed:
                actions["currency"] = listed[currency]
            found.append((parsing.complete(ACTIONS, actions, count), where))
    return found


def _distributed(rows: Rows, place: Place) -> np.ndarray:
    """Dividends with a fund's capital gains, which Yahoo counts in them for some funds only."""
    dividend, gain, added = (
        np.nan_to_num(rows[name].to_numpy()) if name in rows else np.zeros(len(place.rows))
        for name in ("dividend", "capital_gains", "added_dividend")
    )
    apart = gain > dividend  # A part cannot be more than the whole.
    doubtful = (gain != 0) & ~apart
    if doubtful.any() and "close" in rows:
        # Where the gain is well above a usual day's move, the fall in the price decides.
        evidence = Evidence(rows)
        before = evidence.previous_close
        beyond = before - rows["close"].to_numpy() - dividend
        margin = 2 * evidence.noise * before
        within = doubtful & (gain / 2 - beyond > margin) & (beyond > -gain)
        apart |= doubtful & (beyond - gain / 2 > margin) & (beyond < 2 * gain)
        for at in map(int, np.flatnonzero(doubtful & (within | apart))):
            verdict = "part of" if within[at] else "paid on top of"
            place.warn(
                f"by the fall in the price, the capital gain on {rows['date'][at]} is {verdict} "
                "the dividend"
            )
        doubtful &= ~(within | apart)
    place.reject(
        doubtful,
        "Yahoo counts a capital gain in Dividends for some funds and not for others. Pass "
        "--column 'ignore=Capital Gains' if Dividends has the whole distribution, or else "
        "--column 'added_dividend=Capital Gains'.",
    )
    return dividend + added + gain * apart
