"""Evaluates a parsed expression on arrays. Subclasses say what the names mean."""

import ast
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from netspread.errors import InputError, suggestion
from netspread.expressions.jet import Jet
from netspread.expressions.syntax import function_name

FUNCTIONS = {"sqrt": Jet.sqrt, "log": Jet.log, "log1p": Jet.log1p, "exp": Jet.exp, "abs": Jet.abs}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


def is_text(jet: Jet) -> bool:
    return jet.value.dtype.kind == "U"


def is_missing(jet: Jet) -> Any:
    return jet.value == "" if is_text(jet) else np.isnan(jet.value)


class Evaluator(ABC):
    """Callers check the result for non-finite values, and so evaluate under `np.errstate(all="ignore")`."""

    own_functions: tuple[str, ...] = ()

    @abstractmethod
    def lookup(self, node: ast.Name | ast.Attribute) -> Jet: ...

    @abstractmethod
    def call(self, name: str, node: ast.Call) -> Jet:
        """One of `own_functions`."""

    def evaluate(self, node: ast.expr) -> Jet:
        if isinstance(node, ast.Constant):
            return Jet(np.asarray(node.value)) if isinstance(node.value, str) else Jet.of(node.value)
        if isinstance(node, ast.Name | ast.Attribute):
            return self.lookup(node)
        if isinstance(node, ast.UnaryOp):
            return -self.number(node.operand) if isinstance(node.op, ast.USub) else self.number(node.operand)
        if isinstance(node, ast.BinOp):
            return self.arithmetic(node, self.number(node.left), self.number(node.right))
        if isinstance(node, ast.Compare):
            return self._compare(node)
        assert isinstance(node, ast.Call)
        name = str(function_name(node))
        if name in self.own_functions:
            return self.call(name, node)
        if name not in FUNCTIONS:
            raise InputError(f"unknown function '{name}'; {suggestion(name, [*FUNCTIONS, *self.own_functions])}")
        return FUNCTIONS[name](self.number(arguments(node, "x")["x"]))

    def number(self, node: ast.expr) -> Jet:
        result = self.evaluate(node)
        if is_text(result):
            raise InputError(f"'{ast.unparse(node)}' holds text, such as '{result.value.flat[0]}', not numbers")
        return result

    def arithmetic(self, node: ast.BinOp, left: Jet, right: Jet) -> Jet:
        if isinstance(node.op, ast.Add):
            return left + right
        if isinstance(node.op, ast.Sub):
            return left + -right
        if isinstance(node.op, ast.Mult):
            return left * right
        if isinstance(node.op, ast.Div):
            return left / right
        return (right * left.log()).exp() if right.first else left.power(right.value)

    def _compare(self, node: ast.Compare) -> Jet:
        sides = [self.evaluate(side) for side in (node.left, *node.comparators)]
        if any(side.first for side in sides):
            raise InputError(f"'{ast.unparse(node)}': a parameter inside a comparison cannot be estimated")
        if len({is_text(side) for side in sides}) > 1:
            raise InputError(f"'{ast.unparse(node)}' compares text with a number; put text in quotes")
        result = np.ones(())
        for op, left, right in zip(node.ops, sides, sides[1:], strict=False):
            holds = _COMPARISONS[type(op)](left.value, right.value)
            result = result * np.where(is_missing(left) | is_missing(right), np.nan, holds)
        return Jet(result)


def arguments(node: ast.Call, *names: str, optional: int = 0) -> dict[str, ast.expr]:
    """A call's arguments by name. The last `optional` names may be absent."""
    given = dict(zip(names, node.args, strict=False)) | {str(k.arg): k.value for k in node.keywords}
    complete = set(names[: len(names) - optional]) <= set(given) <= set(names)
    if not complete or len(given) != len(node.args) + len(node.keywords):
        raise InputError(f"'{ast.unparse(node)}': write it as {function_name(node)}({', '.join(names)})")
    return given
