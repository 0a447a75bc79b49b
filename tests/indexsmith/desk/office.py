"""A home that is loaded and run through the library alone, which takes no Dagster run."""

import pandas as pd

from indexsmith import MarketData, calculate
from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk import corrections, restatement
from indexsmith.desk.agent import Agent
from indexsmith.desk.daily_folders import DailyFolders
from indexsmith.desk.pending import revision_status
from indexsmith.desk.verification import verify
from indexsmith.records.levels import LEVELS
from indexsmith.reports.explanation import Records, explain
from indexsmith.stages.chain import STAGES, next_output
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore
from tests.desk import DAYS, PAIR


def closes(first=0, **series):
    """Each series from the nth of `DAYS` on. None leaves a day out."""
    rows = [
        {"date": DAYS[first + n], "id": name, "close": float(close)}
        for name, values in series.items()
        for n, close in enumerate(values)
        if close is not None
    ]
    return pd.DataFrame(rows)


def action(n, name, kind, **terms):
    return pd.DataFrame([{"ex_date": DAYS[n], "id": name, "type": kind, **terms}])


def securities(*names, **columns):
    return pd.DataFrame({"id": names, "currency": "USD", "country": "US"} | columns)


class Office:
    def __init__(self, folder, keys=PAIR, **changes):
        self.home = HomeFolder(folder / "home")
        self.market = MarketStore(self.home.market)
        self.definition = load_definition(keys | changes)

    def agent(self, definition=None):
        return Agent(self.home, definition or self.definition)

    def load(self, **tables):
        self.market.store(tables, "a test")

    def withdraw(self, **tables):
        for name, rows in tables.items():
            rows.to_csv(path := self.home.path / f"{name}.csv", index=False)
            self.market.load([path], withdraw=True)

    def run(self, through, definition=None, files=False):
        """The steps of a Dagster run, through a day or the nth of `DAYS`."""
        agent, outputs = self.agent(definition), []
        through = DAYS[through] if isinstance(through, int) else through
        agent.check_rules_unchanged()
        for _ in STAGES:
            if outputs:
                output = next_output(agent.definition, outputs, agent.decisions())
            else:
                output = agent.inputs(through)[0]
            agent.check_history_stands(output)
            agent.write(output, through, "test")
            outputs.append(output)
        if files:
            DailyFolders(agent).bring_up_to_date()
        return self.levels(definition=definition)

    def correct(self, *ids):
        return corrections.correct(self.agent(), "It is right", ids)

    def waive(self, *ids):
        return corrections.waive(self.agent(), "It is wrong", ids)

    def restate(self, *ids, definition=None):
        return restatement.restate(self.agent(definition), "It was wrong", "test", ids)

    def levels(self, column="level", definition=None):
        return self.agent(definition).store.rows(LEVELS)[column].tolist()

    def corrections(self):
        return self.agent().store.record("corrections")

    def status(self):
        return dict(revision_status(self.agent()))

    def explain(self, n):
        store = self.agent().store
        names = ("audit", "restatements", "overrides", "corrections")
        return explain(store.chain(), DAYS[n], records=Records(*map(store.record, names)))

    def file(self, n, name):
        return pd.read_csv(self.home.files / self.definition.id / f"{DAYS[n]:%F}" / f"{name}.csv")

    def backfill(self, through):
        """What a new home would publish from today's data."""
        tables = {name: rows for name, rows in self.market.read_all().items() if len(rows)}
        return calculate(self.definition, MarketData(**tables), through=through)

    def verifies(self):
        return verify(self.agent().store)[1].empty
