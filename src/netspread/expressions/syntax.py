"""Parses the arithmetic in weights, offsets and formulas into a checked tree. Nothing is ever passed to `eval`."""

import ast
import re
import warnings

from netspread.errors import InputError

MAX_LENGTH = 2000
MAX_DEPTH = 50

_ALLOWED = (
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UnaryOp, ast.USub, ast.UAdd),
    *(ast.Compare, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq),
    *(ast.Call, ast.keyword, ast.Name, ast.Attribute, ast.Constant, ast.Load),
)


def parse(text: str) -> ast.expr:
    """The tree of `text`. A name in backticks may hold any character."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}")
    quoted: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        if match[0][0] in "'\"":
            return match[0]
        key = f"_quoted_{len(quoted)}_"
        quoted[key] = match[1] or match[0]
        return key

    # `lambda` is a natural name for a parameter in this field, and a keyword in Python.
    plain = re.sub(r"""'[^']*'|"[^"]*"|`([^`]+)`|\blambda\b""", placeholder, text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(plain.strip().replace("\n", " "), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read '{text}': {getattr(error, 'msg', 'not an expression')}") from None
    _check(tree, text, 0)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
        elif isinstance(node, ast.Attribute):
            node.attr = quoted.get(node.attr, node.attr)
    return tree


def _check(node: ast.AST, text: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"the expression is nested more than {MAX_DEPTH} deep")
    if isinstance(node, ast.BitXor):
        raise InputError(f"'{text}': write powers with ** in place of ^")
    fine = isinstance(node, _ALLOWED)
    if isinstance(node, ast.Constant):
        fine = type(node.value) is str or (isinstance(node.value, int | float) and abs(node.value) < 1e300)
    elif isinstance(node, ast.Call):
        fine = isinstance(node.func, ast.Name) and all(keyword.arg for keyword in node.keywords)
    elif isinstance(node, ast.Attribute):
        fine = isinstance(node.value, ast.Name) and node.value.id in ("source", "target")
    if not fine:
        raise InputError(
            f"'{text}': only numbers, names, source.<column>, target.<column>, + - * / **, "
            "comparisons and function calls are allowed"
        )
    for child in ast.iter_child_nodes(node):
        _check(child, text, depth + 1)


def function_name(node: ast.AST) -> str | None:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def variables(tree: ast.AST) -> set[str]:
    """The bare names in a tree, those of functions and `source.` or `target.` aside."""
    if isinstance(tree, ast.Name):
        return {tree.id}
    if isinstance(tree, ast.Attribute):
        return set()
    children = [*tree.args, *tree.keywords] if isinstance(tree, ast.Call) else ast.iter_child_nodes(tree)
    return {name for child in children for name in variables(child)}
