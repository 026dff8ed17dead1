"""The keys of a config in the making: those that are settled, and those that the user must choose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from netspread.config.quoting import flow
from netspread.errors import Key, listing

_MOST_LISTED = 80


@dataclass(frozen=True)
class Setting:
    """If it `is_open`, the config gets a placeholder, and `value` only serves to read on and find further questions.

    `reasons` are the findings that the `comment` quotes.
    """

    value: Any
    comment: str = ""
    is_open: bool = False
    reasons: tuple[str, ...] = ()


@dataclass
class Settings:
    """A view of the keys below `prefix`. A number in a key is a position in a list."""

    by_key: dict[Key, Setting] = field(default_factory=dict)
    prefix: Key = ()

    def below(self, *key: str | int) -> "Settings":
        return Settings(self.by_key, (*self.prefix, *key))

    def set(self, key: str, value: Any, why: str = "") -> None:
        self.by_key[*self.prefix, key] = Setting(value, why)

    def ask(self, key: str, question: str, trial: Any) -> None:
        self.by_key[*self.prefix, key] = Setting(trial, question, is_open=True)

    def ask_because(self, key: str, reasons: Sequence[str], advice: str, trial: Any) -> None:
        question = ". ".join(filter(None, (*reasons, advice)))
        self.by_key[*self.prefix, key] = Setting(trial, question, is_open=True, reasons=tuple(reasons))

    def get(self, key: str) -> Setting | None:
        return self.by_key.get((*self.prefix, key))

    def value(self, key: str) -> Any:
        return setting.value if (setting := self.get(key)) else None

    def add(self, other: "Settings") -> None:
        self.by_key |= {(*self.prefix, *key): setting for key, setting in other.by_key.items()}

    def without(self, parts: Iterable[Key]) -> "Settings":
        left_out = list(parts)
        return Settings(
            {key: own for key, own in self.by_key.items() if not any(key[: len(part)] == part for part in left_out)}
        )

    def tree(self) -> dict[Any, Any]:
        """Nested mappings, with a Setting at each end."""
        root: dict[Any, Any] = {}
        for key, setting in self.by_key.items():
            branch = root
            for name in key[:-1]:
                branch = branch.setdefault(name, {})
            branch[key[-1]] = setting
        return root

    def content(self) -> dict[str, Any]:
        """As plain data, with the trial values of the open keys."""
        return dict(_plain(self.tree()))


def _plain(node: dict[Any, Any] | Setting) -> Any:
    if isinstance(node, Setting):
        return node.value
    if any(isinstance(name, int) for name in node):
        return [_plain(item) for item in node.values()]
    return {name: _plain(item) for name, item in node.items()}


def choices(values: Iterable[Any]) -> str:
    """Each as it is to be typed into the config."""
    return listing(map(flow, values), _MOST_LISTED)
