"""Pydantic's findings in the config's own words."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

from netspread.config.base import KeyFault, UnknownKey
from netspread.errors import InputError

_MOST = 10
_NO_TEXT = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?|true|false")


def explain(error: ValidationError, content: Any, where: Callable[[tuple[str, ...]], str]) -> InputError:
    """One line for each faulty key of `content`; `where` gives the file and line of a path of keys."""
    messages: dict[tuple[str, ...], list[str]] = {}
    for fault in error.errors():
        place, message = _place(fault["loc"], content), wording(fault)
        if fault["type"] == "missing":
            message = f"the key '{fault['loc'][-1]}' is missing"
        elif fault["type"] != "value_error":
            given = "nothing" if fault["input"] is None else f"{fault['input']!r:.60}"
            expected = "should be a mapping" if fault["type"] in ("model_type", "dict_type") else message
            message = f"{expected.removeprefix('Input ')}, not {given}"
            is_quoted = isinstance(fault["input"], str) and _NO_TEXT.fullmatch(fault["input"])
            if fault["type"] in ("int_type", "float_type", "bool_type") and is_quoted:
                message += "; drop the quotes"
        elif isinstance(cause := fault.get("ctx", {}).get("error"), KeyFault):
            place, message = _deeper(place, cause, content)
        messages.setdefault(place, []).append(message)
    lines = [
        ": ".join(filter(None, [where(place), ".".join(place), "; or ".join(dict.fromkeys(texts))]))
        for place, texts in messages.items()
    ]
    return InputError("\n".join(lines[:_MOST] + [f"and {len(lines) - _MOST} more"] * (len(lines) > _MOST)))


def wording(fault: Mapping[str, Any]) -> str:
    """That of our own check, or else Pydantic's."""
    return str(fault["ctx"]["error"]) if fault["type"] == "value_error" else fault["msg"]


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


def _deeper(place: tuple[str, ...], fault: KeyFault, content: Any) -> tuple[tuple[str, ...], str]:
    """The key that a check of a whole block names gives a more exact line, if the user wrote it."""
    longer = (*place, *fault.key)
    if isinstance(fault, UnknownKey) or _place(longer, content) == longer:
        return longer, fault.text
    return place, str(fault)
