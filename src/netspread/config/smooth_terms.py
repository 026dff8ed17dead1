"""Finds the smooth terms of a formula. `terms/smooth.py` turns them into columns."""

import ast

from netspread.config.formula import Terms
from netspread.errors import InputError
from netspread.expressions.syntax import function_name, parse


def split_smooths(terms: Terms) -> tuple[Terms, tuple[str, ...]]:
    """The formula without its smooth terms, and the text of each of those."""
    plain, smooths = [], []
    for term in terms:
        calls = [node for factor in term for node in ast.walk(parse(factor)) if function_name(node) == "smooth"]
        if not calls:
            plain.append(term)
        elif len(term) == len(calls) == 1 and function_name(parse(term[0])) == "smooth":
            smooths.append(term[0])
        else:
            raise InputError(
                f"'{':'.join(term)}': smooth() must be a term of its own, outside any interaction or expression"
            )
    return tuple(plain), tuple(smooths)
