"""The series that an index reads, as far as a vendor might have them."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.downloads import ecb
from indexsmith.downloads.errors import FetchError
from indexsmith.downloads.series import Requirement
from indexsmith.errors import DataError, listing
from indexsmith.market.fx import MINOR_UNITS
from indexsmith.market.inputs import FX, PRICES, RATES
from indexsmith.market.market import Market
from indexsmith.parts.cash import CASH
from indexsmith.records.needs import Needs
from indexsmith.stages.cash_account import fixing_days, rates_read
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import needs_ahead
from indexsmith.stages.needs import priced_components, with_relatives

DORMANT = pd.Timedelta(days=35)
"""A candidate that is this far behind the rest of its universe has ceased to trade."""


def needs_of(definition: Definition, market: Market) -> Needs:
    """The index's needs, or a refusal if it lacks what only the user can supply."""
    try:
        needs = needs_ahead(definition, market)
    except DataError as error:
        raise _not_free(definition, str(error)) from error
    if absent := [table for table in needs.tables if market.table(table).empty]:
        raise _not_free(definition, f"It needs the tables {listing(absent)}.")
    return needs


def required_series(
    definition: Definition, needs: Needs, market: Market, today: Day
) -> list[Requirement]:
    last = min(today, day(definition.end or today))
    return [*_prices(definition, needs, market, last), *_rates(definition, needs, last)]


def required_fx(
    definition: Definition, read: list[Requirement], market: Market
) -> list[Requirement]:
    """The euro rates that cross each currency of the series `read` into the index's."""
    actions = market.data.actions.dropna(subset="currency")
    paid_in = actions.groupby("id")["currency"].agg(set).to_dict()
    quoted_in = market.data.securities.groupby("id")["currency"].agg(set).to_dict() | {
        name: {held.currency} for name, held in definition.indices.items()
    }
    own = _major(definition.currency)
    uses = [
        (currency, required.first, required.last)
        for required in read
        if required.table is PRICES
        if (name := market.renames.security(required.id, required.last)) in quoted_in
        for foreign in map(_major, {*quoted_in[name], *paid_in.get(name, ())})
        if foreign != own
        for currency in {foreign, own} - {ecb.BASE}
    ]
    spans = pd.DataFrame(uses, columns=["currency", "first", "last"]).groupby("currency")
    return [Requirement(FX, name, span["first"].min(), span["last"].max()) for name, span in spans]


def _prices(
    definition: Definition, needs: Needs, market: Market, last: Day
) -> Iterator[Requirement]:
    joins = with_relatives(priced_components(definition, needs), market)
    joins |= dict.fromkeys(needs.signal_series, needs.first_day)
    ends = market.closes.spans["last"]
    ends = ends[ends.index.isin(list(joins))]
    for name, first in joins.items():
        leaves = [last, needs.leaving.get(name, last)]
        # A stock that is gone may have stopped trading well before, and its symbol may be reused.
        if name in ends.index and (
            market.removals.get(name, last) < last
            or (needs.open_universe and ends[name] < ends.max() - DORMANT)
        ):
            leaves.append(ends[name])
        yield from _under_each_id(Requirement(PRICES, name, first, min(leaves)), market)


def _under_each_id(required: Requirement, market: Market) -> Iterator[Requirement]:
    """A renamed security is asked for under the id that it had on each day."""
    if required.id not in market.renames.of_security:
        yield required
        return
    loaded = market.loaded_prices.closes.spans["last"]
    for tenure, until in market.renames.spans():
        last = until - pd.Timedelta(days=1)
        if last < required.last:  # An id that is given up has no more to come.
            last = min(last, loaded.get(tenure.id, last))
        first, last = max(required.first, tenure.since), min(required.last, last)
        if tenure.security == required.id and first <= last:
            yield Requirement(PRICES, tenure.id, first, last)


def _rates(definition: Definition, needs: Needs, last: Day) -> Iterator[Requirement]:
    days = definition.business_days.between(needs.first_day, last)
    if len(days):
        for rate, span in rates_read(definition, days, needs.components.get(CASH)).items():
            first = fixing_days(definition, span)[0]
            yield Requirement(RATES, rate, first, last if span[-1] == days[-1] else span[-1])


def _major(currency: str) -> str:
    return MINOR_UNITS[currency][0] if currency in MINOR_UNITS else currency


def _not_free(definition: Definition, reason: str) -> FetchError:
    return FetchError(
        f"{definition.id} cannot be had from free sources. {reason} No free source has a stock "
        "universe with its past members, accounts, float shares, dividend estimates or an index's "
        "compositions. Load those from your vendor with `indexsmith load`; fetch can then add "
        "prices and FX."
    )
