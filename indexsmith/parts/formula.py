"""A formula's text as a tree. It is only ever parsed, never run as Python."""

import ast
import keyword
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated

from pydantic import AfterValidator

from indexsmith.errors import DefinitionError, nearest
from indexsmith.parts.functions import ARITHMETIC, COMPARISONS, FUNCTIONS

LONGEST = 1000
DEEPEST = 60
"""Levels of operators and brackets, those of the measures that a formula names included."""

_OPERATORS = ("and", "or", "not", "in")
_WORD_OR_TEXT = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])[A-Za-z_]\w*""", re.ASCII)
_SLIPS = {
    r"(?<![=!<>])=(?!=)": "Compare with ==",
    "%": "Write 5% as 0.05",
    r"\^": "Write a power with **",
    r"[&|~]": "Write and, or and not as words",
    r"\bif\b": "Write a choice as where(condition, then, otherwise)",
    r"^[^)]*\([^)]*$": "Between YAML's [ ] or { }, a formula with a comma needs quotes",
}


class FormulaError(DefinitionError, ValueError):
    """It is a ValueError too, so that it is reported under its key when a definition is read."""


@dataclass(frozen=True, eq=False)
class Parsed:
    text: str
    tree: ast.expr

    @cached_property
    def names(self) -> dict[str, ast.Name]:
        """What it reads, in the order written."""
        called = {id(node.func) for node in ast.walk(self.tree) if isinstance(node, ast.Call)}
        names = [n for n in ast.walk(self.tree) if isinstance(n, ast.Name) and id(n) not in called]
        ordered = sorted(names, key=lambda node: node.col_offset)
        return {node.id: node for node in ordered if node.id not in ("true", "false")}

    @cached_property
    def depth(self) -> int:
        level, depth = [self.tree], 0
        while level:
            level, depth = [inner for node in level for inner in _operands(node)], depth + 1
        return depth

    def source(self, node: ast.expr) -> str:
        return self.text.encode()[node.col_offset : node.end_col_offset].decode()

    def fault(self, node: ast.expr, message: str) -> FormulaError:
        column = len(self.text.encode()[: node.col_offset].decode())
        return _pointed(self.text, column, len(self.source(node)), message)


@lru_cache(maxsize=1024)
def parse(text: str) -> Parsed:
    if len(text) > LONGEST:
        raise FormulaError(f"a formula has at most {LONGEST:,} characters. Name its parts")
    too_deep = FormulaError(f"a formula is at most {DEEPEST} levels deep. Simplify it")
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Parsed(text, ast.parse(_WORD_OR_TEXT.sub(_spelled, text), mode="eval").body)
    except SyntaxError as error:
        column = min((error.offset or len(text) + 1) - 1, len(text))
        raise _pointed(text, column, 1, f"this cannot be read.{_advice(text)}") from None
    except (RecursionError, MemoryError, ValueError):
        raise too_deep from None
    if parsed.depth > DEEPEST:
        raise too_deep
    for node in ast.walk(parsed.tree):
        if isinstance(node, ast.Name):
            node.id = node.id.lower()
    _check(parsed, parsed.tree)
    return parsed


def literal(node: ast.expr) -> float | str | None:
    """The number or the text, if that is all that the node is."""
    match node:
        case ast.Constant(value=str() as text):
            return text
        case ast.Constant(value=int() | float() as number):
            return float(number) if abs(number) < 1e308 else math.inf
        case ast.UnaryOp(op=ast.USub()) if isinstance(inner := literal(node.operand), float):
            return -inner
    return None


def arguments(call: ast.Call) -> tuple[list[ast.expr], ast.expr | None]:
    """A function's own arguments, and the group within which it is taken."""
    assert isinstance(call.func, ast.Name)
    if call.keywords:
        return call.args, call.keywords[0].value
    across = FUNCTIONS[call.func.id].across
    if across and len(call.args) > 1 and literal(call.args[-1]) is None:
        return call.args[:-1], call.args[-1]
    return call.args, None


def _spelled(found: re.Match[str]) -> str:
    """Any letter case will do, and a field may be called `yield` although Python reserves that."""
    word = found[0]
    if word.lower() in _OPERATORS:
        return word.lower()
    return word.upper() if keyword.iskeyword(word) else word


def _operands(node: ast.expr) -> Iterator[ast.expr]:
    for inner in ast.iter_child_nodes(node):
        if isinstance(inner, ast.expr | ast.keyword):
            yield inner.value if isinstance(inner, ast.keyword) else inner


def _check(parsed: Parsed, node: ast.expr) -> None:
    """Refuses everything that is not listed here."""
    inner = list(_operands(node))
    match node:
        case ast.Name() | ast.BoolOp() | ast.UnaryOp(op=ast.Not() | ast.USub() | ast.UAdd()):
            pass
        case ast.Constant() if literal(node) not in (None, math.inf):
            pass
        case ast.BinOp() if type(node.op) in ARITHMETIC:
            pass
        case ast.Compare(ops=[ast.In() | ast.NotIn()], comparators=[choices]):
            listed = choices.elts if isinstance(choices, ast.List | ast.Tuple | ast.Set) else []
            if not listed or any(literal(each) is None for each in listed):
                raise parsed.fault(choices, "in needs a list such as ['US', 'CA'] or [10, 15].")
            inner = [node.left]
        case ast.Compare() if all(type(each) in COMPARISONS for each in node.ops):
            pass
        case ast.Call(func=ast.Name(id=name)):
            _check_call(parsed, node, name)
        case _:
            raise parsed.fault(node, f"a formula cannot do this.{_advice(parsed.source(node))}")
    for each in inner:
        _check(parsed, each)


def _check_call(parsed: Parsed, call: ast.Call, name: str) -> None:
    if name not in FUNCTIONS:
        hint = nearest(name, FUNCTIONS) or f" There are {', '.join(FUNCTIONS)}."
        raise parsed.fault(call.func, f"{name} is no function.{hint}")
    function, (given, _) = FUNCTIONS[name], arguments(call)
    keywords = [str(each.arg).lower() for each in call.keywords]
    fits = function.fewest <= len(given) <= function.most
    fits &= not keywords or (function.across and keywords in (["within"], ["per"]))
    if fits and function.across and len(given) > 1:  # Percentiles, which are the same for all.
        levels = [literal(each) for each in given[1:]]
        shares = [each for each in levels if isinstance(each, float)]
        fits = shares == levels and 0 <= shares[0] <= [*shares, 1 - shares[0]][1] <= 1
    if not fits:
        raise parsed.fault(call, f"write this as {function.usage}.")


def _advice(text: str) -> str:
    return next((f" {how}." for slip, how in _SLIPS.items() if re.search(slip, text)), "")


def _pointed(text: str, column: int, width: int, message: str) -> FormulaError:
    return FormulaError(f"{message}\n      {text}\n      {' ' * column}{'^' * max(width, 1)}")


def _readable(text: str) -> str:
    return parse(re.sub(r"\s*[\r\n]\s*", " ", text.strip())).text


Formula = Annotated[str, AfterValidator(_readable)]
