"""YAML as plain data with the line of each key, read more strictly than YAML itself asks."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from netspread.errors import InputError

MAX_BYTES = 2_000_000
MAX_DEPTH = 30
MAX_VALUES = 500_000
# Stands for a value that `netspread init --from` could not decide. In quotes it is a word like any other.
PLACEHOLDER = "CHOOSE"
Place = tuple[str, ...]

_TAG = "tag:yaml.org,2002:"
_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,17})")
_FLOAT = re.compile(r"[-+]?((\d+\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)")
# Before a key or after its colon.
_ODD_SPACE = re.compile(r"^[ -]*(?:[\w.]+:)?([\u00a0\u2000-\u200b\u202f\u3000])(?=[^\n]*\S)", re.MULTILINE)
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


@dataclass
class Document:
    name: str
    content: Any = None
    lines: dict[Place, int] = field(default_factory=dict)

    def where(self, place: Place) -> str:
        """The file and the line of the longest known beginning of `place`."""
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.name} line {self.lines[place]}" if place else self.name


def read_document(path: Path, main_key: str = "datasets") -> Document:
    return _document(_read_text(path), str(path), main_key)


def read_overrides(entries: Iterable[str]) -> dict[str, Any]:
    """Those of Snakemake's --config, each KEY=VALUE. A value is read as it would be in the config's file."""
    overrides: dict[str, Any] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        if not equals or not re.fullmatch(r"[a-zA-Z_][\w-]*\w", key):
            raise InputError(
                f"--config {entry}: write KEY=VALUE with a key of the top level, and nest the others in its value, "
                "as in --config 'datasets={measles: {holdout: 10}}'"
            )
        overrides = merged(overrides, _document(f"{key}: {value}", f"--config {key}").content)
    return overrides


def merged(content: Any, update: Any) -> Any:
    if not (isinstance(content, dict) and isinstance(update, dict)):
        return update
    return content | {key: merged(content.get(key), value) for key, value in update.items()}


def _document(text: str, path: str, main_key: str = "datasets") -> Document:
    document = Document(path)
    _refuse_odd_spaces(text, document.name)
    try:
        _check_depth(text, document.name)
        root = yaml.compose(text, yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.problem_mark, error.context_mark) if mark]
        lines = text.split("\n")
        if tabs := [line for line in marks if line <= len(lines) and re.match(r"[ -]*\t", lines[line - 1])]:
            raise InputError(f"{path} line {tabs[0]}: the line is indented with a tab; use spaces") from None
        context = f" ({error.context} from line {marks[-1]})" if error.context else ""
        raise InputError(f"{path} line {marks[0]}: not valid YAML: {error.problem}{context}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: the config must be a mapping with the key '{main_key}'")
    reader = _Reader(document)
    document.content = reader.value(root, ())
    if reader.open_keys:
        lines = [f"\n  line {line}: {'.'.join(place)}" for line, place in sorted(reader.open_keys)]
        raise InputError(
            f"{path}: replace each {PLACEHOLDER} as the comment above it says, or quote it if the word is meant:"
            + "".join(lines)
        )
    return document


def _read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: the config is larger than the limit of {MAX_BYTES:,} bytes")
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; `netspread init DIR` starts a study") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path} line {line}: not UTF-8; save the config with that encoding") from None


def _refuse_odd_spaces(text: str, name: str) -> None:
    """They come with text copied from a web page, and YAML takes them for letters of a key."""
    if found := _ODD_SPACE.search(text):
        line, kind = text.count("\n", 0, found.start(1)) + 1, unicodedata.name(found[1]).lower()
        raise InputError(f"{name} line {line}: a {kind} (U+{ord(found[1]):04X}) stands for a space; type a plain one")


def _check_depth(text: str, name: str) -> None:
    """Events come without recursion, so that nesting is refused before it can overflow the stack."""
    depth = 0
    for event in yaml.parse(text, yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH and event.start_mark:
            raise InputError(f"{name} line {event.start_mark.line + 1}: nested deeper than the limit of {MAX_DEPTH}")


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document, self.values = document, 0
        self.open_keys: set[tuple[int, Place]] = set()

    def fault(self, node: yaml.Node, message: str) -> InputError:
        return InputError(f"{self.document.name} line {node.start_mark.line + 1}: {message}")

    def value(self, node: yaml.Node, place: Place, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or depth > MAX_DEPTH:
            raise self.fault(node, f"aliases expand past the limits of {MAX_VALUES:,} values and {MAX_DEPTH} levels")
        if not node.tag.startswith(_TAG) or "python" in node.tag:
            raise self.fault(node, f"the tag {node.tag} is not supported; put the value in quotes")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, place, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, (*place, str(k)), depth + 1) for k, item in enumerate(node.value)]
        if getattr(node, "style", None):
            return node.value
        if node.value == PLACEHOLDER:
            self.open_keys.add((node.start_mark.line + 1, place))
        return _scalar(node.value)

    def mapping(self, node: yaml.MappingNode, place: Place, depth: int) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.fault(key, "a key must be a plain name")
            if key.value in lines:
                raise self.fault(key, f"the key '{key.value}' is given twice; it is also on line {lines[key.value]}")
            lines[key.value] = key.start_mark.line + 1
            if key.tag != _TAG + "merge":
                own[key.value] = self.value(item, (*place, key.value), depth + 1)
                continue
            for part in item.value if isinstance(item, yaml.SequenceNode) else [item]:
                if not isinstance(part, yaml.MappingNode):
                    raise self.fault(key, "<< merges mappings only")
                inherited = self.value(part, place, depth + 1) | inherited
        self.document.lines |= {(*place, key): line for key, line in lines.items()}
        return inherited | own


class _Decimal(float):
    """Where text is wanted it is the text as written, so that the unit 1.10 does not become 1.1."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return self.text


def _scalar(text: str) -> Any:
    """YAML 1.1 would read 03401 as octal, NO as false and 1e-3 as text."""
    if _INTEGER.fullmatch(text):
        return int(text)
    return _Decimal(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)
