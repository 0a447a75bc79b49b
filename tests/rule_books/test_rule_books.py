"""Each rule book's levels against plain pandas, which shares no code with the engine."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indexsmith import calculate
from tests.indexsmith.methods.markets import levels
from tests.rule_books import stand_in as m

pytestmark = pytest.mark.system

HERE = Path(__file__).parent
THIRD_FRIDAYS = ["2022-03-18", "2022-06-17", "2022-09-16", "2022-12-16", "2023-03-17"]


@pytest.fixture(scope="module")
def data():
    return m.inputs()


class Book:
    """A portfolio of shares, worth 100 when it is first bought."""

    def __init__(self):
        self.level, self.shares = pd.Series(100.0, m.DAYS), None

    def buy(self, day, weights, fixed=None):
        shares = weights / m.VALUE.loc[fixed or day, weights.index]
        worth = m.VALUE.loc[day:, weights.index] @ shares
        self.level[day:] = worth * self.level[day] / worth[day]
        self.shares = shares

    def weights(self, day):
        return scaled(self.shares * m.VALUE.loc[day, self.shares.index])


def scaled(sizes, total=1.0):
    return sizes / sizes.sum() * total


def float_value(day):
    return m.FLOAT * m.VALUE.loc[day]


def parent(day):
    return m.PARENT.columns[m.PARENT.loc[day]]


def before(day, days):
    return m.DAYS[m.DAYS.get_loc(day) - days]


def capped(sizes, cap, total=1.0):
    """By bisection on the factor by which the uncapped are scaled."""
    sizes, low, high = scaled(sizes), 0, 1e3
    for _ in range(70):
        factor = (low + high) / 2
        too_much = np.minimum(factor * sizes.to_numpy(), np.asarray(cap)).sum() > total
        low, high = (low, factor) if too_much else (factor, high)
    return np.minimum(low * sizes, cap)


def best(scores):
    return list(scores.sort_values(ascending=False, kind="stable").index)


def buffered(ranked, members, top, sure, reach):
    staying = [each for each in ranked[sure:reach] if each in members]
    return list(dict.fromkeys([*ranked[:sure], *staying, *ranked]))[:top]


def by_issuer(sizes, rule):
    issuers = m.ISSUER[sizes.index]
    weights = rule(scaled(sizes.groupby(issuers).sum()))
    return sizes / sizes.groupby(issuers).transform("sum") * issuers.map(weights)


def two_regions(book):
    # London was shut on 2 May 2022, and Tokyo from the 3rd to the 5th.
    for day in ["2022-05-06", "2022-11-07"]:
        sizes = float_value(before(day, 20))[m.THEME == "clean energy"]
        regions = [each.nlargest(20) for _, each in sizes.groupby(m.COUNTRY)]
        assert [len(each) for each in regions] == [16, 20]
        book.buy(day, pd.concat(capped(each, 0.05, 0.5) for each in regions), before(day, 20))


def miners(book):
    for day in ["2022-04-29", "2022-10-31"]:
        weights = capped(float_value(day)[m.THEME == "mining"], 0.225).sort_values(ascending=False)
        kept = weights[(weights > 0.05) & (weights.cumsum() <= 0.48)]
        assert weights.iloc[len(kept)] > 0.05
        kept[weights.index[len(kept)]] = max(0.48 - kept.sum(), 0.0475)
        book.buy(day, pd.concat([kept, capped(weights.drop(kept.index), 0.0475, 1 - kept.sum())]))


def high_yield(book):
    def ranked(day):
        return best(m.YIELD.loc[day][m.TOTAL * m.VALUE.loc[day] > 5e8])

    book.buy("2022-02-28", pd.Series(0.01, ranked("2022-02-28")[:100]))
    for day in ["2022-05-31", "2022-08-31", "2022-11-30"]:
        weights, cut = book.weights(day), m.CUT.loc[day]
        leaving = weights[cut[weights.index]]
        new = [each for each in ranked(day) if each not in weights and not cut[each]]
        new = pd.Series(leaving.mean(), new[: len(leaving)])
        book.buy(day, pd.concat([weights.drop(leaving.index), new]))
    chosen = buffered(ranked(before("2023-02-28", 5)), book.shares.index, 100, 0, 200)
    old = {day: book.weights(day) for day in m.DAYS[m.DAYS >= "2023-02-28"][:5]}
    for step, (day, weights) in enumerate(old.items(), start=1):
        book.buy(day, (weights * (1 - step / 5)).add(pd.Series(step / 500, chosen), fill_value=0))


def multi_asset(book):
    month_ends = pd.date_range("2022-01-01", m.DAYS[-1], freq="BME").strftime("%F")
    cuts = 0
    for day in sorted([*m.ALLOCATION, *month_ends]):
        if day in m.ALLOCATION:
            book.buy(day, m.ALLOCATION[day])
        elif (weights := book.weights(day))[["S020", "S021"]].sum() > 0.08:
            book.buy(day, capped(weights, np.where(weights.index >= "S020", 0.04, 1)))
            cuts += 1
    assert 0 < cuts < len(month_ends)


def equal_companies(book):
    for day in THIRD_FRIDAYS:
        second_friday = before(day, 5)
        sizes = float_value(second_friday)[parent(second_friday)]
        book.buy(day, by_issuer(sizes, lambda each: each * 0 + 1 / len(each)), second_friday)


def one_sector(book):
    def rule(weights):
        weights = capped(weights, 0.24)
        while (large := weights[weights > 0.048]).sum() > 0.5:
            weights[large.idxmin()] = 0.045
            small = (weights <= 0.048) & (weights != 0.045)
            weights[small] = scaled(weights[small], 1 - weights[~small].sum())
        return weights

    for day in THIRD_FRIDAYS:
        book.buy(
            day, by_issuer(float_value(day)[m.SECTOR == "Technology"].filter(parent(day)), rule)
        )


def dividend_growers(book):
    for day in ["2022-01-31", "2022-04-29", "2022-07-29", "2022-10-31", "2023-01-31"]:
        if "-01-" in day:
            rises = m.RISES.loc[day, parent(day)]
            ranked = sorted(rises.index, key=lambda each: (-rises[each], -m.YIELD.at[day, each]))
            members = ranked[: max(40, (rises >= 25).sum())]
        sectors = m.SECTOR[[each for each in members if each in parent(day)]]
        book.buy(day, sectors.map(capped(sectors.value_counts(), 0.3) / sectors.value_counts()))


def momentum_tilt(book):
    members = []
    for day, selection, first, last in [
        ("2022-03-18", "2022-02-28", "2021-01-29", "2022-01-31"),
        ("2022-09-16", "2022-08-31", "2021-07-30", "2022-07-29"),
        ("2023-03-17", "2023-02-28", "2022-01-31", "2023-01-31"),
    ]:
        closes = m.ADJUSTED.loc[first:last, parent(selection)]
        value = (closes.iloc[-1] / closes.iloc[0] - 1) / closes.pct_change().std()
        score = ((value - value.mean()) / value.std()).clip(-3, 3)
        places = (round(len(score) * each) for each in (0.2, 0.16, 0.24))
        members = buffered(best(score), members, *places)
        sizes = float_value(selection)[members]
        assert (score[members] > 0).all()
        book.buy(day, capped(sizes * (1 + score[members]), np.minimum(0.09, 3 * scaled(sizes))))


def hundred_largest(book):
    def rule(weights):
        if weights.max() > 0.24:
            rest = scaled(weights.drop(weights.idxmax()), 0.8)
            weights = rest.reindex(weights.index, fill_value=0.2)
        large = weights > 0.045
        if weights[large].sum() > 0.48:
            weights = pd.concat([scaled(weights[large], 0.4), scaled(weights[~large], 0.6)])
        return weights

    members, top_before = [], []
    for day in ["2021-12-17", *THIRD_FRIDAYS]:
        sizes = (m.TOTAL * m.VALUE.loc[day])[m.SECTOR != "Financials"]
        if "-12-" in day:
            ranked = best(sizes)
            kept = [each for each in members if each in ranked[:100] or each in top_before]
            members, top_before = buffered(ranked, kept, 100, 75, 125), ranked[:100]
        book.buy(day, by_issuer(sizes[members], rule))


def sector_leaders(book):
    members = []
    for day in ["2021-09-17", "2021-12-17", *THIRD_FRIDAYS]:
        sizes = float_value(day).sort_values(ascending=False)
        if "-09-" in day:
            listed = set(members)
            for _, sector in sizes.groupby(m.SECTOR):
                listed |= set(sector.index[: (scaled(sector).cumsum() < 0.6).sum() + 1])
            members = buffered(
                [each for each in sizes.index if each in listed], members, 50, 40, 60
            )
        book.buy(day, capped(sizes[members], 0.1))


def thirty_prices(book):
    """The sum of the closes over a divisor, which each change of members and the split reset."""
    closes = m.in_dollars(m.LOCAL)["2022-01-03":]
    eve = closes.shift()
    eve.loc[m.SPLIT[0], m.SPLIT[1]] /= 4
    first, second = (closes[ids].sum(axis=1) / eve[ids].sum(axis=1) for ids in m.THIRTY.values())
    growth = first.where(first.index <= "2022-06-01", second).iloc[1:]
    book.level[growth.index] = 100 * growth.cumprod()


@pytest.mark.parametrize("path", sorted(HERE.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_rule_book_has_the_levels_of_its_own_arithmetic(path, data):
    globals()[path.stem](book := Book())
    calculated = levels(calculate(path, data))
    assert calculated.index[-1] == m.DAYS[-1]
    assert calculated.to_numpy() == pytest.approx(book.level[calculated.index].to_numpy(), rel=1e-9)


def test_the_versions_of_a_family_differ_only_in_form(data):
    two_regions(book := Book())
    family, dollars = calculate(HERE / "two_regions.yaml", data), book.level["2022-05-06":]
    euros = dollars / m.DOLLARS[dollars.index] * m.DOLLARS["2022-05-06"]
    charge = 0.05 * dollars.index.to_series().diff().dt.days / 365
    decremented = 100 * (1 + dollars.pct_change() - charge).fillna(1).cumprod()
    for name, expected in {"ntr_eur": euros, "ar5": decremented}.items():
        calculated = levels(family.version(f"two_regions_{name}"))
        assert calculated.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-9)
