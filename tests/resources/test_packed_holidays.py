import dagster as dg
import pandas as pd
import pytest
from dagster._core.definitions.partitions.snap import PartitionsSnap

from assets.partitions import business_day_partitions
from resources.packed_holidays import UNDERSTOOD

HOLIDAYS = pd.to_datetime(["1969-12-25", "1970-01-01", "1970-07-03"])
DAYS = pd.bdate_range("1969-12-01", "1970-12-31").difference(HOLIDAYS)


def sent(partitions):
    return dg.serialize_value(PartitionsSnap.from_def(partitions))


def stored(partitions):
    subset = partitions.subset_with_partition_keys(["1970-01-02"])
    return dg.serialize_value(subset.to_serializable_subset())


@pytest.fixture
def plain():
    partitions = business_day_partitions(DAYS, "America/New_York")
    assert "Packed" not in sent(partitions)
    return partitions


@pytest.fixture
def packed(plain, monkeypatch):
    for name, value in UNDERSTOOD.items():
        monkeypatch.setenv(name, value)
    partitions = business_day_partitions(DAYS, "America/New_York")
    assert "Packed" in sent(partitions)
    return partitions


def test_packed_holidays_arrive_as_the_same_partitions(plain, packed):
    arrived = dg.deserialize_value(sent(packed)).get_partitions_definition()

    assert arrived == packed == plain
    for each in (arrived, packed):
        assert each.get_partition_keys() == list(DAYS.strftime("%F"))
        assert str(each) == str(plain)
        assert (
            each.get_serializable_unique_identifier() == plain.get_serializable_unique_identifier()
        )


def test_neither_end_stores_packed_holidays(plain, packed):
    arrived = dg.deserialize_value(sent(packed)).get_partitions_definition()

    assert stored(packed) == stored(arrived) == stored(plain)
