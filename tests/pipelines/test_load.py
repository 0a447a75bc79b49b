import logging
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from indexsmith import readers
from indexsmith.market.inputs import INPUTS
from indexsmith.readers import options
from indexsmith.store.home import HomeFolder
from indexsmith.store.market_store import MarketStore
from pipelines.cli import main
from pipelines.cli.load import load


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("INDEXSMITH_HOME", str(tmp_path / "home"))
    log = logging.getLogger("indexsmith")
    for setting in ("handlers", "propagate"):  # which the command line changes
        monkeypatch.setattr(log, setting, getattr(log, setting))
    return lambda line: CliRunner().invoke(main, ["load", *shlex.split(line)])


def test_it_says_what_it_understood(run):
    Path("a.csv").write_text("Datum;Kurs\n02.01.2024;1,234\n03.01.2024;1,235\n")
    refused = run("a.csv --id X")
    assert refused.exit_code == 1
    assert "--dates dmy" in refused.stderr
    assert "--decimal comma" in refused.stderr

    done = run("a.csv --id X --dates dmy --decimal comma")
    assert (done.exit_code, done.stdout) == (0, "")
    assert "close from 'Kurs'" in done.stderr
    assert "prices: 2 rows for X, 2024-01-02 to 2024-01-03: 2 added, 0 revised" in done.stderr


def test_one_bad_file_loads_nothing(run):
    Path("prices.csv").write_text("date,id,close\n2024-01-02,A,1\n")
    Path("securities.csv").write_text("id,currency\nA,dollars\n")
    result = run("prices.csv securities.csv")
    assert result.exit_code == 1
    assert result.stderr.startswith("Error: securities.csv, row 2: currency 'dollars'")
    assert not HomeFolder.current().market.exists()


def test_withdraw_and_reinstate(run):
    Path("a.csv").write_text("ex_date,id,type,ratio\n2024-01-03,B,split,2\n")
    run("a.csv")
    assert "1 withdrawn" in run("a.csv --withdraw").stderr
    assert "--reinstate" in run("a.csv").stderr
    assert "opposites" in run("a.csv --withdraw --reinstate").stderr
    assert "1 added" in run("a.csv --reinstate").stderr
    assert MarketStore(HomeFolder.current().market).describe("actions").rows == 1


def test_the_flags_offer_the_readers_choices():
    offered = {flag.name: getattr(flag.type, "choices", None) for flag in load.params}
    assert offered["dates"] == options.DATE_ORDERS
    assert offered["decimal"] == options.DECIMAL_MARKS
    assert offered["closes"] == options.BASES


def test_the_examples_in_the_docs_are_read_whole(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text()
    examples = dict(re.findall(r"### `(\w+)`\n.*?```csv\n(.*?)```", page, re.DOTALL))
    for name, text in examples.items():
        (tmp_path / f"{name}.csv").write_text(text)
    found = {name: len(frame) for name, frame in readers.read(tmp_path).items()}
    assert found == {name: examples[name].count("\n") - 1 for name in INPUTS}
