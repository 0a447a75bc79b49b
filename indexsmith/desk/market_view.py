"""The part of a home's market data that one index reads."""

from collections.abc import Collection

import pandas as pd

from indexsmith.errors import DataError, listing
from indexsmith.market.inputs import RESTRUCTURINGS
from indexsmith.market.market import Market, sources
from indexsmith.records.raw_prices import RawPrices
from indexsmith.stages.definition import Definition
from indexsmith.stages.mandates import needs_ahead
from indexsmith.stages.needs import with_relatives
from indexsmith.stages.nesting import Held, with_indices
from indexsmith.store.home import HomeFolder
from indexsmith.store.index_store import IndexStore
from indexsmith.store.market_store import MarketStore
from indexsmith.store.price_grids import Extract


def market_for(home: HomeFolder, definition: Definition, also: Collection[str] = ()) -> Market:
    """With the published levels of the indices that it holds among the prices.

    The prices are those that the definition asks for, and those of the securities in `also`.
    """
    store = MarketStore(home.market)
    held = {
        component: Held.by(definition, index, IndexStore(home.index(index.id)).rows)
        for component, index in definition.indices.items()
    }

    def market_with(extract: Extract) -> Market:
        return Market.of(with_indices(store.extract(extract), held))

    try:
        extract = _extract(definition, market_with(Extract(ids=())), also)
        market = market_with(extract)
        # A load in between may have brought a new member, and a missing one is better explained
        # with all the ids in view.
        required = needs_ahead(definition, market).required
        complete = required.keys() <= market.first_closes(required).keys()
        if (
            complete
            and not market.lacks("prices")
            and extract.covers(_extract(definition, market, also))
        ):
            return market
    except DataError:
        pass  # Whatever is missing is reported, with all else that is, when the run begins.
    return market_with(Extract())


def check_closes_suit(home: HomeFolder, definition: Definition, raw: RawPrices) -> None:
    """Closes that already hold their dividends would turn any index into a gross one."""
    periods = definition.periods("variant", last_day=raw.last_day)
    first, _, rules = next((each for each in periods if each.rules.variant != "gross"), periods[0])
    if rules.variant == "gross":
        return
    own = raw.close.columns.difference(list(raw.proxy_of.values()))
    own = pd.Index(sorted(raw.renamed.every_id(own)))
    adjusted = own.intersection(
        list(MarketStore(home.market).dividend_adjusted(max(first, raw.days[0])))
    )
    if len(adjusted):
        raise DataError(
            f"{definition.id} is a {rules.variant} index, but the closes of "
            f"{listing(adjusted)} were loaded as adjusted for dividends. Load closes as traded "
            "or, if these are, load them again with --closes traded."
        )


def _extract(definition: Definition, market: Market, also: Collection[str]) -> Extract:
    needs = needs_ahead(definition, market)
    components = {**needs.components, **dict.fromkeys(also, needs.first_day)}
    names = [*with_relatives(components, market), *needs.signal_series]
    eve, actions = definition.business_days.shift(needs.first_day, -1), market.data.actions
    # Whether an old exit is of the company that trades now depends on the closes before it.
    old = actions[actions["type"].isin(RESTRUCTURINGS) & (actions["ex_date"] <= needs.first_day)]
    every_id = market.renames.every_id
    return Extract(
        frozenset(every_id(source for name in names for source in sources(name, market.proxies))),
        since=eve,
        whole=frozenset(every_id([*old["id"], *market.renames.about(names)["id"]])),
        volumes=("prices", "volume") in needs.columns,
    )
