"""A formula's value for each stock: numbers with NaN for a blank, or text with None."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexsmith.core.arithmetic import Flags, Floats, Integers, Words
from indexsmith.parts.formula import Parsed, arguments, literal
from indexsmith.parts.functions import ARITHMETIC, COMPARISONS, FUNCTIONS

Values = NDArray[Any]


class Stocks(Protocol):
    ids: pd.Index

    def named(self, name: str, peers: Flags) -> Values: ...

    def spelling(self, formula: str) -> Callable[[str], str]:
        """What is left of its text when it is compared."""


@dataclass(frozen=True)
class Evaluation:
    formula: Parsed
    stocks: Stocks
    peers: Flags
    """Those whom a function across stocks sees."""

    def values(self, node: ast.expr | None = None) -> Values:
        with np.errstate(all="ignore"):
            values = self._of(node or self.formula.tree)
        return values if is_text(values) else np.where(np.isfinite(values), values, np.nan)

    def numbers(self, node: ast.expr | None = None) -> Floats:
        if not is_text(values := self.values(node)):
            return values
        numbers = np.asarray(pd.to_numeric(values, errors="coerce"), dtype=float)
        self._refuse(node, values, np.isnan(numbers) & pd.notna(values), "a number is needed here")
        return numbers

    def condition(self, node: ast.expr | None = None) -> Floats:
        values = self.values(node)
        other = pd.notna(values) & (values != 0) & (values != 1)
        self._refuse(node, values, other, "a comparison such as x > 0 is needed here")
        return values.astype(float)

    def _of(self, node: ast.expr) -> Values:
        if (constant := literal(node)) is not None:
            kind = object if isinstance(constant, str) else float
            return np.array([constant], kind).repeat(len(self.peers))  # `full` is slow on text.
        match node:
            case ast.Name(id="true" | "false"):
                return np.full(len(self.peers), float(node.id == "true"))
            case ast.Name():
                return self.stocks.named(node.id, self.peers)
            case ast.UnaryOp(op=ast.Not()):
                return 1 - self.condition(node.operand)
            case ast.UnaryOp():
                return self.numbers(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
            case ast.BinOp():
                return ARITHMETIC[type(node.op)](self.numbers(node.left), self.numbers(node.right))
            case ast.BoolOp():
                conditions = [self.condition(each) for each in node.values]
                return _settled_by(float(isinstance(node.op, ast.Or)), conditions)
            case ast.Compare(ops=[ast.In() | ast.NotIn() as op], comparators=[choices]):
                assert isinstance(choices, ast.List | ast.Tuple | ast.Set)
                found = _settled_by(
                    1, [self._compare(node.left, ast.Eq(), c) for c in choices.elts]
                )
                return found if isinstance(op, ast.In) else 1 - found
            case ast.Compare():
                pairs = zip(pairwise([node.left, *node.comparators]), node.ops, strict=True)
                return _settled_by(0, [self._compare(a, op, b) for (a, b), op in pairs])
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)  # noqa: PT018
        return self._call(node.func.id, *arguments(node))

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Floats:
        sides = (
            [self.values(left), self.values(right)] if isinstance(op, ast.Eq | ast.NotEq) else []
        )
        if any(map(is_text, sides)):
            named = right if literal(left) is not None else left
            spelled = (
                self.stocks.spelling(named.id) if isinstance(named, ast.Name) else str.casefold
            )
            seen: dict[str, int] = {}  # Equal words get equal numbers, which compare far faster.
            if named is left and literal(right) is not None:
                sides[1] = sides[1][:1]  # It is the same for all.
            one, other = (
                np.array([*(seen.setdefault(each, len(seen)) for each in words), np.nan])[which]
                for which, words in (_words(each, spelled) for each in sides)
            )
        else:
            one, other = sides or (self.numbers(left), self.numbers(right))
        return np.where(pd.isna(one) | pd.isna(other), np.nan, COMPARISONS[type(op)](one, other))

    def _call(self, name: str, given: list[ast.expr], group: ast.expr | None) -> Values:
        match name:
            case "where":
                condition, (then, otherwise) = self.condition(given[0]), self._alike(given[1:])
                blank: Any = None if is_text(then) else np.nan
                return np.where(condition == 1, then, np.where(condition == 0, otherwise, blank))
            case "coalesce":
                return reduce(lambda x, y: np.where(pd.isna(x), y, x), self._alike(given))
            case "has":
                return pd.notna(self.values(given[0])).astype(float)
            case "in_universe":
                return replace(self, peers=np.ones_like(self.peers)).values(given[0])
        apply = FUNCTIONS[name].apply
        assert apply is not None
        if not FUNCTIONS[name].across:
            return apply(*map(self.numbers, given))
        values, result = self.numbers(given[0]), np.full(len(self.peers), np.nan)
        groups = codes(self.values(group)) if group else np.zeros(len(values), dtype=np.intp)
        if (seen := self.peers & ~np.isnan(values) & (groups >= 0)).any():
            result[seen] = apply(values[seen], groups[seen], *map(literal, given[1:]))
        return result

    def _alike(self, nodes: list[ast.expr]) -> list[Values]:
        values = [self.values(node) for node in nodes]
        return [as_text(each) for each in values] if any(map(is_text, values)) else values

    def _refuse(self, node: ast.expr | None, values: Values, wrong: Flags, need: str) -> None:
        for at in np.flatnonzero(wrong)[:1]:
            found = f"In a formula, {need}, but {self.stocks.ids[at]} has {shown(values[at])}."
            raise self.formula.fault(node or self.formula.tree, found)


def is_text(values: Values) -> bool:
    return values.dtype == object


def codes(values: Values) -> Integers:
    """A number for each distinct value, and -1 for a blank."""
    return pd.factorize(values)[0]


def as_text(values: Values) -> Words:
    which, words = _words(values, str)
    return np.array([*words, None], dtype=object)[which]


def _words(values: Values, spelled: Callable[[str], str]) -> tuple[Integers, list[str]]:
    """A code such as 4510 is the same whether it was read as a number or as text."""
    which, distinct = pd.factorize(values)
    return which, [spelled(each if isinstance(each, str) else f"{each:.15g}") for each in distinct]


def shown(value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return "no value"
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.6g}"


def _settled_by(decisive: float, conditions: list[Floats]) -> Floats:
    """`or` is settled by any 1 and `and` by any 0, even where another condition is blank."""
    each = np.array(conditions)
    undecided = np.where(np.isnan(each).any(axis=0), np.nan, 1 - decisive)
    return np.where((each == decisive).any(axis=0), decisive, undecided)
