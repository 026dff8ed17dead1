"""Load a drafted dataset again and again, and turn each objection of the readers into an open key."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from netspread.config.faults import wording
from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Panel
from netspread.drafting.doubts import ask_about_doubts
from netspread.drafting.questions import ask_about, is_asked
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
                panel = load(DataSpec.model_validate(self.dataset.without(self.faulty).content()), self.root)
            except ValidationError as error:
                self.problems.append(wording(error.errors()[0]))
                return None
            except InputError as error:
                if not self._ask(error.issue) and not self._set_aside(error.issue):
                    return None
                continue
            warnings = list(map(Issue.of, panel.warnings))
            notes = filter(self._suggests_recoding, map(Issue.of, panel.notes))
            if any(map(self._ask, (*warnings, *notes))) or ask_about_doubts(self.dataset.below(*_COUNTS), panel):
                continue
            self.problems += [warning for warning in warnings if not is_asked(warning, self.dataset)]
            return panel
        self.problems.append("there are more open points than those below; `netspread check` names the next")
        return None

    def _suggests_recoding(self, note: Issue) -> bool:
        lacks_rows = self.dataset.below(*_COUNTS).get("absent") is not None
        return note.code == "similar_names" or (lacks_rows and note.code == "rows_stop")

    def _ask(self, issue: Issue) -> bool:
        part = self._part_of(issue)
        is_of_times = issue.code in ("ambiguous_time", "unreadable_time") or issue.column == "time"
        if part[0] in _DISPENSABLE and not is_of_times:
            return False
        return ask_about(issue, self.dataset, self.dataset.below(*part), self.counts)

    def _part_of(self, issue: Issue) -> Key:
        """The first keys that name the file with the issue."""
        tried, place = self.dataset.without(self.faulty), issue.place
        if place == ("population",):
            return place
        if place[:1] == ("covariates",):
            # Those that were left out have left gaps among the drafted positions.
            place = ("covariates", list(tried.tree()["covariates"])[int(place[1])])
        file = tried.below(*place).value("file")
        return next((key[:-1] for key, own in tried.by_key.items() if key[-1] == "file" and own.value == file), _COUNTS)

    def _set_aside(self, issue: Issue) -> bool:
        """Returns whether anything is left to try."""
        part = self._part_of(issue)
        if part == _COUNTS:
            # The table of counts may also serve as a covariate, and then the fault may lie in that use.
            files = [(key[:-1], own.value) for key, own in self.dataset.by_key.items() if key[-1] == "file"]
            same = [
                key for key, file in files if key[0] == "covariates" and file == self.counts.file.keys.value("file")
            ]
            part = same[0] if same else part
        if part[0] in (*_DISPENSABLE, "population"):
            self.dataset.by_key = self.dataset.without([part]).by_key
            self.problems.append(f"left out of '{part[0]}': {issue}")
            return True
        self.problems.append(issue)
        self.faulty += [part, ("population",)] if part == ("units",) else [part]
        return part != _COUNTS
