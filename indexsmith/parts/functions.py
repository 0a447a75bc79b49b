"""What a formula can do. A blank gives a blank, a condition is 1 or 0, and a group is a code."""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from indexsmith.core.arithmetic import Floats, Integers

ARITHMETIC: dict[type, Callable[[Floats, Floats], Floats]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda base, power: np.where(np.isnan(base + power), np.nan, base**power),
}
COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
NOISE = 1e-13
"""A deviation this small beside the mean is that of equal values, rounded."""


def total(values: Floats, groups: Integers) -> Floats:
    return np.asarray(np.bincount(groups, values), dtype=float)[groups]


def count(values: Floats, groups: Integers) -> Floats:
    return total(np.ones(len(values)), groups)


def average(values: Floats, groups: Integers) -> Floats:
    return total(values, groups) / count(values, groups)


def share(values: Floats, groups: Integers) -> Floats:
    return values / total(values, groups)


def zscore(values: Floats, groups: Integers) -> Floats:
    """By the sample deviation. Where all are equal, or there is only one, there is none."""
    mean = average(values, groups)
    deviation = np.sqrt(total((values - mean) ** 2, groups) / (count(values, groups) - 1))
    return (values - mean) / np.where(deviation > NOISE * abs(mean), deviation, np.nan)


def percentile(values: Floats, groups: Integers) -> Floats:
    """Near 1 for the highest. The middle of each rank, so that a small group has no advantage."""
    return (pd.Series(values).groupby(groups).rank().to_numpy() - 0.5) / count(values, groups)


def rank(values: Floats, groups: Integers) -> Floats:
    """1 for the highest. Ties go by id."""
    return pd.Series(-values).groupby(groups).rank(method="first").to_numpy()


def coverage(values: Floats, groups: Integers) -> Floats:
    """The part of the total that the larger ones make up. Ties go by id."""
    order = np.argsort(-values, kind="stable")
    through = pd.Series(values[order], order).groupby(groups[order]).cumsum().sort_index()
    return np.round((through.to_numpy() - values) / total(values, groups), 12)


def quantile(values: Floats, groups: Integers, level: float = 0.5) -> Floats:
    return pd.Series(values).groupby(groups).quantile(level).loc[groups].to_numpy()


def winsorise(values: Floats, groups: Integers, low: float, high: float | None = None) -> Floats:
    bounds = (quantile(values, groups, level) for level in (low, 1 - low if high is None else high))
    return np.clip(values, *bounds)


class Function(NamedTuple):
    usage: str
    fewest: int
    most: int
    apply: Callable[..., Floats] | None = None
    """None for those that take text too, which the evaluation does itself."""
    across: bool = False
    """Whether it sees other stocks: those that have a value, with the code of each one's group."""


def _across(name: str, apply: Callable[..., Floats]) -> Function:
    return Function(f"{name}(x) or {name}(x, group)", 1, 1, apply, across=True)


_WINSORISE = Function(
    "winsorise(x, 0.05, 0.95) or winsorise(x, 0.05, 0.95, group)", 2, 3, winsorise, across=True
)
FUNCTIONS = {
    "where": Function("where(condition, then, otherwise)", 3, 3),
    "coalesce": Function("coalesce(x, if_blank)", 2, 99),
    "has": Function("has(x)", 1, 1),
    "in_universe": Function("in_universe(zscore(x))", 1, 1),
    "min": Function("min(x, y)", 2, 99, lambda *each: reduce(np.minimum, each)),
    "max": Function("max(x, y)", 2, 99, lambda *each: reduce(np.maximum, each)),
    "mean": Function(
        "mean(x, y), or average(x) across stocks", 2, 99, lambda *x: reduce(np.add, x) / len(x)
    ),
    "abs": Function("abs(x)", 1, 1, np.abs),
    "log": Function("log(x)", 1, 1, np.log),
    "sqrt": Function("sqrt(x)", 1, 1, np.sqrt),
    "clip": Function("clip(x, lowest, highest)", 3, 3, np.clip),
    "zscore": _across("zscore", zscore),
    "percentile": _across("percentile", percentile),
    "winsorise": _WINSORISE,
    "winsorize": _WINSORISE,
    "rank": _across("rank", rank),
    "coverage": _across("coverage", coverage),
    "share": _across("share", share),
    "sum": _across("sum", total),
    "count": _across("count", count),
    "average": _across("average", average),
    "median": _across("median", quantile),
}
