"""Pydantic's findings in the config's own words."""

import re
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from netspread.errors import InputError

_MOST = 10
_QUOTED = re.compile(r"'(-?(0|[1-9]\d*)(\.\d+)?|true|false)'")


def explain(error: ValidationError, content: Any, where: Callable[[tuple[str, ...]], str]) -> InputError:
    """One line for each faulty key of `content`; `where` gives the file and line of a path of keys."""
    messages: dict[tuple[str, ...], list[str]] = {}
    for fault in error.errors():
        place, message = _place(fault["loc"], content), fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = f"the key '{fault['loc'][-1]}' is missing"
        elif fault["type"] != "value_error":
            given = "nothing" if fault["input"] is None else f"{fault['input']!r:.60}"
            expected = "should be a mapping" if fault["type"] in ("model_type", "dict_type") else message
            message = f"{expected.removeprefix('Input ')}, not {given}"
            if fault["type"] in ("int_type", "float_type", "bool_type") and _QUOTED.fullmatch(given):
                message += "; drop the quotes"
        else:
            place, message = _deeper(place, message, content)
        messages.setdefault(place, []).append(message)
    lines = [
        ": ".join(filter(None, [where(place), ".".join(place), "; or ".join(dict.fromkeys(texts))]))
        for place, texts in messages.items()
    ]
    return InputError("\n".join(lines[:_MOST] + [f"and {len(lines) - _MOST} more"] * (len(lines) > _MOST)))


def _place(location: tuple[str | int, ...], content: Any) -> tuple[str, ...]:
    """The part of a location that the user wrote, without shorthands and the names of union members."""
    place: list[str] = []
    for key in location:
        if (isinstance(content, dict) and key in content) or (
            isinstance(content, list) and isinstance(key, int) and key < len(content)
        ):
            place.append(str(key))
            content = content[key]  # type: ignore[index]
    return tuple(place)


def _deeper(place: tuple[str, ...], message: str, content: Any) -> tuple[tuple[str, ...], str]:
    """Checks of a whole block name the key at fault in their message, which gives a more exact line."""
    if message.startswith("unknown key '"):
        return (*place, message.split("'")[1]), message
    head, _, rest = message.partition(": ")
    longer = (*place, *head.split("."))
    return (longer, rest) if rest and _place(longer, content) == longer else (place, message)
