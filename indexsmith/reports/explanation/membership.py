"""Why one security is in an index, or out of it."""

from collections.abc import Iterator

import pandas as pd

from indexsmith.core.settings import Day
from indexsmith.errors import IndexsmithError, listing, nearest
from indexsmith.market.inputs import EXITS
from indexsmith.reports.explanation.decisions import (
    AT_CAP,
    Decision,
    decisions,
    heading,
    signal_text,
    whose_review,
)
from indexsmith.reports.explanation.events import describe
from indexsmith.reports.explanation.layout import prose, section, table
from indexsmith.reports.explanation.phrases import percent, words
from indexsmith.stages.chain import Chain


def security_named(chain: Chain, name: str) -> str:
    known = {
        *chain.raw_prices.close.columns,
        *chain.total_returns.price.columns,
        *chain.weights.weight.columns,
        *chain.weights.targets["id"].unique(),
        *chain.weights.look_through["id"].unique(),
        *chain.signals.exclusions["id"].unique(),
    }
    renamed = chain.raw_prices.renamed
    by_case = {each.upper(): each for each in sorted(known)}
    if name not in known:
        by_case |= {each.upper(): renamed.of_id[each][-1].security for each in renamed.of_id}
    if name in known or name.upper() in by_case:
        return name if name in known else by_case[name.upper()]
    if head := chain.definition.head:
        raise IndexsmithError(
            f"{chain.definition.id} has never held {name!r}.{nearest(name.upper(), known)} Its "
            f"reviews are those of {head.id}, so `indexsmith explain {head.id} DATE --id ID` "
            "says why a stock is left out."
        )
    raise IndexsmithError(
        f"{chain.definition.id} has never held or considered {name!r}."
        f"{nearest(name.upper(), known)} Check the id, and that its prices and its row in the "
        "securities table are loaded."
    )


def membership_sections(chain: Chain, day: Day, name: str) -> Iterator[list[str]]:
    title = chain.raw_prices.reference_on(day)["name"].get(name)
    named = f"{name}, {title}" if pd.notna(title) and title != name else name
    yield section(named, prose(*_standing(chain, day, name)))
    for decision in decisions(chain, day):
        verdict = prose(*_verdict(chain, decision, name))
        yield section(decision.heading, verdict, _measures(chain, decision, name))


def _standing(chain: Chain, day: Day, name: str) -> Iterator[str]:
    weight = chain.weights.weight.loc[day].get(name)
    if pd.notna(weight):
        yield f"In the index after this close, at {percent(weight)}."
    else:
        yield "Not in the index after this close."

    inside = chain.weights.look_through[chain.weights.look_through["date"] <= day]
    inside = inside[(inside["date"] == inside["date"].max()) & (inside["id"] == name)]
    for row in inside.itertuples() if pd.isna(weight) else ():
        yield f"Held through other indices, at {percent(row.weight)} on {row.date:%F}."
    for component, proxy in chain.raw_prices.proxy_of.items():
        if proxy == name:
            yield f"It is the proxy of {component}."

    effects = chain.total_returns.effects
    exits = effects[(effects["id"] == name) & effects["type"].isin(EXITS)]
    for effect in exits[exits["date"] <= day].itertuples():
        yield f"On {effect.date:%F}: {describe(chain, effect)}. It is never bought again."
    log = chain.weights.adjustments
    joined = log[(log["id"] == name) & (log["shares_before"] == 0) & (log["shares_after"] != 0)]
    joined = joined[joined["type"].isin(["spin_off", "replacement"])]
    since = next(decisions(chain, day)).traded
    for row in joined[joined["date"].between(since, day)].itertuples():
        how = f"as a spin-off of {row.cause}" if row.type == "spin_off" else "from the reserve"
        yield f"It joined on {row.date:%F}, {how}."


def _verdict(chain: Chain, decision: Decision, name: str) -> Iterator[str]:
    evidence, weight = decision.evidence, decision.weights.get(name, 0.0)
    ranks = evidence.by_day("rank").get(decision.selected, pd.Series())
    exclusions = evidence.exclusions[evidence.exclusions["id"] == name]
    rank = f"It ranks {ranks[name]:.0f} of {len(ranks)}" if name in ranks else ""
    if weight:
        yield f"Selected, at {percent(weight)}." + f" {rank}." * bool(rank)
    elif len(exclusions):
        yield from (f"Excluded by {words(e.screen)}: {e.reason}." for e in exclusions.itertuples())
    elif name in decision.weights:
        yield "Given no weight." + f" {rank}." * bool(rank)
    elif rank:
        yield f"Eligible but not selected. {rank}, and {(decision.weights > 0).sum()} were taken."
    elif name in evidence.optimal_weights["id"].array:
        yield "Eligible, but given no weight."
    elif chain.definition.head:
        yield "Not selected."
    elif name not in chain.total_returns.price:
        yield "Not a candidate of this index itself."
    elif pd.isna(chain.total_returns.price.at[decision.selected, name]):
        yield "Not selected: it had no price yet."
    else:
        yield f"Not selected. The weight went to {_largest(decision)}."

    yield from whose_review(chain.definition)
    for row in evidence.constraints[evidence.constraints["id"] == name].itertuples():
        how = "cut" if row.weight_after < row.weight_before else "raised"
        yield (
            f"The {row.constraint} {how} it from {percent(row.weight_before)} to "
            f"{percent(row.weight_after)}."
        )
    for row in evidence.optimal_weights[evidence.optimal_weights["id"] == name].itertuples():
        cap = "at" if row.weight >= row.cap - AT_CAP else "below"
        yield (
            f"The optimisation {row.problem} gives it {percent(row.weight)}, {cap} its cap of "
            f"{percent(row.cap)}; it scores {percent(row.gain)} on the objective."
        )


def _largest(decision: Decision) -> str:
    return listing(decision.weights.sort_values(ascending=False).index, 5)


def _measures(chain: Chain, decision: Decision, name: str) -> list[str]:
    """Its numbers, and then its fields of text, which are no signals."""
    rows, fields = decision.evidence.signals, chain.raw_prices.fields
    rows = rows[(rows["id"] == name) & ~rows["signal"].isin(["weight", "rank"])]
    values = {row.signal: signal_text(row.signal, row.value) for row in rows.itertuples()}
    fields = fields[(fields["id"] == name) & (fields["date"] <= decision.selected)]
    latest = fields.sort_values("dated", kind="stable").drop_duplicates("field", keep="last")
    values |= latest.set_index("field")["text"].dropna().to_dict()
    return table([[heading(label), value] for label, value in values.items()])
