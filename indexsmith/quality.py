"""Checks on the inputs that an index is about to use. A finding rests on nothing dated later."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from indexsmith.arithmetic import blocks
from indexsmith.errors import DataError
from indexsmith.formulas.effects import EXITS, REMOVALS
from indexsmith.lookup import arrays, cells, positions, records, runs
from indexsmith.settings import Day
from indexsmith.tables import DATE, FLAG, TEXT, Table

if TYPE_CHECKING:
    from indexsmith.definition import Definition
    from indexsmith.stages.raw_prices import RawPrices

UNIT_JUMP = 60.0
"""A hundredfold change of unit still shows as this much after a day's real move of 40%."""
LARGE_MOVE = 1.4
"""Up 40% or down 29%, which is enough to show a missing 3-for-2 split."""
LARGE_FX_MOVE = 1.15
CLEAR_SPLIT = 1.3
"""One day's news can hide a smaller split, so prices can only cast doubt on it."""
VISIBLE_SPLIT = 1.08
BETTER_FIT = 4.0
"""How many times closer a rival reading of a split must come to the close."""
STALE = pd.Timedelta(days=7)
UNCHANGED_DAYS = 10
HIGHEST_YIELD = 0.25

FINDINGS = Table(
    "findings",
    {"date": DATE, "id": TEXT, "check": TEXT, "blocking": FLAG, "message": TEXT},
    key=("date", "id", "check"),
)


class Check(NamedTuple):
    name: str
    blocking: bool
    description: str


CHECKS = (
    Check("close_not_positive", True, "A close is at or below zero."),
    Check("unit_jump", True, "A close or exchange rate jumps about 100 times."),
    Check("split_contradicted", True, "A split is upside down, or the closes do not show it."),
    Check("distribution_too_large", True, "A distribution is worth the whole share or more."),
    Check("large_move", False, "A close or exchange rate moves far more than any action explains."),
    Check("split_doubtful", False, "The closes do not bear out a small split or stock dividend."),
    Check("spin_off_unpriced", False, "A company that is spun off has no close yet."),
    Check("stale_price", False, "A close is over a week old, or has not changed for ten days."),
    Check("stale_rate", False, "An interest rate or exchange rate is over a week old."),
    Check("yield_in_percent", False, "A dividend yield looks like a percentage, not a fraction."),
)  # fmt: skip


class _Finding(NamedTuple):
    date: Day
    id: str
    check: str
    message: str


def inspect(definition: Definition, raw: RawPrices) -> pd.DataFrame:
    """Every finding on the frozen inputs, as rows of `FINDINGS`."""
    effects, jumps = raw.effects, _jumps(raw.close, LARGE_MOVE)
    findings = list(_closes_not_positive(raw, effects))
    if len(effects):
        action_days = _action_days(raw, effects)
        jumps = jumps[~jumps.index.isin(action_days.index)]
        findings += [
            *_distributions(raw, effects),
            *_splits(action_days),
            *_unpriced_spin_offs(effects),
            *_price_moves(raw, action_days[action_days["reading"] == ""]),
            *_stale_conversions(raw),
        ]
    findings += [
        *(_price_moves(raw, _without_actions(jumps)) if len(jumps) else ()),
        *(_fx_moves(definition, raw) if raw.rate.size else ()),
        *(_carried_too_long(raw) if len(raw.carried) else ()),
        *_unchanged(raw),
        *_yields(raw),
    ]
    if not findings:
        return FINDINGS.empty()
    found = FINDINGS.join([pd.DataFrame(findings).assign(blocking=False)]).drop_duplicates(
        list(FINDINGS.key)
    )
    found = found[~_beside_the_point(found, effects)]

    blocking = found["check"].isin([check.name for check in CHECKS if check.blocking])
    remedy = (
        " Correct or withdraw the row. If it is right, run: indexsmith accept "
        + (f"{definition.id} " + found["id"] + " " + found["date"].dt.strftime("%F").astype("str"))
        + " --reason TEXT"
    )
    message = found["message"] + remedy.where(blocking, "")
    return FINDINGS.conform(found.assign(blocking=blocking, message=message))


