"""Reviews by fields, members and constraints, on stocks whose prices are plain to see."""

import numpy as np
import pandas as pd
import pytest

from indexsmith import IndexsmithError, calculate
from indexsmith.reports.explanation import explain
from tests.indexsmith.desk.office import Office
from tests.indexsmith.methods.markets import (
    actions,
    dated,
    first_review,
    index,
    levels,
    long,
    market,
    reasons,
    signal,
    weekdays,
    weights_on,
)

MAY, JUNE, JULY = "2024-05-31", "2024-06-28", "2024-07-31"
DAYS, IDS = weekdays("2024-05-01", JULY), list("ABCDEF")
FLAT = pd.DataFrame(1.0, DAYS, IDS)


def fields(date=DAYS[0], ids=IDS, **columns):
    return pd.DataFrame({"date": date, "id": list(ids)} | columns)


def members(date, ids):
    return dated(date, "weight", dict.fromkeys(ids, 1)).assign(index="P")


SIZES = fields(size=[40, 25, 15, 10, 6, 4], group=list("xxxyyz"))


def monthly(**keys):
    return index("selection", MAY, **{"rebalance": "month_end", "universe": IDS} | keys)


def held(result, *dates):
    return ["".join(weights_on(result, date)) for date in dates]


@pytest.mark.parametrize(
    ("select", "expected"),
    [
        ({"fraction": 0.4}, "AB"),
        ({"coverage": 0.8, "of": "size"}, "ABC"),
        ({"coverage": 0.81, "of": "size"}, "ABCD"),
        ({"coverage": 0.6, "of": "size", "per": "group"}, "ABDF"),
        ({"top": 2, "per": "group", "or_fewer": True}, "ABDEF"),
        ({"top": {"X": 1, "y": 2}, "per": "group"}, "ADE"),
        ({"top": 4, "at_most_per": {"group": 2}}, "ABDE"),
        ({"top": 2, "all_with": "size >= 15"}, "ABC"),
        ({"top": 9, "or_fewer": True}, "ABCDEF"),
    ],
    ids=str,
)
def test_select(select, expected):
    result = first_review(market(FLAT, fields=SIZES), MAY, rank=["size"], select=select)
    assert held(result, MAY) == [expected]


@pytest.mark.parametrize(
    ("select", "expected"),
    [({}, "ABC"), ({"sure": 1}, "ABF"), ({"sure": 1, "keep_if": "previous_rank > 1"}, "BCF")],
    ids=str,
)
def test_sure_ranks_come_before_the_members_in_the_buffer(select, expected):
    later = fields("2024-06-03", "FEABCD", size=[6, 5, 4, 3, 2, 1])
    keys = monthly(rank=["size"], select={"top": 3, "buffer": 2} | select)
    result = calculate(keys, market(FLAT, fields=pd.concat([SIZES, later])))
    assert held(result, MAY, JUNE) == ["ABC", expected]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"select": {"top": 2, "per": "group"}}, "too few stocks with group z .* 1 of 2"),
        ({"constraints": [{"cap": 0.1}]}, "the cap of 10% cannot be met by the 6 stocks"),
        ({"constraints": [{"cap": 0.1, "ease": {"step": 0.02, "until": 0.15}}]}, "eased"),
        ({"constraints": [{"floor": {"w": 0.1}, "per": "group"}]}, "no selected stock is in w"),
        ({"constraints": [{"cap": "size / 50", "per": "group"}]}, "differs within a group"),
        (
            {"constraints": [{"cap": 0.2}, {"floor": 0.3, "per": "group"}]},
            "the cap of 20% and the floor of 30% per group cannot be met together",
        ),
        ({"weighting": {"by_rank": [2, 1]}}, "6 stocks are selected, but by_rank has 2"),
        ({"weighting": "price", "constraints": [{"cap": 0.5}]}, "takes no constraints"),
    ],
    ids=lambda each: str(each)[:50],
)
def test_what_cannot_be_met_is_refused_by_name(keys, message):
    with pytest.raises(IndexsmithError, match=message):
        first_review(market(FLAT, fields=SIZES), MAY, rank=["size"], **keys)


def test_a_cap_eases_no_further_than_it_must_and_is_recorded():
    limits = [{"cap": 0.1, "ease": {"step": 0.05}}]
    result = first_review(market(FLAT, fields=SIZES), MAY, weighting="size", constraints=limits)
    expected = dict(zip(IDS, [0.2, 0.2, 0.2, 0.2, 0.12, 0.08], strict=True))
    assert weights_on(result, MAY) == pytest.approx(expected)
    assert result.table("constraints").iloc[0].tolist()[1:] == [
        *("A", "cap of 10%, eased by 10%", 0.4, 0.2)
    ]


