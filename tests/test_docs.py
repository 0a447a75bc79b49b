import re
from pathlib import Path

import click
import pytest

from pipelines.cli import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", COMMANDS)
def test_the_page_of_commands_has_every_flag(name):
    command = main.get_command(click.Context(main), name)
    flags = {max(it.opts, key=len) for it in command.params if isinstance(it, click.Option)}

    [listed] = re.findall(rf"^\| `{name}\b.*?` \|(.*?)\|", prose(ROOT / "docs/commands.md"), re.M)

    assert set(re.findall(r"--[\w-]+", listed)) == flags


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if page.name not in prose(PAGES[0])] == []
