import pandas as pd

from indexsmith.core.series import Timeline


def test_an_older_row_that_becomes_known_later_does_not_replace_a_newer_one():
    rows = [(3, 3, "A", 1), (5, 2, "A", 2), (6, 6, "A", 3), (8, 6, "A", 4), (4, 1, "B", 5)]
    rows = pd.DataFrame(rows, columns=["date", "dated", "id", "value"])
    days = pd.date_range("2024-03-01", periods=9, unit="us")
    timeline = Timeline(rows.assign(date=days[rows["date"]], dated=days[rows["dated"]]))
    found = [timeline.as_of(days[n])["value"].to_dict() for n in (2, 3, 5, 7, 8)]
    assert found == [{}, {"A": 1}, {"A": 1, "B": 5}, {"A": 3, "B": 5}, {"A": 4, "B": 5}]