def unaccepted(findings: pd.DataFrame, accepted: Collection[tuple[str, Day]]) -> pd.DataFrame:
    """The findings that block, but for those whose id and date are in `accepted`."""
    blocking = findings[findings["blocking"]]
    keys = zip(blocking["id"], blocking["date"], strict=True)
    return blocking.loc[[key not in accepted for key in keys]]


def refusal(definition: Definition, blocking: pd.DataFrame, most: int = 10) -> DataError:
    rest = [f"And {len(blocking) - most:,} more."] if len(blocking) > most else []
    lines = [f"The inputs of {definition.id} fail its checks:", *blocking["message"][:most], *rest]
    return DataError("\n  ".join(lines))


def summary(findings: pd.DataFrame) -> list[str]:
    """A line for each check that found something, on inputs that were used all the same."""
    lines = []
    for check, found in findings.groupby("check"):
        verdict = "accepted" if found["blocking"].any() else "warning"
        latest = found.iloc[-1]
        lines.append(
            f"Quality {verdict}, {check}: {len(found):,}, the latest for {latest['id']} "
            f"on {latest['date']:%F}."
        )
    return lines


def _beside_the_point(found: pd.DataFrame, effects: pd.DataFrame) -> pd.Series:
    """A removed stock's closes are not used, and an insolvent one's may move as they like."""
    removed, exited = (
        found["date"] >= _first_dates(effects, types, found["id"]) for types in (REMOVALS, EXITS)
    )
    of_closes = found["check"].isin(["close_not_positive", "split_contradicted", "split_doubtful"])
    of_moves = found["check"].isin(["unit_jump", "large_move", "stale_price"])
    return (removed & of_closes) | (exited & of_moves)


def _first_dates(effects: pd.DataFrame, types: tuple[str, ...], ids: pd.Series) -> pd.Series:
    first = effects[effects["type"].isin(types)].groupby("id")["date"].min()
    return first.reindex(ids).set_axis(ids.index)


def _action_days(raw: RawPrices, effects: pd.DataFrame) -> pd.DataFrame:
    """A row for each security and day with actions, with what they do together to one share.

    The rows are labelled by their position in the flattened panel of closes.
    """
    rows = raw.days.searchsorted(effects["date"])
    cell = rows * raw.close.shape[1] + positions(raw.close.columns, effects["id"])
    ratio, cash, other_ratio, other_price = arrays(
        effects, "share_ratio", "cash", "other_ratio", "other_price"
    )
    split = np.where(effects["type"].isin(["split", "stock_dividend"]), ratio, 1.0)
    unpriced = (effects["type"] == "spin_off").to_numpy() & np.isnan(other_price)
    paid = cash + np.nan_to_num(other_ratio * other_price)
    paid = paid * effects["share_ratio"].groupby(cell).cumprod().to_numpy() / ratio
    first, last = runs(cell)
    rows, columns = np.divmod(cell[first], max(raw.close.shape[1], 1))
    closes = raw.close.to_numpy()
    together = {
        "split": np.multiply.reduceat(split, first),
        "share_ratio": np.multiply.reduceat(ratio, first),
        "paid": np.add.reduceat(paid, first),
        "ex_price": effects["ex_price"].to_numpy()[last],
        "unpriced": np.logical_or.reduceat(unpriced, first),
        "date": raw.days[rows],
        "id": raw.close.columns[columns],
        "before": np.where(rows > 0, closes[rows - 1, columns], np.nan),
        "close": closes[rows, columns],
    }
    days = pd.DataFrame(together, cell[first], copy=False)
    return days.assign(reading=_rival_reading(days))


def _closes_not_positive(raw: RawPrices, effects: pd.DataFrame) -> Iterator[_Finding]:
    closes = raw.close.loc[:, (raw.close.to_numpy() <= 0).any(axis=0)]
    if closes.empty:
        return
    insolvent = _first_dates(effects, ("insolvency",), closes.columns.to_series())
    for row, column in np.argwhere((closes <= 0) & raw.traded(closes.columns)):
        date, name, close = raw.days[row], closes.columns[column], closes.iat[row, column]
        if not (close == 0 and date >= insolvent[name]):
            message = f"{name} has a close of {close:g} on {date:%F}."
            yield _Finding(date, name, "close_not_positive", message)


