"""What a stock index reads, and whether the market has its universe and its fields."""

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import DataError, listing, nearest
from indexsmith.market.market import Market
from indexsmith.methods.selection_rules import SelectionRules
from indexsmith.parts.blend import Blend
from indexsmith.parts.measures import LoadedField, Measure
from indexsmith.parts.schedule import Review
from indexsmith.parts.vocabulary import BUILT_IN, OF_THE_INDEX, OF_THE_SECURITY
from indexsmith.parts.weighting import WEIGHTINGS
from indexsmith.records.needs import Needs


def needs_of_selection(
    rules: SelectionRules, market: Market, opening: Review, earliest: Day
) -> Needs:
    days, first = rules.business_days, min(opening.selection_day, rules.inception)
    measures = list(rules.vocabulary.reached(rules.measures_used()))
    names = rules.vocabulary.names(rules.measures_used())
    reach = [earliest, *(measure.look_back(days, first) for measure in measures)]
    if rules.optimiser:
        reach.append(days.shift(first, -rules.optimiser.risk.look_back))
    columns = {column for measure in measures for column in measure.COLUMNS}
    columns |= {("securities", name) for name in ("sector", "country") if name in names}
    if rules.exclude_sectors or any(
        isinstance(m, Blend) and m.within == "sector" for m in measures
    ):
        columns.add(("securities", "sector"))
    return Needs(
        min(reach),
        dict.fromkeys(_candidates(rules, market, min(earliest, first), first), min(reach)),
        tables=tuple(sorted({table for measure in measures for table in measure.TABLES})),
        columns=tuple(sorted(columns)),
        compositions=(*rules.indices, *rules.parents),
        fields=_fields(rules, market, measures),
        open_universe=True,
    )


def _candidates(rules: SelectionRules, market: Market, since: Day, first: Day) -> list[str]:
    """A region without any would quietly leave the index to the others."""
    known, listed = market.securities.index, []
    for name, region in rules.universe.items():
        unknown = [each for each in region.ids if each not in known]
        if unknown:
            raise DataError(
                f"The universe of {rules.id} names {listing(unknown)}, which the securities "
                f"table lacks.{nearest(unknown[0], known)} Correct the id, or load its row."
            )
        parent = known[:0]
        if region.members_of:
            parent = _ever_in(region.members_of, market, since, first)
        stocks = region.among(market.data.securities.set_index("id"), parent).unique()
        if stocks.empty:
            raise DataError(
                f"{rules.id} finds no stock listed in {listing(region.countries)} for its "
                f"region {name}. Load the securities table with the column country."
            )
        listed += stocks.tolist()
    return listed


def _ever_in(index: str, market: Market, since: Day, first: Day) -> pd.Index:
    """The members as of `since`, and all later ones."""
    every = market.data.compositions
    rows = every[every["index"] == index]
    if not (rows["date"] <= first).any():
        hint = "" if len(rows) else nearest(index, every["index"].unique())
        raise DataError(
            f"The members of {index} are needed by {first:%F}.{hint} Load rows with that index "
            "into the compositions table, or set a later start."
        )
    superseded = rows["date"] < rows.loc[rows["date"] <= since, "date"].max()
    return pd.Index(rows.loc[~superseded, "id"].unique())


def _fields(rules: SelectionRules, market: Market, measures: list[Measure]) -> tuple[str, ...]:
    """With any field that a built-in name hides, so that a notice can say so."""
    loaded, names = market.field_names, rules.vocabulary.names(rules.measures_used())
    wanted = {m.column or m.label for m in measures if isinstance(m, LoadedField)}
    for name in sorted(wanted - loaded):
        choices = [*loaded, *rules.measures, *BUILT_IN, *OF_THE_SECURITY, *OF_THE_INDEX]
        choices += WEIGHTINGS  # One that is misspelt reads as a formula.
        stem = name.removesuffix("ed").removesuffix("s").removesuffix("_weight")
        hint = nearest(stem if stem in WEIGHTINGS else name, choices)
        message = (
            f"{rules.id} reads {name}, which is no measure and no field.{hint} "
            "Correct it, put text in quotes, or load it as a column of the fields table."
        )
        if name in names:
            message = str(names[name].fault(names[name].names[name], message))
        raise DataError(message)
    hidden = {*names, *(m.label for m in measures if m == BUILT_IN.get(m.label))} & loaded
    for name in sorted(hidden - wanted - rules.measures.keys()):
        if name in BUILT_IN and any(market.table(each).empty for each in BUILT_IN[name].TABLES):
            raise DataError(f"{rules.id} cannot be calculated. {hidden_field(name)}")
    return tuple(sorted(wanted | (hidden - rules.measures.keys())))


def hidden_field(name: str) -> str:
    return (
        f"{name} means the built-in one, and not the field of that name. To read the field, "
        f"write measures: {{my_{name}: {{type: field, column: {name}}}}} and use my_{name}."
    )
