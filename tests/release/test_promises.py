"""Programs written against the release keep working, and what it stored opens whole.

A failure here is mended in the product. The recording changes only with `program.py`.
"""

import ast
import hashlib
import json
import tarfile
from importlib.util import find_spec
from pathlib import Path

import dagster as dg
import pytest
import yaml

from indexsmith.definitions.catalogue import load_definition
from indexsmith.definitions.fingerprints import as_json, changed_keys, fingerprint
from indexsmith.store.home import HomeFolder
from resources.instance import open_instance
from tests.release import program
from tests.release.comparison import what_is_lost
from tests.release.record import ANSWERS, FOLDER

RECORDED = json.loads(ANSWERS.read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_answered_alike(part, answers):
    lost = [
        f"{question}\n{loss}"
        for question, then in RECORDED[part].items()
        if (loss := what_is_lost(question, then, answers.get(question)))
    ]
    if lost:
        pytest.fail("\n\n".join(lost), pytrace=False)


@pytest.mark.system
def test_a_home_of_the_release_opens_verifies_and_runs_on():
    with tarfile.open(FOLDER) as archive:
        archive.extractall(filter="data")
    home = HomeFolder(Path("home").absolute())
    with open_instance(home) as instance:
        runs = set(instance.get_run_ids())
        assert instance.get_settings("run_retries") == {"enabled": False}
    assert len(runs) >= 5

    assert_answered_alike("go_on", program.go_on())
    with open_instance(home) as instance:
        assert runs < set(instance.get_run_ids())
        days = instance.get_materialized_partitions(dg.AssetKey(["holder", "levels"]))
    assert days == set(program.DAYS.strftime("%F"))


@pytest.mark.system
def test_the_commands_answer_alike_in_a_new_home():
    assert_answered_alike("start_a_home", program.start_a_home())
    assert_answered_alike("go_on", program.go_on())


@pytest.mark.system
def test_the_python_names_answer_alike():
    assert_answered_alike("in_python", program.in_python())


def test_every_flag_key_and_asset_is_still_there():
    assert_answered_alike("surface", program.surface())


@pytest.mark.parametrize("name", RECORDED["definitions"])
def test_a_stored_definition_still_means_the_same(name):
    """A new key needs `added`, or the audit trail would show a change of rules at the upgrade."""
    stored, today = RECORDED["definitions"][name], load_definition(name)
    assert changed_keys(load_definition(json.loads(stored)), today) == []
    assert load_definition(json.loads(stored)) == today
    assert json.loads(as_json(today)) == json.loads(stored)
    assert fingerprint(today) == hashlib.sha256(stored.encode()).hexdigest()


@pytest.mark.parametrize("name", RECORDED["settings"])
def test_the_classes_that_released_settings_name_are_where_they_were(name):
    """Read and not imported, because the cluster's need an extra."""
    settings = yaml.safe_load(RECORDED["settings"][name]).values()
    ours = [each for each in settings if each.get("module", "").startswith("resources.")]
    assert len(ours) == 2
    for each in ours:
        source = ast.parse(Path(find_spec(each["module"]).origin).read_text(encoding="utf-8"))
        assert each["class"] in [getattr(node, "name", None) for node in ast.walk(source)]


@pytest.mark.parametrize(
    ("form", "then", "with_more", "broken"),
    [
        ("exit status", "0", "0", "1"),
        ("csv", "a,b\n1,2.5\n", "a,c,b\n1,x,2.5\n", "a,b\n1,2.500001\n"),
        ("csv", "a,b\n1,2\n", "a,b,c\n1,2,\n", "a,c\n1,2\n"),
        ("csv", "a\n1\n", "a\n1\n", "a\n1\n2\n"),
        ("text", "level 10.5\nnone", "level  10.5, live\nnew\nnone", "level 10.51\nnone"),
        ("text", "one\ntwo", "one\n\ntwo", "two\none"),
        ("names", "run\nui", "remove\nrun\nui", "run"),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(form, then, with_more, broken):
    assert what_is_lost(f"a question: {form}", then, with_more) is None
    assert what_is_lost(f"a question: {form}", then, broken)
