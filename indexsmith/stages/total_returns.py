"""Stage 2: what holding each component earns, with proxies standing in where they must."""

from __future__ import annotations

from functools import cache, partial

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, blocks, compound
from indexsmith.core.lookup import first_rows, positions, records, runs
from indexsmith.core.settings import Day
from indexsmith.errors import DataError
from indexsmith.market.inputs import DISTRIBUTIONS, EXITS, REMOVALS
from indexsmith.market.market import sources
from indexsmith.parts.cash import CASH
from indexsmith.records.effects import EFFECTS, HANDOVER
from indexsmith.records.raw_prices import RawPrices
from indexsmith.records.total_returns import BASE, PROXIED, TotalReturns
from indexsmith.stages.cash_account import cash_account, rates_read
from indexsmith.stages.definition import Definition


def total_returns(definition: Definition, raw: RawPrices) -> TotalReturns:
    ids = raw.reference.index
    effects = raw.effects
    # The prices are the closes themselves, unless an exit or a proxy replaces some.
    replaces = bool(raw.proxy_of) or bool(effects["type"].isin(EXITS).any())
    price = raw.close.reindex(columns=ids).to_numpy(dtype=float, copy=replaces)
    located = effects.assign(
        row=raw.days.searchsorted(effects["date"]), column=positions(ids, effects["id"])
    )
    for first, last, rules in definition.periods("removals"):
        if rules.removals == "at_rebalance":
            stays = located["type"].isin(REMOVALS) & located["date"].between(first, last)
            located["ex_price"] = located["ex_price"].mask(stays, located["price_before"])
    for removal in records(located, located["type"].isin(REMOVALS)):
        price[removal.row :, removal.column] = removal.price_before

    def earned(counted: pd.DataFrame) -> Floats:
        grid = _reinvested(price, counted)
        return grid / raw.converted(ids) if len(raw.requotes) else grid

    # Many indices never read these two. Whatever changes a price below reads and keeps them first.
    insolvent = located["type"] == "insolvency"
    keep = cache if raw.proxy_of or insolvent.any() else partial
    total = keep(lambda: earned(located))
    capital = keep(lambda: earned(located[located["type"] != "dividend"]))
    traded = raw.traded(pd.Index(located["id"][insolvent].unique())) if insolvent.any() else {}
    for each in records(located, insolvent):
        for grid in (price, total(), capital()):
            grid[each.row :, each.column] *= traded[each.id].to_numpy()[each.row :]

    if (price <= 0).any() or not (located[["price_before", "ex_price"]].to_numpy() > 0).all():
        _check_defined(raw, price, total(), capital())
    handovers = [_follow_proxies(raw, price, total(), capital())] if raw.proxy_of else []
    cash = cash_account(definition, raw)

    def panel(grid: Floats) -> pd.DataFrame:
        frame = pd.DataFrame(grid, raw.days, ids, copy=False)
        return frame if cash is None else frame.assign(**{CASH: cash}).sort_index(axis=1)

    return TotalReturns(
        total_return=lambda: panel(total()),
        price_return=lambda: panel(capital()),
        price=panel(price),
        effects=EFFECTS.join([effects, *handovers]) if handovers else effects,
        proxied=_proxied_days(definition, raw) if raw.proxy_of else PROXIED.empty(),
    )


@np.errstate(divide="ignore", invalid="ignore")
def _reinvested(price: Floats, effects: pd.DataFrame) -> Floats:
    """SMIDAI2 §2.7: distributions are reinvested at the close, and other actions at the open."""
    begins = first_rows(price > 0)
    base_price = price[begins, np.arange(price.shape[1])]
    scale = BASE / np.where(base_price > 0, base_price, 1.0)
    effects = effects[effects["row"] > begins[effects["column"]]]
    if effects.empty:
        return price * scale

    kept_value = (effects["ex_price"] / effects["price_before"]).where(effects["price_before"] > 0)
    factor = (1 / kept_value).mask(effects["type"].isin(REMOVALS), kept_value)
    # With no price to go by, an action is known only by the shares that it gives.
    factor = factor.fillna(effects["share_ratio"]).mask(effects["type"].isin(DISTRIBUTIONS), 1.0)
    cell = (effects["row"] * price.shape[1] + effects["column"]).to_numpy()
    units = factor.groupby(cell).cumprod()
    cash = (units * effects["cash"]).where(effects["type"].isin(DISTRIBUTIONS), 0.0)

    first, last = runs(cell)
    units, cash = units.to_numpy()[last], np.add.reduceat(cash.to_numpy(), first)
    rows, columns = np.divmod(cell[first], price.shape[1])
    factors = units + np.where(cash == 0, 0.0, cash / price[rows, columns])
    levels, held = np.empty(price.shape), np.ones(price.shape[1])
    for days in blocks(price):
        due = slice(*rows.searchsorted([days.start, days.stop]))
        growth = np.ones(levels[days].shape)
        growth[rows[due] - days.start, columns[due]] = factors[due]
        growth[0] *= held
        held = compound(growth)[-1]
        np.multiply(price[days], scale, out=levels[days])
        levels[days] *= growth
    return levels


