"""The cases in which the level formulas have no answer, each with its remedy."""

from collections.abc import Iterable

import numpy as np

from indexsmith.errors import DataError, listing
from indexsmith.formulas.moves import Moves
from indexsmith.formulas.valuation import Restructuring, Valuation


def check_moves(market: Valuation, moves: Moves) -> None:
    """Refuse the first action of a held security that cannot be applied."""
    for at in np.flatnonzero(moves.lacks_tax_rate)[:1]:
        country = moves.country[at]
        remedy = (
            f"there is no tax rate for {country}. Add one under withholding in the definition"
            if isinstance(country, str)
            else "its country is not known. Load it into the securities table"
        )
        raise DataError(f"{_named(market, moves, at)} is taxed in a net index, but {remedy}.")
    for at in np.flatnonzero(~(moves.factor > 0))[:1]:
        raise DataError(
            f"{_named(market, moves, at)} leaves the share without a price at which to "
            "reinvest it. Correct its terms, or load it as a delisting."
        )


def no_divisor(market: Valuation, row: int) -> DataError:
    return DataError(
        f"The actions of {market.days[row]:%F} take the divisor of {market.index} to zero "
        "or below. Correct their terms, raise divisor_decimals, or end the index before that day."
    )


class WorthlessError(DataError):
    row: int


def worthless(market: Valuation, row: int) -> WorthlessError:
    state = "nothing that {} holds has a value" if market.cash is None else "{} owes all it holds"
    error = WorthlessError(
        f"On {market.days[row]:%F} {state.format(market.index)}. Check that day's closes, "
        "end the index before it, or give it floor_at_zero: true."
    )
    error.row = row
    return error


def all_removed(market: Valuation, row: int) -> DataError:
    return DataError(
        f"After the removals of {market.days[row]:%F}, {market.index} holds nothing "
        "of value. End the index before that day, or set removals: at_rebalance."
    )


def unpriced_acquirer(market: Valuation, row: int, merger: Restructuring) -> DataError:
    return DataError(
        f"{market.ids[merger.column]} merges into {merger.other_id} on {market.days[row]:%F}, but "
        f"{merger.other_id} has no earlier close. Load its prices, or give the terms as an amount."
    )


def proxied_spin_off(market: Valuation, row: int, spin_off: Restructuring) -> DataError:
    return DataError(
        f"{market.ids[spin_off.column]} hands out shares of {spin_off.other_id} on "
        f"{market.days[row]:%F}, but a proxy gives no price for a share. "
        f"Load the closes of {spin_off.other_id}, or withdraw its proxy."
    )


def reserve_exhausted(market: Valuation, row: int, minimum: int) -> DataError:
    return DataError(
        f"On {market.days[row]:%F} {market.index} falls below {minimum} members and its "
        "ranking has no stock left to add. Lower the minimum or widen the screens."
    )


def unpriced_targets(market: Valuation, row: int, names: Iterable[str]) -> DataError:
    return DataError(
        f"{market.index} is to buy {listing(names)} at the close of {market.days[row]:%F}, "
        "but has no price above zero. Load that day's or earlier prices, or a proxy."
    )


def nothing_to_buy(market: Valuation, row: int) -> DataError:
    return DataError(
        f"By {market.days[row]:%F} every component that {market.index} is to buy has been "
        "removed or is insolvent. End the index before that day, or give it other components."
    )


def _named(market: Valuation, moves: Moves, at: int) -> str:
    name, date = market.ids[moves.column[at]], market.days[moves.row[at]]
    return f"The {moves.type[at]} of {name} on {date:%F}"
