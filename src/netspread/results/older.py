"""Results from before runs.csv and evidence.csv had a column `code`. Only here is a sentence read.

The phrases are those that releases have written, so they stay as they are when today's wording changes.
"""

import numpy as np

from netspread.arrays import Table

_OPENINGS_OF_NOTES = {
    "placebo networks need at least": "too_few_units",
    "there are no cases": "no_cases",
    "no unit has more than one case": "individuals",
    "the test is limited to": "too_large",
    "a model with lag 0": "same_period",
    "the test needs": "too_few_periods",
    "the model of the test cannot be fitted": "no_fit",
    "its model has no fit": "no_fit",
    "some units have no coordinates": "no_coordinates",
    "the weights are a function of distance": "distance_only",
    "the scheme is flat": "uniform_weights",
    "its test crashed": "crashed",
}


def with_codes(name: str, table: Table) -> Table:
    """A dataset's table of this name, with the column `code` if today's has one."""
    if "code" in table or name not in ("runs", "evidence"):
        return table
    if name == "runs":
        codes = list(map(_code_of_run, table["converged"].tolist(), table["warnings"].tolist()))
    else:
        codes = list(map(_code_of_note, table["note"].tolist()))
    return table | {"code": np.array(codes, dtype=str)}


def _code_of_run(converged: bool, warnings: str) -> str:
    if not converged:
        return "crashed" if warnings.startswith("crashed: ") else "not_converged"
    return "no_forecasts" if warnings.endswith("not ranked: no held-out count could be forecast") else ""


def _code_of_note(note: str) -> str:
    return next((code for opening, code in _OPENINGS_OF_NOTES.items() if note.startswith(opening)), "")
