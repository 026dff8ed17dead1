"""Load a drafted dataset again and again, and turn each objection of the readers into an open key."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from netspread.config.sources import DataSpec
from netspread.data.load import load
from netspread.data.panel import Panel
from netspread.drafting.doubts import ask_about_doubts
from netspread.drafting.questions import ask_about, is_asked
from netspread.drafting.settings import Key, Settings
from netspread.drafting.sorting import Survey
from netspread.errors import InputError

_MOST_LOADS = 40
_COUNTS: Key = ("counts",)
# The drafted models can do without these, so one that cannot be read is left out.
_DISPENSABLE = ("covariates", "strata")


@dataclass
class Trial:
    """`faulty` are the parts that cannot be read: they stay in the config, but not in the trial."""

    dataset: Settings
    counts: Survey
    root: Path
    faulty: list[Key] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def run(self) -> Panel | None:
        for _ in range(_MOST_LOADS):
            try:
                panel = load(DataSpec.model_validate(self.dataset.without(self.faulty).content()), self.root)
            except ValidationError as error:
                self.problems.append(error.errors()[0]["msg"].removeprefix("Value error, "))
                return None
            except InputError as error:
                if not self._ask(str(error)) and not self._set_aside(str(error)):
                    return None
                continue
            notes = [note for note in panel.notes if self._suggests_recoding(note)]
            if any(map(self._ask, (*panel.warnings, *notes))) or ask_about_doubts(self.dataset.below(*_COUNTS), panel):
                continue
            self.problems += [warning for warning in panel.warnings if not is_asked(warning, self.dataset)]
            return panel
        self.problems.append("there are more open points than those below; `netspread check` names the next")
        return None

    def _suggests_recoding(self, note: str) -> bool:
        lacks_rows = self.dataset.below(*_COUNTS).get("absent") is not None
        return "nearly the same name" in note or (lacks_rows and "rows stop for good" in note)

    def _ask(self, message: str) -> bool:
        part = self._part_of(message)
        if part[0] in _DISPENSABLE and "'time_format'" not in message:
            return False
        return ask_about(message, self.dataset, self.dataset.below(*part), self.counts)

    def _part_of(self, message: str) -> Key:
        """The keys of the file that a message starts with."""
        for key, setting in self.dataset.without(self.faulty).by_key.items():
            names = setting.value if isinstance(setting.value, list) else [setting.value]
            if key[-1] == "file" and any(message.startswith((f"{name} ", f"{name}:", f"{name}/")) for name in names):
                return key[:-1]
        return ("population",) if message.startswith("population:") else _COUNTS

    def _set_aside(self, message: str) -> bool:
        """Returns whether anything is left to try."""
        part = self._part_of(message)
        if part == _COUNTS:
            # The table of counts may also serve as a covariate, and then the fault may lie in that use.
            files = [(key[:-1], own.value) for key, own in self.dataset.by_key.items() if key[-1] == "file"]
            same = [
                key for key, file in files if key[0] == "covariates" and file == self.counts.file.keys.value("file")
            ]
            part = same[0] if same else part
        if part[0] in (*_DISPENSABLE, "population"):
            self.dataset.by_key = self.dataset.without([part]).by_key
            self.problems.append(f"left out of '{part[0]}': {message}")
            return True
        self.problems.append(message)
        self.faulty += [part, ("population",)] if part == ("units",) else [part]
        return part != _COUNTS
