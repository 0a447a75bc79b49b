import numpy as np
import pandas as pd

from indexsmith.reports.factsheet import charts


def points(text):
    return [tuple(map(float, pair.split(","))) for pair in text.split()]


def test_a_line_is_drawn_against_its_labels_and_the_calendar():
    days = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-05"])
    chart = charts.level_chart(pd.Series([100.0, 150, 110], days))
    assert [tick.label for tick in chart.scale.ticks] == ["100", "110", "120", "130", "140", "150"]
    assert points(chart.line) == [(0, 1000), (250, 0), (1000, 800)]


def test_a_long_rise_gets_a_logarithmic_scale():
    chart = charts.level_chart(pd.Series([100.0, 1000, 10000], pd.date_range("2024", periods=3)))
    assert points(chart.line) == [(0, 1000), (500, 500), (1000, 0)]


def test_thinning_keeps_a_crash_of_one_day():
    drawdown = pd.Series(np.zeros(8000), pd.bdate_range("1994", periods=8000))
    drawdown.iloc[4321] = -0.3
    line = points(charts.percent_chart(drawdown).line)
    assert len(line) < 1100
    assert max(y for _, y in line) == 1000


def test_bands_are_stacked():
    weights = pd.DataFrame({"A": 0.75, "B": 0.25}, pd.date_range("2024", periods=3))
    assert [points(area)[0][1] for area in charts.stacked_chart(weights).areas] == [0, 250]
