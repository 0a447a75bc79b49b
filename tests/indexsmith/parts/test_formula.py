"""Formulas: what is refused, and what the rest comes to."""

import statistics
from math import log, nan

import pandas as pd
import pytest

from indexsmith import IndexsmithError
from indexsmith.definitions.catalogue import load_definition
from indexsmith.market.market import Market
from indexsmith.parts.formula import FormulaError, parse
from indexsmith.parts.shortlist import Shortlist
from indexsmith.parts.snapshot import Snapshot
from indexsmith.stages.raw_prices import freeze
from indexsmith.stages.total_returns import total_returns
from tests.indexsmith.methods.markets import first_review, index, market, reasons, signal, weekdays

DAY = "2024-05-31"
FIELDS = pd.DataFrame(
    {
        "date": "2024-01-02",
        "id": list("ABCDE"),
        "x": [1, 2, 3, 10, None],
        "Yield": [4, 0, 2, None, 1],
        "issuer": ["p", "p", "q", "q", "q"],
        "code": [10, 10, 15, 20, 20],
    }
)
SECTORS = {"sector": ["Real Estate", "real-estate", "Energy", "Energy", None]}
DATA = market(pd.DataFrame(1.0, weekdays("2024-05-01", DAY), list("ABCDE")), SECTORS, fields=FIELDS)


@pytest.fixture(scope="module")
def stocks():
    keys = {"rebalance": "never", "universe": list("ABCDE")}
    rules = load_definition(
        index("selection", DAY, screens=["x or yield or issuer or code"], **keys)
    )
    raw = freeze(rules, Market.of(DATA), pd.Timestamp(DAY))
    known = Snapshot(raw, total_returns(rules, raw), raw.last_day)
    return Shortlist(raw.close.columns, known, rules.vocabulary, {})


DEVIATION = statistics.stdev([1, 2, 3, 10])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x + 2 * YIELD ** 2 / 4", [7, -2, -1, nan, nan]),
        ("x / yield", [0.25, nan, 1.5, nan, nan]),
        ("1 < x <= 3", [0, 1, 1, 0, nan]),
        ("x > 2 OR yield > 0", [1, 0, 1, 1, 1]),
        ("x > 2 and yield > 1", [0, 0, 1, nan, 0]),
        ("not x > 2", [1, 1, 0, 0, nan]),
        ("sector != 'REAL ESTATE'", [0, 0, 1, 1, nan]),
        ("issuer not in ['P', 'z']", [0, 0, 1, 1, 1]),
        ("code in (10, '15')", [1, 1, 1, 0, 0]),
        ("where(x > 2, 1, yield)", [4, 0, 1, 1, nan]),
        ("where(x > 2, issuer, 'none') == 'q'", [0, 0, 1, 1, nan]),
        ("min(x, yield, 1.5) + max(x, 2)", [3, 2, 4.5, nan, nan]),
        ("mean(x, yield)", [2.5, 1, 2.5, nan, nan]),
        ("coalesce(x, yield) + has(x)", [2, 3, 4, 11, 1]),
        ("log(yield)", [log(4), nan, log(2), nan, 0]),
        ("sqrt(abs(-yield)) * clip(x, 2, 3)", [4, 0, 3 * 2**0.5, nan, nan]),
        ("zscore(x)", [*((each - 4) / DEVIATION for each in (1, 2, 3, 10)), nan]),
        ("zscore(x, sector)", [-(0.5**0.5), 0.5**0.5, -(0.5**0.5), 0.5**0.5, nan]),
        ("zscore(0.1 * has(issuer))", [nan] * 5),
        ("percentile(code)", [0.2, 0.2, 0.5, 0.8, 0.8]),
        ("percentile(yield, within=issuer)", [0.75, 0.25, 0.75, nan, 0.25]),
        ("winsorise(x, 0.25)", [1.75, 2, 3, 4.75, nan]),
        ("winsorise(x, 0, 0.5, issuer)", [1, 1.5, 3, 6.5, nan]),
        ("rank(code)", [4, 5, 3, 1, 2]),
        ("coverage(x)", [15 / 16, 13 / 16, 10 / 16, 0, nan]),
        ("share(x, issuer)", [1 / 3, 2 / 3, 3 / 13, 10 / 13, nan]),
        ("sum(x) + count(x, issuer) + average(x) + median(x)", [24.5] * 4 + [nan]),
    ],
)
def test_a_formula_comes_to(formula, expected, stocks):
    assert stocks.numbers(formula, stocks.ids) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("formula", "place", "message"),
    [
        ("1 + __import__('os')", "__import__", "is no function"),
        ("1 + x.real", "x.real", "cannot do this"),
        ("x[0]", "x[0]", "cannot do this"),
        ("max(*x, 1)", "*x", "cannot do this"),
        ("f'{x}' == 'é' ", "f'{x}'", "cannot do this"),
        ("'é' == issuer or zscor(x)", "zscor", "Did you mean zscore"),
        ("x = 1", "=", "Compare with =="),
        ("x ^ 2", "x ^ 2", r"with \*\*"),
        ("x > 1e999", "1e999", "cannot do this"),
        ("x in y", "y", "needs a list"),
        ("mean(x)", "mean(x)", "average"),
        ("winsorise(x, -3, 3)", "winsorise(x, -3, 3)", "0.05, 0.95"),
        ("abs(x, within=y)", "abs(x, within=y)", "write this as"),
        ("where(member", "(", "needs quotes"),
    ],
)
def test_a_mistake_is_pointed_at(formula, place, message):
    with pytest.raises(FormulaError, match=message) as error:
        parse(formula)
    text, marks = str(error.value).splitlines()[-2:]
    assert text[marks.index("^") : len(marks)] == place


