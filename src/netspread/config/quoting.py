"""Text from a user's file as a YAML value or comment that can mean nothing else."""

import re
import textwrap
from typing import Any

from netspread.config.document import PLACEHOLDER

WIDTH = 120

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_./-]*|[0-9]{4}-[WQH][0-9]{1,2}")
# Snakemake and editors read YAML 1.1, in which these are no text.
_RESERVED = {"y", "n", "yes", "no", "on", "off", "true", "false", "null", PLACEHOLDER.lower()}


def flow(value: Any) -> str:
    """Plain data on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    if not isinstance(value, str):
        return "null" if value is None else str(value).lower()
    if _PLAIN.fullmatch(value) and value.lower() not in _RESERVED:
        return value
    return '"' + printable(value.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def printable(text: str) -> str:
    """With line breaks and other unseen characters as the escapes that YAML has within double quotes."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def comment(text: str, indent: str = "") -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=start,
        subsequent_indent=start,
        break_long_words=False,
        break_on_hyphens=False,
    )
