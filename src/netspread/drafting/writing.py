"""The settings as a commented config, and as the lines that the command prints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from netspread.config.document import PLACEHOLDER
from netspread.config.quoting import WIDTH, comment, flow, printable
from netspread.drafting.settings import Setting, Settings

_COMMENT_COLUMN = 42
_OPENING = (
    "A study drafted from your files. Read it once, then: `netspread check`, `netspread run`, and open "
    "results/report.html."
)


@dataclass
class Draft:
    """`problems` are the errors and warnings that no key answers, and `remarks` say what was read and left out."""

    settings: Settings = field(default_factory=Settings)
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def questions(self) -> dict[str, str]:
        return {".".join(map(str, key[1:])): own.comment for key, own in self.settings.by_key.items() if own.is_open}

    def text(self) -> str:
        top = [f"PROBLEM: {problem}" for problem in self.problems]
        if self.questions:
            top.append(f"The files leave some keys open. Replace each {PLACEHOLDER} as the comment above it says.")
        lines = [line for text in (*top, _OPENING, *self.remarks) for row in text.split("\n") for line in comment(row)]
        return "\n".join([*lines, *_block(self.settings.tree(), "")]) + "\n"

    def summary(self) -> Iterator[str]:
        yield from map(printable, self.remarks)
        yield from (printable(row) for problem in self.problems for row in f"PROBLEM: {problem}".split("\n"))
        if self.questions:
            yield f"The files leave these keys open. Replace each {PLACEHOLDER} in config.yaml:"
            yield from (printable(f"  {key}: {question}") for key, question in self.questions.items())


def _block(tree: dict[Any, Any], indent: str) -> Iterator[str]:
    for name, node in tree.items():
        start = f"{indent}-" if isinstance(name, int) else f"{indent}{flow(name)}:"
        if isinstance(node, Setting):
            yield from _setting(start, node, indent)
        else:
            yield start
            yield from _block(node, indent + "  ")


def _setting(start: str, setting: Setting, indent: str) -> list[str]:
    line = f"{start} {PLACEHOLDER if setting.is_open else flow(setting.value)}"
    beside = f"{line + '  ':<{_COMMENT_COLUMN}}# {printable(setting.comment)}"
    if setting.comment and not setting.is_open and len(beside) <= WIDTH:
        return [beside]
    return [*comment(setting.comment, indent), line]
