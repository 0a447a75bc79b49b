import datetime

import dagster as dg
import pandas as pd
import pytest
from dagster import PartitionKeyRange, partition_loading_context
from dagster._core.definitions.partitions.snap import PartitionsSnap, TimeWindowPartitionsSnap

from assets.partitions import business_day_partitions
from indexsmith.errors import DefinitionError
from resources.business_days import BusinessDays

NEW_YORK = "America/New_York"
HOLIDAYS = pd.to_datetime(["2024-03-29", "2024-04-01", "2024-07-04", "2024-12-25"])
DAYS = pd.bdate_range("2024-01-02", "2025-12-31").difference(HOLIDAYS)


def at(moment, timezone=NEW_YORK):
    return partition_loading_context(pd.Timestamp(moment, tz=timezone).to_pydatetime())


def keys_to(last):
    return list(DAYS[DAYS.slice_indexer(end=last)].strftime("%Y-%m-%d"))


def as_the_webserver_gets(partitions):
    return PartitionsSnap.from_def(partitions).get_partitions_definition()


@pytest.mark.parametrize("timezone", [NEW_YORK, "Europe/Berlin", "Asia/Tokyo"])
@pytest.mark.parametrize(
    ("now", "last"),
    [
        pytest.param("2024-01-02 00:00", "2024-01-02", id="first instant"),
        pytest.param("2024-06-07 23:59", "2024-06-07", id="Friday evening"),
        pytest.param("2024-06-08 12:00", "2024-06-07", id="Saturday"),
        pytest.param("2024-06-09 23:59", "2024-06-07", id="Sunday night"),
        pytest.param("2024-06-10 00:00", "2024-06-10", id="Monday midnight"),
        pytest.param("2024-07-03 23:59", "2024-07-03", id="holiday's eve"),
        pytest.param("2024-07-04 12:00", "2024-07-03", id="holiday"),
        pytest.param("2024-07-05 00:00", "2024-07-05", id="day after a holiday"),
        pytest.param("2024-03-31 12:00", "2024-03-28", id="Easter, Berlin's clocks go forward"),
        pytest.param("2024-04-01 23:59", "2024-03-28", id="end of a long weekend"),
        pytest.param("2024-03-10 23:30", "2024-03-08", id="clocks go forward"),
        pytest.param("2024-03-11 00:30", "2024-03-11", id="after clocks go forward"),
        pytest.param("2024-11-03 23:30", "2024-11-01", id="clocks go back"),
        pytest.param("2024-11-04 00:30", "2024-11-04", id="after clocks go back"),
        pytest.param("2027-06-01 12:00", "2025-12-31", id="beyond the calendar"),
    ],
)
def test_partitions_run_to_the_latest_business_day(now, last, timezone):
    partitions = business_day_partitions(DAYS, timezone)
    with at(now, timezone):
        assert partitions.get_partition_keys() == keys_to(last)
        assert partitions.get_last_partition_key() == last
        assert partitions.get_num_partitions() == len(keys_to(last))


def test_today_is_reckoned_in_the_index_timezone():
    with at("2024-06-11 02:00", "UTC"):
        assert business_day_partitions(DAYS, NEW_YORK).get_last_partition_key() == "2024-06-10"


def test_there_is_no_partition_before_the_start():
    with at("2024-01-01 23:59"):
        assert business_day_partitions(DAYS, NEW_YORK).get_partition_keys() == []


@pytest.mark.parametrize(
    "end", ["2024-06-06", "2024-06-07", "2024-06-09", "2024-07-03", "2024-07-04"]
)
def test_an_ended_index_stops_at_its_end(end):
    partitions = business_day_partitions(DAYS, NEW_YORK, datetime.date.fromisoformat(end))
    with at("2025-02-03"):
        assert partitions.get_partition_keys() == keys_to(end)


def test_an_end_before_the_start_is_refused():
    with pytest.raises(DefinitionError, match="no business day"):
        business_day_partitions(DAYS, NEW_YORK, datetime.date(2023, 1, 1))


def test_holidays_do_not_split_a_range():
    partitions = business_day_partitions(DAYS, NEW_YORK)
    year = PartitionKeyRange("2024-01-02", "2024-12-31")
    with at("2025-02-03"):
        keys = partitions.get_partition_keys_in_range(year)
        ranges = partitions.subset_with_partition_keys(keys).get_partition_key_ranges(partitions)
    assert keys == keys_to("2024-12-31")
    assert ranges == [year]


def test_keys_are_validated_as_dagster_would():
    partitions = business_day_partitions(DAYS, NEW_YORK)
    keys = {*pd.date_range("2023-12-25", "2024-07-20").strftime("%Y-%m-%d"), "2024-02-30", "soon"}
    with at("2024-07-10 12:00"):
        valid = partitions.filter_valid_partition_keys(keys)
        assert valid == as_the_webserver_gets(partitions).filter_valid_partition_keys(keys)
    assert valid == set(keys_to("2024-07-10"))


def test_the_webserver_shares_the_status_cache_of_a_run():
    partitions = business_day_partitions(DAYS, NEW_YORK)
    restored = BusinessDays.restore(as_the_webserver_gets(partitions))
    assert isinstance(restored, BusinessDays)
    assert (
        restored.get_serializable_unique_identifier()
        == partitions.get_serializable_unique_identifier()
    )


def test_the_latest_days_of_an_index_that_has_ended_are_its_last():
    days = business_day_partitions(pd.bdate_range("2024-07-01", "2024-07-10"), "America/New_York")
    in_the_webserver = dg.deserialize_value(
        dg.serialize_value(TimeWindowPartitionsSnap.from_def(days))
    )
    with partition_loading_context() as now:
        page = in_the_webserver.get_partitions_definition().get_paginated_partition_keys(
            now, 2, False
        )
    assert page.results == ["2024-07-10", "2024-07-09"]
