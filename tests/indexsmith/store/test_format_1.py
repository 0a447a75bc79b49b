"""A home written in store format 1 stays usable. tests/fixtures/make_format_1.py built it."""

import io
import tarfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.desk import Desk
from tests.fixtures.make_format_1 import EXPORTS, HOME, INDICES, LAST, NEXT_DAY, exported


def unpacked(path):
    with tarfile.open(path) as archive:
        return {entry.name: archive.extractfile(entry).read() for entry in archive}


def rows(content, **options):
    return pd.read_csv(io.BytesIO(content), **options)


@pytest.fixture(scope="module")
def expected():
    return unpacked(EXPORTS)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.home.indices.mkdir(parents=True)
    for name, content in unpacked(HOME).items():
        (desk.home.path / name).write_bytes(content)
    return desk


def test_the_fixture_holds_every_kind_of_record(expected):
    assert rows(expected["market/prices_superseded.csv"])["withdrawn"].tolist() == [False]
    assert rows(expected["market/actions_superseded.csv"])["withdrawn"].tolist() == [True]
    assert len(rows(expected["optimised/optimisations.csv"])) > 0
    for index in INDICES:
        assert rows(expected[f"{index}/restatements.csv"])["made_by"].tolist() == ["operator"]
        assert rows(expected[f"{index}/overrides.csv"])["ruling"].tolist() == ["carry"]
    assert HOME.stat().st_size < 600_000


@pytest.mark.system
def test_every_table_is_exported_as_it_was(desk, expected):
    for name, content in expected.items():
        owner, table = name.removesuffix(".csv").split("/")
        if owner != NEXT_DAY:
            then, now = rows(content, dtype=str), rows(exported(desk, owner, table), dtype=str)
            # A later release may add columns.
            assert_frame_equal(now[then.columns], then, obj=name)


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.system
def test_the_history_verifies_and_takes_one_more_day(desk, expected, index):
    assert "follow from the inputs" in desk.run("verify", index).stdout
    desk.run("run", index)
    levels, then = rows(exported(desk, index, "levels")), rows(expected[f"{NEXT_DAY}/{index}.csv"])
    assert levels["date"].iloc[-1] == LAST
    assert len(levels) == len(rows(expected[f"{index}/levels.csv"])) + 1
    assert_frame_equal(levels[then.columns], then, rtol=1e-9)