@pytest.mark.parametrize("seed", [0, 3])
def test_constrained_weights_do_not_depend_on_the_ids_and_move_only_if_one_binds(seed):
    random, ids = np.random.default_rng(seed), [f"S{n:02}" for n in range(40)]
    columns = {"size": random.lognormal(0, 1.2, 40), "group": random.integers(0, 6, 40)}

    def weights(names, slack):
        limits = [
            {"cap": 0.09 + slack},
            {"cap": 0.25 + slack, "per": "group"},
            {"above": 0.05, "sum_at_most": 0.25 + slack, "cut_to": 0.045},
        ]
        data = market(pd.DataFrame(1.0, DAYS, ids), fields=fields(ids=names, **columns))
        result = first_review(data, MAY, weighting="size", constraints=limits)
        return signal(result, "weight").iloc[0][names].to_numpy(), result.table("constraints")

    (tight, bound), (shuffled, _) = weights(ids, 0), weights(list(random.permutation(ids)), 0)
    assert len(bound)
    assert shuffled == pytest.approx(tight, abs=1e-10)
    assert tight.sum() == pytest.approx(1, abs=1e-12)
    assert tight.max() <= 0.09
    assert np.bincount(columns["group"], tight).max() <= 0.25 + 1e-11
    assert tight[tight > 0.05 + 1e-11].sum() <= 0.25 + 1e-11
    loose, bound = weights(ids, 0.75)
    assert bound.empty
    assert loose.tolist() == (columns["size"] / columns["size"].sum()).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_a_field_dated_after_a_review_never_changes_it(seed):
    random = np.random.default_rng(seed)
    keys = monthly(rank=["zscore(size)"], select={"top": 3}, weighting="size")
    later = [
        fields(date, size=random.uniform(1, 99, 6))
        for date in random.choice(pd.date_range("2024-06-01", JUNE), 3, replace=False)
    ]
    plain, revised = (
        signal(calculate(keys, market(FLAT, fields=pd.concat([SIZES, *rows]))), "weight")
        for rows in ([], later)
    )
    assert revised.loc[MAY].dropna().equals(plain.loc[MAY].dropna())
    latest = max(later, key=lambda rows: rows["date"][0]).set_index("id")["size"].nlargest(3)
    assert revised.loc[JUNE].dropna().to_dict() == pytest.approx(dict(latest / latest.sum()))


def test_a_blank_cell_leaves_the_earlier_value():
    data = market(FLAT, fields=pd.concat([SIZES, fields(MAY, "AB", size=[None, 1])]))
    assert signal(first_review(data, MAY, rank=["size"]), "size").iloc[0, :2].tolist() == [40, 1]


@pytest.mark.system
def test_a_late_field_leaves_the_published_selection_until_it_is_restated(tmp_path):
    office = Office(tmp_path, monthly(rank=["size"], select={"top": 1}))
    closes = FLAT.assign(B=np.where(DAYS > "2024-06-04", 1.1, 1))
    listed = pd.DataFrame({"id": IDS, "currency": "USD"})
    office.load(prices=long(closes, "close"), securities=listed, fields=SIZES)
    office.run(pd.Timestamp("2024-06-03"))
    office.load(fields=fields("2024-05-15", "B", size=[99]))
    assert set(office.run(pd.Timestamp(JULY))) == {100}
    assert office.agent().decisions().by_day("weight")[pd.Timestamp(JUNE)].to_dict() == {"B": 1}
    assert office.verifies()
    office.restate()
    assert office.levels()[-1] == 110


def test_members_are_those_of_the_selection_day():
    parent = pd.concat([members(DAYS[0], "ABZ"), members("2024-06-27", "BC")])
    keys = monthly(universe={"members_of": "P"}, rebalance={"selection_lag": 2})
    result = calculate(keys, market(FLAT, compositions=parent))
    assert held(result, MAY, JUNE, JULY) == ["AB", "AB", "BC"]
    assert reasons(result, MAY) == {("Z", "universe"): "no close yet"}
    assert result.table("look_through").empty


