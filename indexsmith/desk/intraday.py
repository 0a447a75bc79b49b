"""Opening a day for quotes, from what a home has published. It only reads, with no run lock."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from indexsmith.core.settings import Day, day
from indexsmith.desk.agent import Agent
from indexsmith.errors import DataError, IndexsmithError, listing
from indexsmith.market.inputs import SIMULATED
from indexsmith.market.live_rates import LiveRates
from indexsmith.readers.quotes import Spelling
from indexsmith.records.raw_prices import RawPrices
from indexsmith.reports.intraday.opening import opening
from indexsmith.reports.intraday.running import RunningLevel
from indexsmith.reports.intraday.session import Intraday
from indexsmith.stages.chain import Chain
from indexsmith.stages.definition import Definition
from indexsmith.stages.levels import is_suspended
from indexsmith.store.home import HomeFolder

log = logging.getLogger("indexsmith")


def open_day(
    home: HomeFolder, definitions: Sequence[Definition], date: Day | None, spelling: Spelling
) -> Intraday:
    """By default the day after the latest that any of them has published.

    One that has no level on that day is left out, as long as another has.
    """
    agents = [_published(home, definition) for definition in definitions]
    latest = max(agent.published for agent in agents)
    today = date or min(agent.next_day for agent in agents if agent.published == latest)
    idle = {agent: why for agent in agents if (why := _why_idle(agent, today))}
    if len(idle) == len(agents):
        raise DataError("\n".join(idle.values()))
    for why in idle.values():
        log.warning("Left out: %s", why)

    every: dict[str, RunningLevel] = {}
    shown = {
        agent.definition.id: _running(agent, today, every) for agent in agents if agent not in idle
    }
    log.warning(
        "INDICATIVE levels of %s on %s. They are not closes, and are never published or stored.",
        listing(shown),
        today.date(),
    )
    first = next(agent for agent in agents if agent not in idle)
    refuse = partial(_refuse_day, first.definition, first.published, today)
    return Intraday(shown, every.values(), spelling, None if date else refuse)


def _published(home: HomeFolder, definition: Definition) -> Agent:
    agent = Agent(home, definition)
    if not agent.has_published:
        raise DataError(
            f"{definition.id} has published nothing to go on from. "
            f"First run: indexsmith run {definition.id}"
        )
    return agent


def _why_idle(agent: Agent, today: Day) -> str | None:
    definition, name = agent.definition, agent.definition.id
    if definition.end and today.date() > definition.end:
        return f"{name} ended on {definition.end}."
    if today not in definition.business_days:
        return f"{today:%F} is not a business day of {name}."
    if today <= agent.published:
        return (
            f"{name} has published the close of {today:%F}: see `indexsmith export {name} levels`."
        )
    if is_suspended(definition, today):
        return f"{name} has no level on {today:%F}, which is disrupted."
    return None


def _running(agent: Agent, today: Day, every: dict[str, RunningLevel]) -> RunningLevel:
    """An index that several hold is opened once, and kept in `every`."""
    name = agent.definition.id
    if name in every:
        return every[name]
    if agent.next_day < today:
        raise _behind(agent.definition, agent.published, today)
    chain = _continued(agent)
    if chain.levels.levels["unrounded"].iloc[-1] == 0:
        raise DataError(f"{name} has fallen to zero, which ended it.")
    opened, held = opening(chain, agent.market), {}
    positions = opened.positions.copy()
    for component in positions.index.intersection(list(agent.definition.indices)):
        inner = _published(agent.home, agent.definition.indices[component])
        if not _why_idle(inner, today):
            held[component] = _running(inner, today, every)
            continue
        if inner.next_day < today and not _why_idle(inner, inner.next_day):
            raise _behind(inner.definition, inner.published, today)
        # It rests today, or has already closed.
        standing = agent.market.closes.as_of(pd.DatetimeIndex([today]), [component]).values
        positions.loc[component, "price"] = standing.iat[0, 0]

    for remark in opened.remarks:
        log.warning("%s: %s", name, remark)
    if (chain.raw_prices.securities["source"] == SIMULATED).any():
        log.warning("%s: SIMULATED DATA: its holdings come from a made-up market.", name)
    if len(proxies := positions.index.intersection(list(chain.raw_prices.proxy_of.values()))):
        log.warning("%s: The quotes of %s stand in as proxies.", name, listing(proxies))
    rates = LiveRates(agent.market.data.fx, today)
    every[name] = RunningLevel(replace(opened, positions=positions), rates, held)
    return every[name]


def _continued(agent: Agent) -> Chain:
    """The history that the evening's run will go on from, refused wherever that run would be."""
    agent.check_rules_unchanged()
    if late := agent.late_facts():
        if hold := agent.hold(late):
            raise hold
        assert late.chain is not None
        if late.jump:
            words = f"The levels follow late facts, with a jump of {late.jump:+.4%}"
            log.warning("%s: %s: %s.", agent.definition.id, words, late.in_words())
        return late.chain
    inputs = agent.output(RawPrices, agent.published)
    chain = Chain.from_raw(agent.definition, inputs, agent.decisions())
    agent.check_history_stands(chain.levels)
    return chain


def _behind(definition: Definition, published: Day, today: Day) -> DataError:
    eve = definition.business_days.on_or_before(today - pd.Timedelta(days=1))
    return DataError(
        f"{definition.id} is published through {published:%F}, but its levels during {today:%F} "
        f"go on from the close of {eve:%F}. Load the data and run: indexsmith run {definition.id}"
    )


def _refuse_day(
    definition: Definition, published: Day, opened: Day, date: dt.date, is_dated: bool
) -> None:
    fault: IndexsmithError = _behind(definition, published, day(date))
    if day(date) < opened or day(date) not in definition.business_days:
        fault = DataError(f"The next level of {definition.id} is of {opened:%F}, not of {date}.")
    hint = (
        f"\nTimes without a date are today's. If these are of {opened:%F}, pass --date {opened:%F}."
    )
    raise DataError(f"{fault}{hint * (not is_dated)}")
