"""The published numbers, each with the run that recomputes it."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from netspread.errors import InputError, located, suggestion
from netspread.validation.statuses import DIFFERS, NEEDS_DATA

EXPECTATIONS = ("reproduces", DIFFERS, NEEDS_DATA)
PUBLISHED = ["source", "dataset", "model", "quantity", "published", "tolerance", "expected", "recomputed", "note"]
MAPPING = ["dataset", "model", "run", "null_run", "parameter"]
# Quantity -> the file that holds it, and its key or column there.
QUANTITIES = {
    "loglik": ("fit", "loglik"),
    "residual df": ("fit", "residual_df"),
    "parameters": ("fit", "n_parameters"),
    "spectral radius": ("fit", "spectral_radius"),
    "effective parameters": ("fit", "effective_parameters"),
    **dict.fromkeys(("lambda", "rho", "size"), ("estimates", "estimate")),
    **{f"{name} se": ("estimates", "se") for name in ("lambda", "rho", "size")},
    **{name: ("scores", name) for name in ("ses", "logs", "rps")},
    "mean squared error of square roots": ("scores", "ses_sqrt"),
    **{f"coverage of upper {level}% limit": ("scores", f"coverage_{level}") for level in (90, 95, 99)},
    "score regression intercept": ("calibration", "intercept"),
    "score regression slope": ("calibration", "slope"),
    "score regression p": ("calibration", "p_value"),
    "likelihood ratio p": ("likelihood_ratios", "p_value"),
}
Row = dict[str, str]


@dataclass(frozen=True)
class Claim:
    """A published number, with its `row` as written. `null_run` and `parameter` are empty where they are not needed.

    `target` is the published value or, where that is known not to come out, an independent recomputation.
    """

    row: Row
    target: float
    tolerance: float
    run: str
    null_run: str
    parameter: str

    @property
    def dataset(self) -> str:
        return self.row["dataset"]

    @property
    def expected(self) -> str:
        return self.row["expected"]

    @property
    def runs(self) -> list[str]:
        """All that the number needs. A null model is fitted by maximum likelihood, and so has no prior."""
        if QUANTITIES[self.row["quantity"]][0] != "likelihood_ratios" or not self.null_run:
            return [self.run]
        return [self.run, "/".join([*self.null_run.split("/"), "none"][:2]) + "/none"]


def read_claims(published: Path, mapping: Path) -> list[Claim]:
    runs: dict[tuple[str, str], Row] = {}
    for line, row in _rows(mapping, MAPPING):
        if row["run"].count("/") != 2 or runs.setdefault((row["dataset"], row["model"]), row) is not row:
            raise InputError(f"{mapping} row {line}: give each model once, with its run as model/weights/prior")
    claims = []
    for line, row in _rows(published, PUBLISHED):
        with located(f"{published} row {line}"):
            for key, known in (("quantity", QUANTITIES), ("expected", EXPECTATIONS)):
                if row[key] not in known:
                    raise InputError(f"unknown {key} '{row[key]}'; {suggestion(row[key], known)}")
            if (row["dataset"], row["model"]) not in runs:
                raise InputError(f"{mapping} names no run for '{row['model']}' of {row['dataset']}")
            for key in ("published", "recomputed") if row["recomputed"] else ("published",):
                _number(row, key)
            target = _number(row, "recomputed" if row["expected"] == DIFFERS else "published")
            link = runs[row["dataset"], row["model"]]
            claims.append(
                Claim(row, target, _number(row, "tolerance"), link["run"], link["null_run"], link["parameter"])
            )
    return claims


def _rows(path: Path, columns: list[str]) -> list[tuple[int, Row]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *lines = list(csv.reader(file)) or [[]]
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path}: save this table as CSV in UTF-8") from None
    if sorted(header) != sorted(columns) or not any(lines):
        raise InputError(f"{path}: needs the header {','.join(columns)} and at least one row")
    rows = [(line, cells) for line, cells in enumerate(lines, 2) if any(cells)]
    for line, cells in rows:
        if len(cells) != len(header):
            raise InputError(f"{path} row {line}: has {len(cells)} cells, and the header has {len(header)}")
    return [(line, dict(zip(header, map(str.strip, cells), strict=True))) for line, cells in rows]


def _number(row: Row, key: str) -> float:
    try:
        if math.isfinite(value := float(row[key])):
            return value
    except ValueError:
        pass
    raise InputError(f"{key} is '{row[key]}', not a number")
