"""The bulletin as one HTML page without scripts. Each dataset's sheet fits A4 and Letter."""

import math
import unicodedata
from collections.abc import Collection, Iterator
from typing import Any

from netspread.report.bulletin.drawings import case_map, chart
from netspread.report.bulletin.parts import Findings, Part, parts, verdict
from netspread.report.page import Chapter, template
from netspread.report.wording import counted, joined, short

# Rows of a list: as many as fit. If even the fewest do not, the type shrinks.
_ROWS = (5, 4, 3)
# In lines of body text, and characters of a line in a wide font, on the area that A4 and Letter share.
_LINES, _CHARACTERS = 67, 112
_MARGINS_AND_FOOTER, _DRAWINGS, _HEADING, _ROW = 5.5, 14.5, 2, 1.2
_TITLE_SIZE, _HEADLINE_SIZE, _BOLD_WIDTH = 1.6, 1.25, 1.25
_LONGEST_TITLE, _LONGEST_JOB, _LONGEST_WARNING, _MOST_WARNINGS = 80, 60, 220, 2


def render_bulletin(chapters: list[Chapter], failed: Collection[str], skipped: Collection[str] = ()) -> str:
    """`failed` has the jobs that crashed, and `skipped` the datasets that wait for their files."""
    jobs = joined((short(job, _LONGEST_JOB) for job in failed), 3)
    incomplete = [("This bulletin is incomplete.", f"Part of the study failed: {jobs}.")] if failed else []
    return template("bulletin.html").render(
        sheets=[_sheet(Findings(chapter), incomplete) for chapter in chapters],
        incomplete=incomplete,
        skipped=joined((short(name) for name in skipped), 3),
    )


def _sheet(found: Findings, incomplete: list[tuple[str, str]]) -> dict[str, Any]:
    results, has_cases = found.answer.results, found.answer.has_cases
    alerts, (line, trust) = [*incomplete, *_alerts(found)], verdict(found)
    drawings = {"chart": chart(found) if has_cases else None, "map": case_map(found) if has_cases else None}
    title = short(results.title, _LONGEST_TITLE)
    fixed_lines = _MARGINS_AND_FOOTER + _DRAWINGS * any(drawings.values()) + _lines(trust)
    for text, size in ((title, _TITLE_SIZE), (line, _HEADLINE_SIZE)):
        fixed_lines += size * _lines(text, 1 / (size * _BOLD_WIDTH))
    fixed_lines += sum(_lines(" ".join(alert), 0.9) + 0.5 for alert in alerts)
    for most in _ROWS:
        own = parts(found, most)
        if (lines := fixed_lines + _height(own)) <= _LINES:
            break
    warnings = len(results.info.get("warnings", ())) + len(found.chapter.explosions)
    return drawings | {
        "results": results,
        "title": title,
        "facts": "{}, data from {first} to {last}".format(counted(results.info["units"], "unit"), **results.info),
        "kind": found.answer.verdict,
        "verdict": line,
        "trust": trust,
        "alerts": alerts,
        "parts": own,
        "warnings": counted(warnings, "warning") if warnings else "",
        "scale": round(min(_LINES / lines, 1), 2),
    }


def _alerts(found: Findings) -> Iterator[tuple[str, str]]:
    """Pairs of a lead and its text. No sheet is too full for them."""
    results = found.answer.results
    if results.simulated:
        yield "These data are simulated.", "Nothing here says anything about a real disease."
    if doubts := results.info.get("data_warnings"):
        shown = " ".join(map(_opening, doubts[:_MOST_WARNINGS]))
        more = len(doubts) - _MOST_WARNINGS
        yield (
            "The data may be misread. Have this settled before you act:",
            shown + (f" The report has {more} more." if more > 0 else ""),
        )
    if found.answer.has_cases and not found.series:
        yield "Parts are missing.", "The counts by unit could not be gathered."


def _opening(warning: str) -> str:
    """A warning begins with what is wrong, and ends with advice for the analyst."""
    return f"{warning.rstrip('.')}." if len(warning) <= _LONGEST_WARNING else f"{warning[:_LONGEST_WARNING]}…"


def _lines(text: str, width: float = 1.0) -> int:
    """`width` is a share of the page's. An East Asian character takes the room of two."""
    length = sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
    return math.ceil(length / (width * _CHARACTERS))


def _height(own: list[Part]) -> float:
    """In lines. The first two narrow parts stand above each other, beside the third."""

    def height(part: Part) -> float:
        width = 1.0 if part.wide else 0.46
        tables = sum(_ROW * (len(table.rows) + 1) + _lines(table.note, width) for table in part.tables)
        return _HEADING + _lines(part.text, width) + _lines(part.trust, width) + tables

    narrow = [height(part) for part in own if not part.wide]
    return max(sum(narrow[:2]), sum(narrow[2:])) + sum(height(part) for part in own if part.wide)
