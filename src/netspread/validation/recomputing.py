"""Find each published number in the study's own results, and judge it."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from netspread.arrays import Table
from netspread.results.catalogue import OF_A_DATASET, OF_A_RUN
from netspread.results.files import read_json
from netspread.results.table import ResultTable
from netspread.validation.claims import QUANTITIES, Claim
from netspread.validation.omissions import Scope
from netspread.validation.statuses import DIFFERS, FAILED, REPRODUCED


def recomputed(claims: list[Claim], scope: Scope, results: Path) -> Table:
    """The rows of validation.csv."""
    read = cache(lambda declared, folder: declared.read(folder / declared.file))
    rows = []
    for claim in claims:
        value = None
        if omission := scope.omission(claim):
            status, reason = omission.status, omission.reason
        elif (value := _value(claim, results, read)) is None:
            status, reason = FAILED, f"{claim.run} did not converge, or has no such result"
        else:
            status, reason = judge(claim, value)
        numbers = {key: float(claim.row[key] or "nan") for key in ("published", "tolerance", "recomputed")}
        found = {"run": claim.run, "value": np.nan if value is None else float(value)}
        rows.append(claim.row | numbers | found | {"status": status, "reason": reason})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def judge(claim: Claim, value: float) -> tuple[str, str]:
    """The status of a recomputed value, and the reason for it."""
    gap = abs(value - claim.target)
    if not gap <= claim.tolerance:
        return FAILED, f"{value:.6g} is {gap:.3g} from {claim.target:g}, and the tolerance is {claim.tolerance:g}"
    return DIFFERS if claim.expected == DIFFERS else REPRODUCED, claim.row["note"]


def _value(claim: Claim, results: Path, read: Callable[[ResultTable, Path], Table]) -> float | None:
    quantity = claim.row["quantity"]
    file, column = QUANTITIES[quantity]
    model, weights, prior = claim.run.split("/")
    of_run, of_dataset = results / "runs" / claim.dataset / claim.run, results / "tables" / claim.dataset
    if not (of_run / "fit.json").exists() or not (of_dataset / "runs.csv").exists():
        return None  # its job crashed
    fit = read_json(of_run / "fit.json")
    if not fit["converged"]:
        return None
    if file == "fit":
        return fit.get(column)
    if file == "estimates":
        return _cell(read(OF_A_RUN[file], of_run), column, parameter=claim.parameter or quantity.split()[0])
    keys = {"prior": prior}
    if file == "likelihood_ratios":
        keys = dict(zip(("null_model", "null_weights"), claim.null_run.split("/"), strict=False))
    return _cell(read(OF_A_DATASET[file], of_dataset), column, model=model, weights=weights, **keys)


def _cell(table: Table, column: str, **keys: str) -> float | None:
    rows = np.flatnonzero(np.all([table[key] == value for key, value in keys.items()], axis=0))
    return float(table[column][rows[0]]) if len(rows) else None
