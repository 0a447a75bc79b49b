"""The tutorial's commands, as the page has them."""

import re
import shlex
from pathlib import Path

import pytest

from tests.desk import Desk

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
COMMAND = re.compile(r"^(?P<line>.+?)(?: <<'END'\n(?P<text>(?s:.*?))\nEND)?$", re.MULTILINE)


@pytest.mark.system
def test_the_tutorial_ends_in_a_reconciled_index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    desk, said = Desk(tmp_path), []
    script = "".join(re.findall(r"```sh\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
    for command in COMMAND.finditer(script):
        match shlex.split(command["line"], comments=True):
            case ["python", "-"]:
                exec(command["text"], {})
            case ["cat", ">", file]:
                Path(file).write_text(command["text"] + "\n")
            case ["echo", text, ">>", file]:
                Path(file).write_text(Path(file).read_text() + text + "\n")
            case ["indexsmith", *words]:
                result = desk.invoke(*words)
                assert result.exit_code == ("# exits with 1" in command["line"]), result.output
                said.append((words[0], result.stdout))
            case other:
                raise AssertionError(f"the tutorial has a command that is not tried: {other}")

    first, tried, last = (output for name, output in said if name == "reconcile")
    assert "tax" in first
    ranked = re.findall(r"withholding\.US=([\d.]+)", tried)
    assert ranked[:3] == ["0", "0.15", "0.3"]
    assert "tax" not in last
    assert (desk.home.path / "reports" / "growth_income.html").exists()
