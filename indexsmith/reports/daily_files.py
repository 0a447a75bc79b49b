"""The tables that licensees get after each close."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, ordered_sum
from indexsmith.core.settings import Day
from indexsmith.core.tables import DATE, NUMBER, TEXT, Table
from indexsmith.errors import DataError
from indexsmith.formulas.rebalancing import hold
from indexsmith.market.inputs import RENAME, SIMULATED
from indexsmith.market.market import Market
from indexsmith.records.rebalance import Rebalance
from indexsmith.reports.announcements import (
    ANNOUNCEMENTS,
    announcements,
    of_actions,
    of_members,
    of_rules,
)
from indexsmith.reports.next_open import through_next_open
from indexsmith.stages.chain import Chain
from indexsmith.stages.dated_rules import EVE
from indexsmith.stages.mandates import rebalances_of
from indexsmith.stages.nesting import held_on_proxies

NOTICE = pd.Timedelta(days=30)
"""How far ahead corporate actions are listed."""

_POSITION = {"id": TEXT, "name": TEXT, "currency": TEXT, "proxy": TEXT} | dict.fromkeys(
    ("price", "fx", "shares", "weight"), NUMBER
)
CLOSING = Table("closing", _POSITION | {"divisor": NUMBER}, key=("id",))
OPENING = Table("opening", {"opening_date": DATE} | CLOSING.columns, key=("id",))
PRO_FORMA = Table(
    "pro_forma",
    {"selection_date": DATE, "rebalance_date": DATE} | _POSITION | {"target_weight": NUMBER},
    key=("rebalance_date", "id"),
)


class DailyFiles:
    """Follows the portfolio once, through the next open, and then answers for any day."""

    def __init__(self, chain: Chain, market: Market) -> None:
        self._compositions = market.data.compositions
        definition, raw = chain.definition, chain.raw_prices
        self._chain, self._market, self._renames = chain, market, market.renames
        self._valuation = through_next_open(chain, market)
        self._rebalances = rebalances_of(definition, raw, chain.total_returns, chain.signals)
        made = [each for each in self._rebalances if each.day <= raw.last_day]
        self._ledger = hold(self._valuation, made, definition.base)
        self._portfolio = chain.levels.portfolio.set_index("date")["level"]

    def on(self, day: Day, announced: pd.DataFrame | None = None) -> dict[str, pd.DataFrame]:
        """Each table by name. Every row says whose it is, of which day, and on what inputs.

        `announced` holds the announcements of the files that were written before.
        """
        row = self._valuation.days.get_loc(day)
        closing, opening, pro_forma = self._closing(row), self._opening(row), self._pro_forma(row)
        members = pd.concat([closing["id"], opening["id"], pro_forma["id"]])
        actions = self._coming_actions(day, members)
        trades = [(self._as_named(each, day), on) for each, on in self._coming_trades(day)]
        closing, pro_forma = (self._named(rows, day) for rows in (closing, pro_forma))
        opening = self._named(opening, opening["opening_date"])
        coming = [
            *of_members(self._chain.definition.id, closing["id"], trades),
            *of_actions(actions),
            *of_rules(self._chain.definition, day),
        ]
        made = ANNOUNCEMENTS.empty() if announced is None else announced
        tables = {
            "level": self._level(day, closing, opening),
            CLOSING.name: closing,
            OPENING.name: opening,
            PRO_FORMA.name: pro_forma,
            "actions": actions,
            ANNOUNCEMENTS.name: announcements(coming, day, made),
        }
        stamp = {"date": day, "index": self._chain.definition.id, "inputs": self._inputs(day)}
        return {
            name: rows.assign(**stamp)[["date", "index", *rows.columns, "inputs"]]
            for name, rows in tables.items()
        }

    def _named(self, positions: pd.DataFrame, on: Day | pd.Series) -> pd.DataFrame:
        return positions.assign(id=self._renames.ids_of(positions["id"], on))

    def _as_named(self, trade: Rebalance, on: Day) -> Rebalance:
        return replace(trade, weights=trade.weights.rename(partial(self._renames.id_of, on=on)))

    def _level(self, day: Day, closing: pd.DataFrame, opening: pd.DataFrame) -> pd.DataFrame:
        definition, levels = self._chain.definition, self._chain.levels.levels
        if not np.isclose(_worth(closing), self._portfolio[day], rtol=1e-9, atol=0):
            raise DataError(
                f"The composition of {definition.id} on {day:%F} does not give its stored level. "
                f"Run `indexsmith verify {definition.id}`."
            )
        level = levels[levels["date"] == day].drop(columns="date").reset_index(drop=True)
        codes = definition.on(day).identifiers.model_dump()
        return level.assign(
            currency=definition.currency,
            portfolio_close=self._portfolio[day],
            portfolio_open=_worth(opening) if len(opening) else np.nan,
            **{name: pd.Series(code, level.index, dtype="str") for name, code in codes.items()},
        )

    def _closing(self, row: int) -> pd.DataFrame:
        positions = self._positions(row, self._ledger.shares[row], self._valuation.value[row])
        return CLOSING.conform(positions.assign(divisor=self._ledger.divisor[row]))

    def _opening(self, row: int) -> pd.DataFrame:
        days = self._valuation.days
        if row + 1 == len(days) or self._has_ended(row):
            return OPENING.empty()
        shares, divisor = self._ledger.at_open(row + 1)
        positions = self._positions(row, shares, self._valuation.opening(row + 1))
        for name in positions.loc[~(positions["price"] >= 0), "id"][:1]:
            raise DataError(
                f"The actions of {name} on {days[row + 1]:%F} leave it no price to open at. "
                "Correct or withdraw them."
            )
        return OPENING.conform(positions.assign(opening_date=days[row + 1], divisor=divisor))

    def _pro_forma(self, row: int) -> pd.DataFrame:
        days, day = self._chain.definition.business_days, self._valuation.days[row]
        return PRO_FORMA.join(
            self._as_if_traded(each, row)
            for each in self._rebalances
            if each.selection_day <= day <= days.shift(each.day, each.phase_in - 1)
            and not self._has_ended(row)
        )

    def _has_ended(self, row: int) -> bool:
        """At its floor of zero."""
        last = self._chain.levels.levels.iloc[-1]
        return bool(last["unrounded"] == 0 and last["date"] <= self._valuation.days[row])

    def _as_if_traded(self, rebalance: Rebalance, row: int) -> pd.DataFrame:
        """What the rebalance would buy, in full, at this close."""
        whole, day = self._valuation.on(row), self._valuation.days[row]
        days, value = whole.days[: row + 1], whole.value[: row + 1]
        so_far = replace(whole, days=days, value=value, last_day_is_closed=True)
        shares = hold(so_far, [replace(rebalance, day=day)], self._portfolio[day]).rebalanced[row]
        positions = self._positions(row, shares, whole.value[row])
        return positions.assign(
            selection_date=rebalance.selection_day,
            rebalance_date=rebalance.day,
            target_weight=rebalance.weights.reindex(positions["id"], fill_value=0.0).to_numpy(),
        )

    def _positions(self, row: int, shares: Floats, values: Floats) -> pd.DataFrame:
        """`values` are in the index currency, at the exchange rates of `row`."""
        raw, held = self._chain.raw_prices, shares != 0
        day, ids = raw.days[row], self._valuation.ids[held]
        securities = raw.reference_on(day)
        if not ids.isin(securities.index).all():
            # A company that is about to be spun off is known to the market alone.
            securities = securities.combine_first(self._market.securities_on(day))
        securities = securities.reindex(ids)
        rates = raw.rate.loc[day]
        # With no rate for its own currency yet, a newcomer is quoted in the index's.
        currency = securities["currency"].where(securities["currency"].isin(rates.dropna().index))
        fx = rates.reindex(currency).fillna(1.0).to_numpy(dtype=float)
        proxied = self._chain.total_returns.proxied
        proxy_of = proxied[proxied["date"] == day].set_index("id")["proxy"]
        worth = shares[held] * values[held]
        return pd.DataFrame(
            {
                "id": securities.index,
                "name": securities["name"].to_numpy(),
                "currency": currency.fillna(self._chain.definition.currency).to_numpy(),
                "proxy": proxy_of.reindex(securities.index).to_numpy(),
                "price": values[held] / fx,
                "fx": fx,
                "shares": shares[held],
                "weight": worth / ordered_sum(worth),
            }
        )

    def _coming_trades(self, day: Day) -> Iterator[tuple[Rebalance, Day | None]]:
        """A selection is announced on its day, and a supplied composition once it is loaded."""
        for trade in self._rebalances[1:]:
            if trade.selection_day <= day <= trade.day:
                yield trade, trade.selection_day
        definition, rows = self._chain.definition, self._compositions
        rows = rows[
            (rows["index"] == definition.family_id)
            & rows["date"].between(day, day + NOTICE, "right")
        ]
        for date, given in rows.set_index("id").groupby("date")["weight"]:
            rules = definition.on(date)
            if getattr(rules, "weights", None) == "compositions":
                traded = definition.business_days.on_or_after(date)
                scale = given.sum() if getattr(rules, "scale_weights", True) else 1
                yield Rebalance(day, traded, given / scale), None

    def _coming_actions(self, day: Day, members: pd.Series) -> pd.DataFrame:
        actions = self._market.loaded.actions if self._renames else self._market.data.actions
        coming = actions[actions["ex_date"].between(day, day + NOTICE, "right")]
        if (definition := self._chain.definition).end:
            # A held index that ends with its holder is never removed from it.
            too_late = coming["ex_date"] > pd.Timestamp(definition.end)
            coming = coming[~(too_late & coming["id"].isin(list(definition.indices)))]
        # A rename is filed under the id of the day before it.
        filed_on = coming["ex_date"].mask(coming["type"] == RENAME, coming["ex_date"] - EVE)
        securities = self._renames.securities(coming["id"], filed_on)
        return coming[securities.isin(members)].reset_index(drop=True)

    def _inputs(self, day: Day) -> str:
        securities, proxied = self._chain.raw_prices.securities, self._chain.total_returns.proxied
        labels = {
            "simulated": (securities["source"] == SIMULATED).any(),
            "proxies": (proxied["date"] <= day).any() or len(held_on_proxies(securities)),
        }
        return ", ".join(label for label, applies in labels.items() if applies) or "as loaded"


def _worth(composition: pd.DataFrame) -> float:
    """The level that a reader of the file arrives at."""
    positions = composition["shares"] * composition["price"] * composition["fx"]
    return float((positions / composition["divisor"]).sum())
