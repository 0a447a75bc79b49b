"""Dagster's time-window partitions, adapted to a calendar with hundreds of holidays."""

from dagster import TimeWindowPartitionsDefinition


class BusinessDays(TimeWindowPartitionsDefinition):
    """Weekday windows less holidays."""

    def _get_current_timestamp(self) -> float:
        # On a holiday Dagster would count the next business day as the open window.
        now = super()._get_current_timestamp()
        return self.start_time_for_partition_key(
            self.get_partition_key_for_timestamp(now)
        ).timestamp()
