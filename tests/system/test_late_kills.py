"""kill -9 during a correction or a migration, and then a plain rerun."""

import signal
import tarfile
from functools import cache, partial

import pytest

from indexsmith.desk import indices
from indexsmith.store.home import HomeFolder
from tests.fixtures.make_format_1 import HOME, INDICES
from tests.indexsmith.desk.office import Office, action, closes, securities
from tests.system import homes
from tests.system.processes import Command, succeed
from tests.system.troubles import die, on_call

CORRECT, RUN = ("correct", "pair", "--reason", "The dividend is right"), ("run", "pair")


def with_late_dividend(folder, amount):
    office = Office(folder)
    office.load(prices=closes(A=[100] * 4, B=[50] * 4), securities=securities("A", "B"))
    office.run(1, files=True)
    indices.remember(office.home, office.definition)
    office.load(actions=action(1, "B", "dividend", amount=amount))
    return office.home


def format_1(folder):
    with tarfile.open(HOME) as archive:
        archive.extractall(folder, filter="data")
    return HomeFolder(folder)


STORIES = {
    "correct": (partial(with_late_dividend, amount=2), [CORRECT, RUN]),
    "automatic": (partial(with_late_dividend, amount=0.2), [RUN]),
    "migration": (format_1, [("run", next(iter(INDICES)))]),
}
MOMENTS = [
    ("correct", "indexsmith.store.revision_rows.add_correction", 1),
    ("correct", "indexsmith.desk.daily_folders._parquet", 3),
    ("automatic", "indexsmith.store.revision_rows.add_correction", 1),
    ("automatic", "indexsmith.desk.agent.Agent.forget", 1),
    ("migration", "indexsmith.store.index_tables.create_table", 3),
]


@pytest.fixture(scope="module")
def stories(tmp_path_factory):
    @cache
    def told(name):
        make, commands = STORIES[name]
        before = make(tmp_path_factory.mktemp(name))
        after = homes.copied(before, tmp_path_factory.mktemp(name) / "after")
        for command in commands:
            succeed(after, *command)
        return before, after

    return told


@pytest.mark.parametrize(("name", "function", "call"), MOMENTS)
def test_a_rerun_gives_the_uninterrupted_result(stories, tmp_path, name, function, call):
    (before, after), commands = stories(name), STORIES[name][1]
    home = homes.copied(before, tmp_path / "home")

    killed = Command(home, *commands[0], trouble=partial(on_call, function, die, call)).result()
    for command in commands:
        succeed(home, *command)

    assert killed.code == -signal.SIGKILL
    homes.assert_same_tables(homes.tables(home), homes.tables(after))
    assert homes.daily_files(home) == homes.daily_files(after)
