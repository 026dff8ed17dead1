"""Find each published number in the study's own results, and judge it."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from netspread.arrays import Table
from netspread.results.catalogue import OF_A_DATASET, OF_A_RUN
from netspread.results.files import read_json
from netspread.results.table import ResultTable
from netspread.validation.claims import QUANTITIES, SAME_AS, Claim, Lookup
from netspread.validation.omissions import Scope
from netspread.validation.statuses import DIFFERS, FAILED, REPRODUCED


def recomputed(claims: list[Claim], scope: Scope, results: Path) -> Table:
    """The rows of validation.csv."""
    own, rows = Numbers(results), []
    for claim in claims:
        value = None
        if omission := scope.omission(claim):
            status, reason = omission.status, omission.reason
        elif (value := own.value(claim.dataset, claim.lookup)) is None:
            status, reason = FAILED, f"{claim.run} did not converge, or has no such result"
        else:
            status, reason = judge(claim, value)
        numbers = {key: float(claim.row[key] or "nan") for key in ("published", "tolerance", "recomputed")}
        found = {"run": claim.run, "value": np.nan if value is None else float(value)}
        published = {key: text for key, text in claim.row.items() if key != SAME_AS}
        rows.append(
            published | numbers | found | {"status": status, "reason": reason, SAME_AS: claim.row.get(SAME_AS, "")}
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def judge(claim: Claim, value: float) -> tuple[str, str]:
    """The status of a recomputed value, and the reason for it."""
    gap = abs(value - claim.target)
    if not gap <= claim.tolerance:
        return FAILED, f"{value:.6g} is {gap:.3g} from {claim.target:g}, and the tolerance is {claim.tolerance:g}"
    return DIFFERS if claim.differs else REPRODUCED, claim.row["note"]


class Numbers:
    """The numbers in a folder of results. Each table is read once."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._read: Callable[[ResultTable, Path], Table] = cache(lambda table, folder: table.read(folder / table.file))

    def value(self, dataset: str, lookup: Lookup) -> float | None:
        """None if a job crashed, if the run did not converge, or if it has no such result."""
        file, column = QUANTITIES[lookup.quantity]
        first_word = lookup.quantity.split()[0]
        if file == "networks":
            return _cell(self._of_dataset(dataset, file), column, kind="network", name=lookup.parameter)
        if not (fit := self.fit(dataset, lookup.run)):
            return None
        if file == "fit":
            return fit.get(column)
        if file == "estimates":
            estimates = self._read(OF_A_RUN[file], self._results / "runs" / dataset / lookup.run)
            return _cell(estimates, column, parameter=lookup.parameter or first_word)
        table, run, other = self._of_dataset(dataset, file), lookup.run, lookup.null_run
        if file == "comparisons":
            # Each pair is listed once, with the better run first.
            pairs = (_keys(run) | _keys(other, "other_"), _keys(other) | _keys(run, "other_"))
            found = (_cell(table, column, score=first_word, **pair) for pair in pairs)
            return next((value for value in found if value is not None), None)
        if file == "likelihood_ratios":
            return _cell(table, column, **_keys(run, axes=2), **_keys(other, "null_", axes=2))
        return _cell(table, column, **_keys(run))

    def fit(self, dataset: str, run: str) -> dict[str, Any] | None:
        """A run's fit.json, if it converged."""
        file = self._results / "runs" / dataset / run / "fit.json"
        return fit if file.exists() and (fit := read_json(file))["converged"] else None

    def has_heavy_tail(self, dataset: str, run: str) -> bool:
        scores = self._of_dataset(dataset, "scores")
        return "heavy_tail" in scores and bool(_cell(scores, "heavy_tail", **_keys(run)))

    def _of_dataset(self, dataset: str, file: str) -> Table:
        declared, folder = OF_A_DATASET[file], self._results / "tables" / dataset
        return self._read(declared, folder) if (folder / declared.file).exists() else {}


def _keys(run: str, prefix: str = "", axes: int = 3) -> dict[str, str]:
    return {
        prefix + axis: name for axis, name in zip(("model", "weights", "prior")[:axes], run.split("/"), strict=False)
    }


def _cell(table: Table, column: str, **keys: str) -> float | None:
    if not table:
        return None
    rows = np.flatnonzero(np.all([table[key] == value for key, value in keys.items()], axis=0))
    return float(table[column][rows[0]]) if len(rows) else None
