"""The rows of several files as one table, with columns matched by their headers."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from netspread.arrays import Array
from netspread.config.tables import TableSource
from netspread.data import limits
from netspread.data.formats.text import fold
from netspread.data.formats.timestamps import parse
from netspread.data.tables.heading import NO_HEADERS, Body
from netspread.errors import ADVICE, InputError, Issue, Remedy, listing

FILE_NAME = "file name"
MIXED_SEPARATORS = ""
_WEEK_AND_YEAR = re.compile(r"[^\W\d_]+[-_ ]?\d\d?[-_ ](?:19|20)\d\d(?!\d)")


def stacked(bodies: Sequence[Body], source: TableSource, notes: list[str]) -> Body:
    first = bodies[0]
    if len(bodies) == 1:
        return first
    for body in bodies[1:]:
        _check_alike(first, body, source)
    position: dict[tuple[str, int], int] = defaultdict(count().__next__)
    columns = [[position[key] for key in _keys(body.header)] for body in bodies]
    sizes = [len(body.rows) for body in bodies]
    limits.require(len(position), limits.COLUMNS, f"{source.file}: columns", "use long tables")
    limits.require(sum(sizes) * len(position), limits.FILE_CELLS, f"{source.file}: cells", "use fewer files")

    code_of: dict[str, int] = defaultdict(count().__next__)
    codes, lacks = np.zeros((sum(sizes), len(position)), np.int32), np.ones((len(bodies), len(position)), bool)
    header: dict[int, str] = {}
    for k, (body, own, end) in enumerate(zip(bodies, columns, np.cumsum(sizes), strict=True)):
        codes[end - sizes[k] : end, own] = np.array([code_of[text] for text in body.texts], np.int32)[body.codes]
        lacks[k, own] = False
        header = dict(zip(own, body.header, strict=True)) | header
    files = [body.files[0] for body in bodies]
    notes.append(f"{source.file}: read {len(files)} files as one table: {listing(files, 30)}")
    separators = {body.separator for body in bodies}
    return replace(
        first,
        header=[header[k] for k in range(len(position))],
        numbers=first.numbers + [0] * (len(position) - len(first.numbers)),
        texts=list(code_of),
        codes=codes,
        rows=np.concatenate([body.rows for body in bodies]),
        files=files,
        file=np.repeat(np.arange(len(bodies), dtype=np.int32), sizes),
        lacks=lacks,
        passed_over=tuple(row for body in bodies for row in body.passed_over),
        below=tuple(
            {own[k]: text for k, text in row.items()}
            for body, own in zip(bodies, columns, strict=True)
            for row in body.below
        ),
        separator=first.separator if len(separators) == 1 else "," if separators == {",", None} else MIXED_SEPARATORS,
    )


def _keys(header: list[str]) -> Iterator[tuple[str, int]]:
    """Each header, and how often it came before. Case counts only where it tells two headers of a file apart."""
    alike = Counter(map(fold, header))
    seen: Counter[str] = Counter()
    for text in header:
        key = fold(text) if alike[fold(text)] == 1 else text
        yield key, seen[key]
        seen[key] += 1


def _check_alike(first: Body, body: Body, source: TableSource) -> None:
    name, other = body.files[0], first.files[0]
    if source.header_row == NO_HEADERS and body.numbers[-1] != first.numbers[-1]:
        raise InputError(
            f"{name}: {body.numbers[-1]} columns, but {other} has {first.numbers[-1]}; without headers all files "
            "need the same columns"
        )
    if source.time_format == "excel" and body.day_shift != first.day_shift:
        raise InputError(
            f"{name}: its days are numbered from another year (1900 or 1904) than those of {other}; "
            "format the times as dates in all files, and remove 'time_format'"
        )


def with_file_names(body: Body, source: TableSource) -> Body:
    """With a further column, which holds the part of each file's name in which it differs from the others."""
    parts = own_parts(body.files)
    # Without the word in front, weeks of several years would be months.
    if source.columns.get("time") == FILE_NAME and (source.time_format == "week" or not all(map(str.isdigit, parts))):
        parts = weeks_in_names(body.files) or parts
    return replace(
        body,
        header=[*body.header, FILE_NAME],
        numbers=[*body.numbers, 0],
        texts=[*body.texts, *parts],
        codes=np.column_stack([body.codes, len(body.texts) + body.file]),
        lacks=np.pad(body.lacks, ((0, 0), (0, 1))),
    )


def weeks_in_names(files: list[str]) -> list[str]:
    """Such as KW01_2024, if each file's name has its own."""
    found = [match[0] for name in files if (match := _WEEK_AND_YEAR.search(os.path.basename(name)))]
    weeks = {week.value for text in found if (week := parse(text, None)) and week.kind == "week"}
    return found if len(weeks) == len(files) else []


def own_parts(files: list[str]) -> list[str]:
    if len(files) == 1:
        years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", files[0])
        return [years[-1] if years else os.path.basename(files[0]).partition(".")[0]]
    words = [re.findall(r"\d+|[^\W\d_]+|.", re.sub(r"(\.[^\W\d]\w*)+$", "", name)) for name in files]
    head = _shared_length(words)
    # A year that all files share belongs to the month or week behind it.
    if year := re.search(r"(?:19|20)\d\d[-_ ]?[A-Za-z]{0,2}(?:\d\d[-_])?$", "".join(words[0][:head])):
        head -= len(re.findall(r"\d+|[^\W\d_]+|.", year[0]))
    tail = _shared_length([own[head:][::-1] for own in words])
    return ["".join(own[head : len(own) - tail]).strip("-_ ") for own in words]


def _shared_length(lists: list[list[str]]) -> int:
    return len(list(takewhile(lambda column: len(set(column)) == 1, zip(*lists, strict=False))))


def first_alike(codes: Array) -> Array:
    """For each row, the first that is the same in every cell."""
    key, size = np.zeros(len(codes), np.int64), int(codes.max()) + 1
    for column in codes.T:
        if key.max() >= np.iinfo(np.int64).max // size - 1:
            key = np.unique(key, return_inverse=True)[1]
        key = key * size + column
    _, first, index = np.unique(key, return_index=True, return_inverse=True)
    return np.asarray(first[index])


def shared_rows(body: Body, can_drop: bool) -> Iterator[Issue]:
    """Name a file most of whose rows are also in an earlier one, as when each export repeats the last."""
    origin, sizes = body.file[first_alike(body.codes)], np.bincount(body.file)
    repeated = origin != body.file
    for later in np.unique(body.file[repeated]):
        shared = np.bincount(origin[repeated & (body.file == later)])
        earlier = int(shared.argmax())
        if 2 * shared[earlier] > min(sizes[earlier], sizes[later]):
            drop = ", or set 'duplicates: drop' if rows that are alike are always copies" * can_drop
            yield (
                Issue(
                    f"{body.files[later]}: {shared[earlier]:,} of its {sizes[later]:,} rows are also in "
                    f"{body.files[earlier]} and count twice; if the exports overlap, leave one out of 'file'"
                    f"{ADVICE}{drop}",
                    "files_overlap",
                    Remedy("file"),
                    *[Remedy("duplicates", ("drop",))] * can_drop,
                )
            )
