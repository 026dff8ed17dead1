"""Numbers and names as they appear in sentences and table cells."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from netspread.answer.contrasts import OTHER_COUNTS
from netspread.results.dataset import Explosion, Row, as_number, is_robust

MISSING = "–"
_PARAMETERS = {"lambda": "cases from the unit's own past (λ)", "rho": "cases from other units (ρ)"}
_LATENT_PARAMETERS = {"lambda": "latent λ: own log rate", "rho": "latent ρ: others' log rates"}
LATENT_RATES = (
    "Latent λ and ρ carry over the hidden log rate. They count no cases, and do not compare with rates that do."
)
HIGH_RISKS = (
    "They tend to be too high in a small outbreak, and several times so after control measures, since they take the "
    "rates of infection as constant."
)
_PARTS = {"ar": "unit's own past", "network": "other units", "endemic": "background"}
# Unicode's marks that keep a right-to-left name from reordering what stands around it.
_ISOLATE, _END_OF_ISOLATE, _LEFT_TO_RIGHT = "\u2068", "\u2069", "\u200e"

_ROBUST = "The intervals allow for dependence between units and over time"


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


def chance(value: Any, least: float) -> str:
    """A probability that is not told apart from 0 or 1 more finely than `least`."""
    x, decimals = as_number(value), round(-math.log10(least)) - 2
    if x < least or x > 1 - least:
        return f"< {percent(least, decimals)}" if x < least else f"> {percent(1 - least, decimals)}"
    return percent(x, decimals)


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


def on_dependence(estimates: Sequence[Row]) -> str:
    """What the `trusted` intervals of these estimates assume."""
    kinds = {is_robust(row) for row in estimates if not math.isnan(as_number(row["lower"]))}
    assumption = "that the counts are independent, given the model"
    if len(kinds) == 2:
        own = dict.fromkeys(row["model"] for row in estimates if not is_robust(row) and as_number(row["se"]) > 0)
        return f"{_ROBUST}, but some of {joined(map(quoted, own))} assume {assumption}."
    return "" if not kinds else f"{_ROBUST}." if True in kinds else f"The intervals assume {assumption}."


def counted(count: float, noun: str) -> str:
    return f"{fixed(count)} {noun}{'' if count == 1 else 's'}"


def short(name: object, most: int = 30) -> str:
    """One line of at most `most` characters. The middle goes, since names tend to differ at their ends."""
    text = "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in str(name))
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


def runs_right_to_left(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(c) in ("R", "AL") for c in text)


def quoted(name: str) -> str:
    return f"“{_ISOLATE}{name}{_END_OF_ISOLATE}”" if runs_right_to_left(name) else f"“{name}”"


def arrow(source: str, target: str) -> str:
    """With the source on the left in any script: two right-to-left names would swap places, and the arrow not turn."""
    mark = _LEFT_TO_RIGHT * runs_right_to_left(source + target)
    return f"{mark}{source}{mark} → {mark}{target}"


def joined(items: Iterable[str], most: int = 6) -> str:
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def differences(keys: Iterable[str]) -> str:
    return joined("the counts that they were fitted to" if key == OTHER_COUNTS else key for key in keys)


def explosion_text(explosion: Explosion) -> str:
    return "in the backtest, " * explosion.in_backtest + explosion.text


def heavy_tail_text(units: Iterable[str]) -> str:
    return f"the mean or variance of a forecast hangs on a far tail in {joined(units)}"


def parameter_name(name: str, latent: bool = False) -> str:
    """A latent model's λ and ρ carry over the hidden log rate, and count no cases."""
    if name.startswith("rho."):
        return f"latent ρ: {name[4:]}" if latent else f"cases through {name[4:]} (ρ)"
    return (_LATENT_PARAMETERS if latent else _PARAMETERS).get(name, name)


def part_name(name: str) -> str:
    return _PARTS.get(name, name)