def _distributions(raw: RawPrices, effects: pd.DataFrame) -> Iterator[_Finding]:
    for each in records(effects, (effects["price_before"] > 0) & (effects["ex_price"] <= 0)):
        if each.type not in EXITS and each.date > raw.close[each.id].first_valid_index():
            paid = each.price_before - each.ex_price * each.share_ratio
            message = (
                f"The {each.type} of {each.id} on {each.date:%F} pays {paid:g} a share, "
                f"but a share was worth only {each.price_before:g}."
            )
            yield _Finding(each.date, each.id, "distribution_too_large", message)


def _unpriced_spin_offs(effects: pd.DataFrame) -> Iterator[_Finding]:
    for each in records(effects, (effects["type"] == "spin_off") & effects["other_price"].isna()):
        message = (
            f"{each.other_id}, spun off by {each.id} on {each.date:%F}, is worth 0 until its first "
            "close. If it trades already, load its prices."
        )
        yield _Finding(each.date, each.id, "spin_off_unpriced", message)


def _rival_reading(days: pd.DataFrame) -> pd.Categorical:
    """What is wrong with each day's split, where another reading fits the close much better."""
    ratio, before, close, ex_price = arrays(days, "split", "before", "close", "ex_price")
    with np.errstate(divide="ignore", invalid="ignore"):
        split, miss = np.log(ratio), np.log(close / ex_price)
    # A spin-off with no price explains a fall of any size.
    explained = days["unpriced"].to_numpy() & (miss < 0)
    testable = (abs(split) >= np.log(VISIBLE_SPLIT)) & (before > 0) & ~explained
    misses_if = {
        "The split is false or misdated, or the closes are already adjusted for it": split,
        "The ratio looks upside down: it is the shares after, per share before": 2 * split,
    }
    fits = [testable & (BETTER_FIT * abs(miss - each) < abs(miss)) for each in misses_if.values()]
    return pd.Categorical.from_codes(np.select(fits, [1, 2]), ["", *misses_if])


def _splits(days: pd.DataFrame) -> Iterator[_Finding]:
    for each in records(days, days["reading"] != ""):
        message = (
            f"On {each.date:%F} one share of {each.id} is said to become {each.split:g}, which "
            f"would take its close from {each.before:g} to about {each.ex_price:g}, but it closed "
            f"at {each.close:g}. {each.reading}."
        )
        clear = max(each.split, 1 / each.split) >= CLEAR_SPLIT
        yield _Finding(
            each.date, each.id, "split_contradicted" if clear else "split_doubtful", message
        )


