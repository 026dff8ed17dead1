"""Load a drafted dataset again and again, and turn each objection of the readers into an open key."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from netspread.advice.changes import keys_of
from netspread.advice.trials import Offer, offers_for
from netspread.advice.wording import advised
from netspread.config.faults import wording
from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Panel
from netspread.drafting.doubts import ask_about_doubts
from netspread.drafting.questions import ask_about_rows, ask_offers, ask_recode
from netspread.drafting.settings import Settings
from netspread.drafting.sorting import FileProfile
from netspread.errors import InputError, Issue, Key

_MOST_LOADS = 40
_COUNTS: Key = ("counts",)
# The drafted models can do without these, so one that cannot be read is left out.
_DISPENSABLE = ("covariates", "strata")


@dataclass
class DraftCheck:
    """`faulty` are the parts that cannot be read: they stay in the config, but not in the check."""

    dataset: Settings
    counts: FileProfile
    root: Path
    faulty: list[Key] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def run(self) -> Panel | None:
        for _ in range(_MOST_LOADS):
            try:
                spec = DataSpec.model_validate(self.dataset.without(self.faulty).content())
                panel = load(spec, self.root)
            except ValidationError as error:
                self.problems.append(wording(error.errors()[0]))
                return None
            except InputError as error:
                if (problem := self._ask(error.issue, spec, None)) and not self._set_aside(problem):
                    return None
                continue
            if (problems := self._ask_about_panel(panel, spec)) is not None:
                self.problems += problems
                return panel
        self.problems.append("there are more open points than those below; `netspread check` names the next")
        return None

    def _ask_about_panel(self, panel: Panel, spec: DataSpec) -> list[Issue] | None:
        """None if a key was opened, and otherwise the warnings that none answers."""
        before, problems = dict(self.dataset.by_key), []
        for warning in map(Issue.of, panel.warnings):
            if not (problem := self._ask(warning, spec, panel)):
                return None
            problems.append(problem)
        lacks_rows = self.dataset.below(*_COUNTS).get("absent") is not None
        for note in map(Issue.of, panel.notes):
            if note.code == "similar_names" or (lacks_rows and note.code == "rows_stop"):
                ask_recode(note, self.dataset)
        if self.dataset.by_key != before or ask_about_doubts(self.dataset.below(*_COUNTS), panel):
            return None
        asked = {reason for setting in self.dataset.by_key.values() for reason in setting.reasons}
        return [problem for problem in problems if problem.finding not in asked]

    def _ask(self, issue: Issue, spec: DataSpec, now: Panel | None) -> Issue | None:
        """Open the key that answers an issue. Otherwise returns the issue, with what was tried."""
        part, before = self._part_of(issue), dict(self.dataset.by_key)
        is_of_times = issue.code in ("ambiguous_time", "unreadable_time") or issue.column == "time"
        if part[0] in _DISPENSABLE and not is_of_times and not now:
            return issue.worded(issue.finding or issue)
        offers, table = offers_for(issue, keys_of(spec), self.root, now), self.dataset.below(*part)
        # Rows that differ in the state of a county are of one kind, and need no filter.
        offers.sort(key=lambda offer: not _joins_names(offer))
        if part == _COUNTS and not any(map(_joins_names, offers)):
            ask_about_rows(issue, table, self.counts)
        if self.dataset.by_key == before and offers and offers[0].changes[0].key != "accept":
            ask_offers(issue, offers, now, self.dataset, table)
        if self.dataset.by_key == before:
            ask_recode(issue, self.dataset)
        return advised(issue, offers, now) if self.dataset.by_key == before else None

    def _part_of(self, issue: Issue) -> Key:
        """The drafted block with the issue. What an sts object brings has none, and belongs to the counts."""
        tried, place = self.dataset.without(self.faulty), issue.place
        if place[:1] == ("covariates",):
            # Those that were left out have left gaps among the drafted positions.
            return "covariates", list(tried.tree()["covariates"])[int(place[1])]
        return place if place and any(key[: len(place)] == place for key in tried.by_key) else _COUNTS

    def _set_aside(self, issue: Issue) -> bool:
        """Returns whether anything is left to try."""
        part = self._part_of(issue)
        if part[0] in (*_DISPENSABLE, "population"):
            self.dataset.by_key = self.dataset.without([part]).by_key
            self.problems.append(f"left out of '{part[0]}': {issue}")
            return True
        self.problems.append(issue)
        self.faulty += [part, ("population",)] if part == ("units",) else [part]
        return part != _COUNTS


def _joins_names(offer: Offer) -> bool:
    return offer.changes[0].key == "columns" and isinstance(offer.changes[0].value.get("unit"), list)
