"""Quotes that end at a day's closes give that day's published level."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import Home
from indexsmith.desk.indices import remember
from indexsmith.readers.market_data import from_clean_tables
from indexsmith.store.home import HomeFolder
from tests.operations import publish
from tests.quotes import closing_quotes, levels_from_quotes


@pytest.mark.system
def test_in_a_home_on_the_day_after_a_rebalance(
    whole, review_days, tables_as_of, tiny_tables, tmp_path
):
    definition, day = whole._chain.definition, review_days[-1]
    eve, home = definition.business_days.shift(day, -1), Home(tmp_path)
    home.load(from_clean_tables(tables_as_of(eve) | {"actions": tiny_tables["actions"]}))
    for index in [*definition.held_indices(), definition]:
        publish(HomeFolder(tmp_path), index, eve)
        remember(HomeFolder(tmp_path), index)

    closes = closing_quotes(tiny_tables, day)
    noise = np.random.default_rng(0).uniform(0.98, 1.02, len(closes))
    earlier = closes.assign(time=f"{day:%F}T10:00", price=closes["price"] * noise)
    session = home.intraday(definition.id)
    (_, at_ten), (_, at_close) = session.follow(pd.concat([earlier, closes]))

    published = whole.levels.set_index("date")["level"][day]
    assert at_close == {definition.id: published} != at_ten
    assert session.skipped == 0


@pytest.mark.system
def test_on_days_with_adjustments(whole, telling_days, tiny_tables):
    levels = whole.levels.set_index("date")["level"]
    adjustments = whole.table("adjustments")
    firsts = adjustments[adjustments["date"] > levels.index[0]].drop_duplicates("type")["date"]
    days = telling_days[-1:].union(firsts[-3:])
    assert levels_from_quotes(whole._chain, tiny_tables, days) == levels[days].tolist()