def _jumps(panel: pd.DataFrame, factor: float) -> pd.DataFrame:
    """The values that are at least `factor` times the one before, or at most that fraction."""
    values = panel.to_numpy(dtype=float)
    earlier, later = values[:-1], values[1:]
    jumped = np.empty(later.shape, dtype=bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        for block in blocks(later):
            move = later[block] / earlier[block]
            jumped[block] = (move >= factor) | (move <= 1 / factor)
    rows, columns = cells(jumped)
    positive = (values[rows, columns] > 0) & (values[rows + 1, columns] > 0)
    rows, columns = rows[positive] + 1, columns[positive]
    jumps = {
        "date": panel.index[rows],
        "id": panel.columns[columns],
        "before": values[rows - 1, columns],
        "close": values[rows, columns],
    }
    return pd.DataFrame(jumps, rows * values.shape[1] + columns)


def _without_actions(jumps: pd.DataFrame) -> pd.DataFrame:
    """As rows of `_action_days`."""
    nothing = {"split": 1.0, "share_ratio": 1.0, "paid": 0.0, "unpriced": False}
    return jumps.assign(ex_price=jumps["before"], **nothing)


def _price_moves(raw: RawPrices, days: pd.DataFrame) -> Iterator[_Finding]:
    before, close, ex_price = arrays(days, "before", "close", "ex_price")
    split, share_ratio, paid, unpriced = arrays(days, "split", "share_ratio", "paid", "unpriced")
    priced = (before > 0) & (close > 0) & (ex_price > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = [close / ex_price, close * split / before]
        earned = (close * share_ratio + paid) / before

    # After a large payout the ex-price is a small difference of large numbers, and the previous
    # close is far away. Only a close that is far from both is in another unit.
    in_other_unit = (np.minimum(*moves) >= UNIT_JUMP) | (np.maximum(*moves) <= 1 / UNIT_JUMP)
    large = (earned >= LARGE_MOVE) | (earned <= 1 / LARGE_MOVE)
    explained = unpriced & (earned < 1)
    found = priced & (large | in_other_unit) & ~explained
    for each in records(days.assign(earned=earned, in_other_unit=in_other_unit), found):
        went = f"{each.id} went from {each.before:g} to {each.close:g} on {each.date:%F}"
        if each.in_other_unit:
            message = f"{went}, which looks like a change of unit, such as pence and pounds."
            yield _Finding(each.date, each.id, "unit_jump", message)
        elif each.id in raw.reference.index:  # A signal such as VIX leaps by nature.
            message = (
                f"{went}, a return of {each.earned - 1:+.0%} after its actions. "
                "If that is no real move, correct the close or load the missing action."
            )
            yield _Finding(each.date, each.id, "large_move", message)


def _fx_moves(definition: Definition, raw: RawPrices) -> Iterator[_Finding]:
    for each in _jumps(raw.rate, LARGE_FX_MOVE).itertuples():
        went = (
            f"The rate from {each.id} to {definition.currency} went from {each.before:g} "
            f"to {each.close:g} on {each.date:%F}"
        )
        if max(each.close / each.before, each.before / each.close) >= UNIT_JUMP:
            message = f"{went}, which looks like a change of unit or a quote that is upside down."
            yield _Finding(each.date, each.id, "unit_jump", message)
        else:
            message = f"{went}. If that is no real move, correct it in the fx table."
            yield _Finding(each.date, each.id, "large_move", message)


def _carried_too_long(raw: RawPrices) -> Iterator[_Finding]:
    """Once for each value, on the day on which it turns stale."""
    stale = raw.carried[raw.carried["date"] - raw.carried["dated"] > STALE]
    stale = stale.sort_values("date").drop_duplicates(["table", "id", "dated"])
    for each in stale.itertuples():
        what = {"prices": "close of", "fx": "exchange rate for", "rates": "rate"}[each.table]
        message = (
            f"On {each.date:%F} the {what} {each.id} is still that of {each.dated:%F}. "
            f"Load any later rows into the {each.table} table."
        )
        check = "stale_price" if each.table == "prices" else "stale_rate"
        yield _Finding(each.date, each.id, check, message)


def _stale_conversions(raw: RawPrices) -> Iterator[_Finding]:
    stale = raw.actions["date"] - raw.actions["conversion_dated"] > STALE
    for each in records(raw.actions, stale & (raw.actions["conversion"] != 1)):
        message = (
            f"The {each.type} of {each.id} on {each.date:%F} is converted from {each.currency} at "
            f"a rate of {each.conversion_dated:%F}. Load any later rows into the fx table."
        )
        yield _Finding(each.date, each.id, "stale_rate", message)


def _unchanged(raw: RawPrices) -> Iterator[_Finding]:
    """Once for each run of closes that a vendor repeats. Carried closes are reported apart."""
    closes, span = raw.close.to_numpy(), UNCHANGED_DAYS
    same = closes[1:] == closes[:-1]
    begins = same.copy()
    begins[1:] &= ~same[:-1]
    rows, columns = cells(begins[: max(len(same) - span + 1, 0)])
    lasts = same[rows[:, None] + np.arange(span), columns[:, None]].all(axis=1)
    rows, names = rows[lasts] + span, raw.close.columns[columns[lasts]]
    if names.empty:
        return
    dated = raw.dated(names.unique())
    for date, name in zip(raw.days[rows], names, strict=True):
        if date - dated.at[date, name] <= STALE:
            message = (
                f"On {date:%F} the close of {name} has been {raw.close.at[date, name]:g} for "
                f"{span} business days. If it did trade, correct its closes."
            )
            yield _Finding(date, name, "stale_price", message)


def _yields(raw: RawPrices) -> Iterator[_Finding]:
    for each in records(raw.estimates, raw.estimates["dividend_yield"] > HIGHEST_YIELD):
        message = (
            f"The dividend yield of {each.id} on {each.dated:%F} is {each.dividend_yield:g}, or "
            f"{each.dividend_yield:.0%}. If it is a percentage, load it as a fraction."
        )
        yield _Finding(each.date, each.id, "yield_in_percent", message)