@pytest.mark.parametrize("formula", ["x" * 1001, "-" * 990 + "x", "(" * 400, "x+" * 70 + "x", "\0"])
def test_what_is_too_long_or_too_deep_is_refused(formula):
    with pytest.raises(FormulaError):
        parse(formula)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"screens": ["isuer == 'p'"]}, r"no field. Did you mean issuer\?(.|\n)*\^\^\^\^\^"),
        ({"screens": ["x"]}, "a comparison such as x > 0 is needed here, but B has 2"),
        ({"rank": ["issuer"]}, "a number is needed here, but A has p"),
        ({"screens": ["rank < 3"]}, "rank is only known later"),
        ({"measures": {"a": "b + 1", "b": "a"}}, "circle: a → b → a"),
        ({"measures": {"member": "1"}}, "already means something"),
        ({"measures": {f"m{n}": f"m{n + 1} + 1" for n in range(500)}}, "levels deep"),
    ],
    ids=lambda each: str(each)[:40],
)
def test_a_definition_that_misuses_a_name_is_refused(keys, message):
    with pytest.raises(IndexsmithError, match=message):
        first_review(DATA, DAY, **keys)


def test_a_screen_sees_the_universe_and_the_rest_those_that_passed():
    measures = {"score": "share(x)", "whole": "in_universe(share(x))"}
    keys = {"screens": ["score < 0.5"], "rank": ["score", "whole"]}
    result = first_review(DATA, DAY, measures=measures, **keys)
    assert reasons(result, DAY) == {
        ("D", "score < 0.5"): "score is 0.625",
        ("E", "score < 0.5"): "no score",
    }
    assert signal(result, "score").iloc[0].tolist() == [1 / 6, 2 / 6, 3 / 6, 10 / 16]
    assert signal(result, "whole").iloc[0].tolist() == [1 / 16, 2 / 16, 3 / 16]


def test_a_field_that_a_built_in_name_hides_can_be_read_under_another():
    data = DATA.replace(fields=FIELDS.rename(columns={"x": "dividend_yield"}))
    with pytest.raises(IndexsmithError, match="type: field, column: dividend_yield"):
        first_review(data, DAY, rank=["dividend_yield"])
    measures = {"dividend_yield": {"type": "field"}}
    result = first_review(data, DAY, measures=measures, rank=["dividend_yield"])
    assert signal(result, "rank").iloc[0].tolist() == [4, 3, 2, 1]
