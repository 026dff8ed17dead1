"""Read a dataset, and give each error and warning the keys that were tried for it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from netspread.advice.changes import keys_of
from netspread.advice.trials import offers_for
from netspread.advice.wording import advised
from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Panel
from netspread.errors import InputError, Issue

STRICT_STOP = "the data may be misread, and a strict study fits nothing until its config says what is meant"


def load_advised(spec: DataSpec, root: Path) -> Panel:
    """As `load`. Data without an issue are read once."""

    def with_offers(issue: Issue, now: Panel | None) -> Issue:
        return advised(issue, offers_for(issue, keys_of(spec), root, now), now)

    try:
        panel = load(spec, root)
    except InputError as error:
        issue = error.issue
    else:
        warnings = {warning: with_offers(Issue.of(warning), panel) for warning in panel.warnings}
        notes = tuple(warnings.get(note, note) for note in panel.notes)
        return replace(panel, warnings=tuple(warnings.values()), notes=notes)
    # Outside the handler, whose traceback holds the tables.
    raise InputError(with_offers(issue, None) if issue.remedies else issue)


def refuse_suspicions(warnings: Sequence[str]) -> None:
    """For a study with `strict: true`."""
    if warnings:
        raise InputError("\n".join([f"{STRICT_STOP}.", *warnings]))
