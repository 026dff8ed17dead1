"""The runs and parameters that the config's `paper` chooses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from netspread.config.paper import names_of
from netspread.errors import InputError, suggestion
from netspread.results.dataset import DatasetResults, Row, Run

# Their coefficients are many, and are seldom the result.
_BACKGROUND = ("endemic", "predictor")


@dataclass(frozen=True)
class Selection:
    """`whole` has all of the dataset's runs. `runs` and `parameters` are as in the config."""

    whole: DatasetResults
    runs: Sequence[str] | None = None
    parameters: Sequence[str] | None = None

    @cached_property
    def asked(self) -> list[Run]:
        if self.runs is None:
            return list(self.whole.runs)
        return list(dict.fromkeys(run for name in self.runs for run in self.whole.runs if name in names_of(run)))

    @cached_property
    def shown(self) -> list[Run]:
        return [run for run in self.asked if self.whole.runs[run]["converged"]]

    @property
    def failed(self) -> list[Run]:
        return [run for run in self.asked if not self.whole.runs[run]["converged"]]

    @cached_property
    def results(self) -> DatasetResults:
        """As if the study had only the runs that are shown."""
        shown = set(self.shown)

        def keeps(row: Row) -> bool:
            if "prior" not in row or row.get("kind", "run") != "run":
                return True
            return Run.of(row) in shown and ("other_model" not in row or Run.of(row, "other_") in shown)

        return replace(self.whole, tables={name: [*filter(keeps, rows)] for name, rows in self.whole.tables.items()})

    def estimates(self, run: Run) -> list[Row]:
        own = self.whole.estimates.get(run, {})
        if self.parameters is None:
            return [row for name, row in own.items() if name.partition(".")[0] not in _BACKGROUND] or [*own.values()]
        return [own[name] for name in dict.fromkeys(n for x in self.parameters for n in own if x in _names_of(n))]

    def check(self) -> None:
        """A model's parameters are known only once it is fitted."""
        known = {x for run in self.asked for name in self.whole.estimates.get(run, ()) for x in _names_of(name)}
        for name in self.parameters or ():
            if name not in known:
                raise InputError(
                    f"datasets.{self.whole.name}.paper.parameters: none of the chosen runs has '{name}'; "
                    f"{suggestion(name, sorted(known))}"
                )


def _names_of(parameter: str) -> list[str]:
    pieces = parameter.split(".")
    return [".".join(pieces[: k + 1]) for k in range(len(pieces))]
