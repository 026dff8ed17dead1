"""A formula in the config: text such as `0 + unit + t + season(1)`, held as its terms."""

import ast
import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from netspread.errors import InputError
from netspread.expressions.syntax import MAX_LENGTH, parse

MAX_TERMS = 200
_MOST_PRODUCTS = 100_000
_PLAIN_FACTOR = re.compile(r"[a-z]+|season\([1-9](, period=[1-9]\d*)?\)")
_PLAIN_CALL = re.compile(r"(I|log|sqrt)\((?!.*lambda)[a-z0-9 ()*/.-]+\)")
Terms = tuple[tuple[str, ...], ...]


def _terms(value: Any) -> Any:
    """Each term lists the expressions that it multiplies; the intercept is the empty term."""
    if isinstance(value, list | tuple):
        # Jobs get the terms ready-made, and so need not import formulaic.
        if not all(isinstance(term, list | tuple) for term in value):
            raise ValueError("write the formula as one text, such as '1 + t'")
        return value
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("write the formula as text, such as '1' or '1 + t'; leave the key out for no such part")
    text = str(value)
    if len(text) > MAX_LENGTH or text.count("*") > 14:
        raise ValueError(f"the formula is too long; the limits are {MAX_LENGTH} characters and 14 times '*'")
    return _plain_sum(text) or _parsed(text)


def _plain_sum(text: str) -> Terms | None:
    """Most formulas, such as `1 + t + season(1)`. These spare a run the import of formulaic."""
    parts = [part.strip(" ") for part in text.split("+")]
    intercept = () if parts[0] == "0" else ((),)
    terms = [tuple(part.split(":")) for part in (parts[1:] if parts[0] in ("0", "1") else parts)]
    factors = [factor for term in terms for factor in term]
    if len(set(map(frozenset, terms))) < len(terms) or any(len(set(term)) < len(term) for term in terms):
        return None
    if len(terms) >= MAX_TERMS or not all(map(_is_plain, factors)):
        return None
    for factor in factors:
        parse(factor)
    return (*intercept, *sorted(terms, key=len))


def _is_plain(factor: str) -> bool:
    """A call must be spelt as formulaic would name it."""
    if not _PLAIN_CALL.fullmatch(factor):
        return bool(_PLAIN_FACTOR.fullmatch(factor))
    try:
        tree = parse(factor)
    except InputError:
        return False
    return isinstance(tree, ast.Call) and ast.unparse(tree) == factor


def _parsed(text: str) -> Terms:
    from formulaic import Formula, SimpleFormula
    from formulaic.parser import DefaultFormulaParser

    try:
        is_small = _expansion(DefaultFormulaParser().get_ast(text)) <= _MOST_PRODUCTS
        formula = Formula(text) if is_small else None
    except Exception as error:  # formulaic lets the errors of Python's own parser through
        raise ValueError(f"cannot read the formula '{text}': {str(error).strip().splitlines()[0]}") from None
    if formula is None:
        raise ValueError(
            f"'{text}' crosses too many terms; use a lower power, or I((a + b) ** 2) for a power of numbers"
        )
    if not isinstance(formula, SimpleFormula) or not 0 < len(formula) <= MAX_TERMS:
        raise ValueError(f"'{text}' must be the right-hand side of a formula with 1 to {MAX_TERMS} terms")
    _refuse_powers(text)
    terms = tuple(tuple(_factor(factor) for factor in term.factors if factor.expr != "1") for term in formula)
    for term in terms:
        for factor in term:
            parse(factor)
    return terms


def _expansion(node: Any) -> float:
    """At most how many products formulaic forms for a node of the syntax tree, before it drops the repeated ones."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_expansion(argument) for argument in node.args]
    if symbol in ("**", "^"):
        exponent = str(getattr(node.args[1], "token", ""))
        size = max(sizes[0], 2) ** min(int(exponent), 20) if exponent.isdigit() else _MOST_PRODUCTS + 1
    else:
        size = {":": math.prod(sizes), "*": math.prod(sizes) + sum(sizes)}.get(symbol, sum(sizes))
    return min(size, _MOST_PRODUCTS + 1)


def _refuse_powers(text: str) -> None:
    """In a formula a power crosses terms, so that `t ** 2` would silently mean `t`."""
    from formulaic.parser.algos import tokenize

    for base, operator in pairwise(token.token for token in tokenize(text)):
        if operator in ("**", "^") and base != ")":
            raise ValueError(f"'{text}': write a power of {base} as I({base} ** 2)")


def _factor(factor: Any) -> str:
    plain = factor.eval_method.value != "lookup" or factor.expr.isidentifier()
    return str(factor.expr) if plain else f"`{factor.expr}`"


def formula_text(terms: Sequence[Sequence[str]]) -> str:
    return " + ".join(["0" if all(terms) else "1", *(":".join(term) for term in terms if term)])


Formula = Annotated[Terms, BeforeValidator(_terms), WithJsonSchema({"type": ["string", "integer"]})]
