"""Numbers and names as they appear in sentences and table cells."""

import math
from collections.abc import Iterable
from typing import Any

from netspread.report.results import as_number

MISSING = "–"
_PARAMETERS = {"lambda": "λ", "rho": "ρ"}
_PARTS = {"ar": "own lag"}


def number(value: Any, digits: int = 3) -> str:
    """To `digits` significant digits, but with every digit of a whole part."""
    x = as_number(value)
    if math.isnan(x):
        return MISSING
    if math.isinf(x):
        text = "∞" if x > 0 else "-∞"
    elif x == 0:
        text = "0"
    elif 1e-4 <= abs(x) < 1e9:
        text = f"{x:,.{max(digits - 1 - math.floor(math.log10(abs(x))), 0)}f}"
    else:
        text = f"{x:.1e}"
    return text.replace("-", "−")


def fixed(value: Any, decimals: int = 0) -> str:
    x = as_number(value)
    return f"{x:z,.{decimals}f}".replace("-", "−") if abs(x) < 1e12 else number(x)


def percent(value: Any, decimals: int = 1) -> str:
    return MISSING if math.isnan(as_number(value)) else fixed(100 * value, decimals) + "%"


def p_value(value: Any) -> str:
    x = as_number(value)
    if x < 0.001:
        return "< 0.001"
    return fixed(x, 3 if x < 0.1 else 2)


def p_equals(value: Any) -> str:
    text = p_value(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def interval(row: dict[str, Any]) -> str:
    if math.isnan(as_number(row["lower"])):
        return number(row["estimate"])
    return f"{number(row['estimate'])} ({number(row['lower'])} to {number(row['upper'])})"


def counted(count: float, noun: str) -> str:
    return f"{fixed(count)} {noun}{'' if count == 1 else 's'}"


def quoted(name: str) -> str:
    return f"“{name}”"


def joined(items: Iterable[str], most: int = 6) -> str:
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def parameter_name(name: str) -> str:
    return f"ρ of {name[4:]}" if name.startswith("rho.") else _PARAMETERS.get(name, name)


def part_name(name: str) -> str:
    return _PARTS.get(name, name)