def _check_defined(raw: RawPrices, price: Floats, *returns: Floats) -> None:
    """Only a value that was accepted in spite of the quality checks can fail here."""
    for panel in returns:
        if panel.min(initial=0) >= 0 and panel.max(initial=0) < np.inf:
            continue
        undefined = ~((panel >= 0) & (panel < np.inf)) & ~np.isnan(price)
        if undefined.any():
            row, column = np.argwhere(undefined)[0]
            raise DataError(
                f"{raw.reference.index[column]} has no total return on {raw.days[row]:%F}: its "
                "close is negative, or an action leaves it no price at which to reinvest. "
                "Correct or withdraw the close or the action."
            )


def _follow_proxies(raw: RawPrices, price: Floats, total: Floats, capital: Floats) -> pd.DataFrame:
    """Fill in the days before each component's own returns, and give the handovers to them."""
    ids = raw.reference.index
    handovers = []
    # A proxy with a proxy of its own must be complete before it is followed.
    for name in sorted(ids.intersection(list(raw.proxy_of)), key=lambda n: _depth(n, raw)):
        column, proxy = ids.get_loc(name), raw.proxy_of[name]
        fx = raw.rates_for(pair := pd.Index([name, proxy])) * raw.converted(pair)
        first = raw.days.get_loc(raw.reference.at[name, "date"])
        own = np.flatnonzero(~np.isnan(price[:, column]))
        rows = slice(first, own[0] + 1 if len(own) else None)
        stand_in = (total[:, ids.get_loc(proxy)] * fx[:, 1] / fx[:, 0])[rows]
        if not (stand_in[0] > 0 and (stand_in[-1] * price[own[:1], column] > 0).all()):
            raise DataError(
                f"{name} cannot follow its proxy {proxy}: one of them is worth nothing on the day "
                "on which the other takes over. Correct that close, or name another proxy."
            )
        stand_in = stand_in * (BASE / stand_in[0])
        for panel in (total, capital):
            panel[:, column] *= stand_in[-1] / BASE
            panel[rows, column] = stand_in
        price[rows, column] = np.where(np.isnan(price[rows, column]), stand_in, price[rows, column])
        if len(own) and len(stand_in) > 1:
            ratio = stand_in[-1] / price[own[0], column]
            handovers.append(
                {"date": raw.days[own[0]], "id": name, "step": -1, "type": HANDOVER, "cash": 0.0}
                | {"price_before": stand_in[-2], "ex_price": stand_in[-2] / ratio}
                | {"share_ratio": ratio}
            )
    return pd.DataFrame(handovers)


def _depth(name: str, raw: RawPrices) -> int:
    return len(sources(name, raw.proxy_of))


def _proxied_days(definition: Definition, raw: RawPrices) -> pd.DataFrame:
    frames, rate_ends = [], _last_days_read(definition, raw)
    for since, name, proxy in raw.proxies[["date", "id", "proxy"]].itertuples(index=False):
        own = pd.Series(False, raw.days)
        for panel in (raw.close, raw.percent):
            if name in panel:
                own |= panel[name].notna().cummax()
        if name in raw.reference.index:  # A return takes two closes.
            own = own.shift(fill_value=False)
        days = raw.days[
            (raw.days >= since) & (raw.days <= rate_ends.get(name, raw.last_day)) & ~own
        ]
        frames.append(pd.DataFrame({"date": days, "id": name, "proxy": proxy}))
    return PROXIED.join(frames)


def _last_days_read(definition: Definition, raw: RawPrices) -> dict[str, Day]:
    """For each rate and its proxies. A rate is read only until its successor takes over."""
    spans = rates_read(definition, raw.days)
    # The successor comes second, so a proxy that both have keeps the later day.
    return {name: days[-1] for rate, days in spans.items() for name in sources(rate, raw.proxy_of)}