def test_equal_shares_survive_a_split_a_spin_off_and_a_merger():
    closes = pd.DataFrame({"A": 60.0, "B": 30.0, "C": 10.0, "N": np.nan}, DAYS)
    closes.loc["2024-06-04":, "A"] = 20  # Three for one, which leaves a sum of 60.
    closes.loc["2024-06-05":, "A"] = 26
    closes.loc["2024-06-10":, ["B", "N"]] = 24, 6
    closes.loc["2024-06-12":, "N"] = 9
    closes.loc["2024-06-17":, "C"] = np.nan
    closes.loc["2024-06-20":, "B"] = 34  # Without C, the sum goes from 50 to 60.
    events = actions(
        ("2024-06-04", "A", "split", None, 3),
        ("2024-06-10", "B", "spin_off", None, 1),
        ("2024-06-17", "C", "merger", None, 10 / 26),
    ).assign(other_id=[None, "N", "A"])
    keys = monthly(universe={"members_of": "P"}, weighting="price", rebalance="membership")
    result = calculate(keys, market(closes, actions=events, compositions=members(DAYS[0], "ABC")))
    assert levels(result)[["2024-06-04", "2024-06-05", "2024-06-19", JULY]].tolist() == (
        pytest.approx([100, 110, 110, 132])
    )
    shares = result.table("index_shares")
    assert (shares.groupby("date")["shares"].nunique() == 1).all()


def test_an_interim_review_drops_who_left_the_parent_and_gives_way_to_a_full_one():
    parent = pd.concat([members(DAYS[0], "ABC"), members("2024-06-03", "BCD")])
    keys = monthly(universe={"members_of": "P"}, rebalance={"months": [7], "selection_lag": 3})
    keys |= {"interim_reviews": [{"rebalance": "month_end"}]}
    result = calculate(keys, market(FLAT, compositions=parent))
    assert held(result, MAY, JUNE, JULY) == ["ABC", "BC", "BCD"]
    assert reasons(result, JUNE) == {("A", "universe"): "no longer in the universe"}


def test_an_amendment_of_an_interim_review_starts_from_the_weights_as_they_stand():
    closes = FLAT[["A", "B", "C"]].assign(A=np.where(DAYS > "2024-06-04", 3, 1))
    capping = {"rebalance": "month_end", "weighting": "drifted", "constraints": [{"cap": 0.5}]}
    change = {"from": "2024-06-10", "reason": "A cap", "interim_reviews": [capping]}
    keys = monthly(universe=["A", "B", "C"], rebalance="year_end", amendments=[change])
    result = calculate(keys, market(closes))
    assert signal(result, "current_weight").loc[JUNE].tolist() == pytest.approx([0.6, 0.2, 0.2])
    assert weights_on(result, JUNE) == pytest.approx({"A": 0.5, "B": 0.25, "C": 0.25})


def test_explain_gives_the_measures_the_screen_and_the_constraint():
    keys = {"measures": {"tilt": "size * 2"}, "screens": ["size > 5"], "weighting": "tilt"}
    keys |= {"constraints": [{"cap": 0.6, "per": "group"}]}
    chain = first_review(market(FLAT, fields=SIZES), MAY, **keys)._chain
    cut, excluded = (" ".join(explain(chain, pd.Timestamp(MAY), n).split()) for n in "AF")
    assert "The cap of 60% per group cut it from 41.67% to 30.00%." in cut
    assert "Size 40 Tilt 80 Unconstrained weight 41.67% Group x" in cut
    assert "Excluded by size > 5: size is 4." in excluded


def test_names_that_the_data_does_not_bear_out_draw_notices():
    data = market(FLAT, fields=SIZES.assign(price=1), compositions=members(DAYS[0], "ABZ"))
    keys = {"universe": {"members_of": "P"}, "measures": {"spare": "size"}, "rank": ["price"]}
    notices = first_review(data, MAY, screens=["group not in ['X', 'yy'] or true"], **keys).notices
    for said in ("spare has no effect", "the group yy", "price means the built-in", "a close: Z."):
        assert sum(said in each for each in notices) == 1


@pytest.mark.system
def test_the_pro_forma_file_follows_the_closes_until_the_shares_are_fixed(tmp_path):
    schedule = {"selection_lag": 4, "shares_fixed_day": {"offset": -2}}
    office = Office(tmp_path, monthly(universe=["A", "B"], rebalance=schedule))
    closes = FLAT.assign(A=np.select([DAYS > "2024-06-26", DAYS > "2024-06-24"], [1.5, 1.25], 1))
    office.load(
        prices=long(closes, "close"), securities=pd.DataFrame({"id": IDS, "currency": "USD"})
    )
    for date, weight in {"2024-06-25": 0.5, "2024-06-27": 1.2 / 2.2}.items():
        office.run(pd.Timestamp(date), files=True)
        coming = pd.read_csv(office.home.files / "test" / date / "pro_forma.csv")
        assert coming["weight"][0] == pytest.approx(weight)
