import os
import select
import subprocess
import sys

import pytest

from indexsmith.definitions.catalogue import load_definition
from indexsmith.desk.indices import remember
from indexsmith.store.home import VARIABLE
from tests.desk import PAIR, Desk
from tests.operations import publish, store_closes


@pytest.fixture
def desk(tmp_path):
    """Half a share of A at 100 and one of B at 50, published on Monday."""
    desk, definition = Desk(tmp_path), load_definition(PAIR)
    store_closes(desk.home, "2024-03-04")
    publish(desk.home, definition, "2024-03-04")
    remember(desk.home, definition)
    return desk


@pytest.mark.system
def test_levels_go_to_standard_output_and_all_else_to_standard_error(desk):
    quotes = desk.folder / "quotes.csv"
    quotes.write_text("time,id,price\n09:30,A,101\n09:30,A,102\n09:31,A,-1\n09:32,A,103\n")
    result = desk.run("intraday", "pair", quotes, "--date", "2024-03-05")
    assert result.stdout == "time,level\n09:30,101.00\n09:32,101.50\n"
    assert result.stderr.splitlines() == [
        "INDICATIVE levels of pair on 2024-03-05. They are not closes, and are never published "
        "or stored.",
        "Skipped line 4: A cannot be worth -1.",
        "Quotes skipped: 1 of 4.",
        "Never quoted, and so left as they opened: B.",
    ]

    quotes.write_text("2024-03-04T09:30,A,101\n")
    assert "no usable quote of 2024-03-05" in desk.refusal("intraday", "pair", quotes)


@pytest.mark.system
def test_a_level_is_printed_while_the_feed_stays_open(desk):
    command = [sys.executable, "-c", "from pipelines.cli import main; main()", "intraday", "pair"]
    environment = os.environ | {VARIABLE: str(desk.home.path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        for price, printed in [
            (102, b"time,level\n2024-03-05T09:30,101.00\n"),
            (104, b"2024-03-05T09:30,102.00\n"),
        ]:
            process.stdin.write(b"2024-03-05T09:30,A,%d\n" % price)
            assert select.select([process.stdout], [], [], 120)[0]
            assert b"".join(process.stdout.readline() for _ in printed.splitlines()) == printed
    assert process.returncode == 0
