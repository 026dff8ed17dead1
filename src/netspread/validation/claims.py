"""The published numbers, each with the run that recomputes it."""

import csv
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from netspread.errors import InputError, located, suggestion
from netspread.validation.statuses import DIFFERS, NEEDS_DATA

EXPECTATIONS = ("reproduces", DIFFERS, NEEDS_DATA)
PUBLISHED = ["source", "dataset", "model", "quantity", "published", "tolerance", "expected", "recomputed", "note"]
SAME_AS = "same_as"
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
    **{f"{name} {end}": ("estimates", end) for name in ("lambda", "rho") for end in ("lower", "upper")},
    **{name: ("scores", name) for name in ("ses", "logs", "rps")},
    "mean squared error of square roots": ("scores", "ses_sqrt"),
    **{f"coverage of upper {level}% limit": ("scores", f"coverage_{level}") for level in (90, 95, 99)},
    "score regression intercept": ("calibration", "intercept"),
    "score regression slope": ("calibration", "slope"),
    "score regression p": ("calibration", "p_value"),
    "likelihood ratio p": ("likelihood_ratios", "p_value"),
    **{f"{name} permutation p": ("comparisons", "p_value") for name in ("ses", "logs", "rps")},
    **{
        f"network {name}": ("networks", name) for name in ("pairs", "zeros", "min", "q1", "median", "mean", "q3", "max")
    },
}
_OF_SQUARED_ERRORS = ("ses", "mean squared error of square roots", "ses permutation p")
Row = dict[str, str]


class Lookup(NamedTuple):
    """Where a number lies among a dataset's results.

    `null_run` is the other run of a test. `parameter` names a row of the estimates, or the network to describe.
    """

    quantity: str
    run: str
    null_run: str = ""
    parameter: str = ""

    @property
    def table(self) -> str:
        return QUANTITIES[self.quantity][0]

    @property
    def is_test_of_two(self) -> bool:
        return self.table in ("comparisons", "likelihood_ratios")

    @property
    def rests_on_moments(self) -> bool:
        """On the forecasts' means or variances, which a far tail can decide."""
        return self.table == "calibration" or self.quantity in _OF_SQUARED_ERRORS

    @property
    def runs(self) -> list[str]:
        """All that the number needs. A null model is fitted by maximum likelihood, and so has no prior."""
        if self.null_run and self.table == "likelihood_ratios":
            return [self.run, "/".join([*self.null_run.split("/"), "none"][:2]) + "/none"]
        return [self.run, self.null_run] if self.table == "comparisons" else [self.run]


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
    def differs(self) -> bool:
        """Known not to come out. That can be plain even before the data are there."""
        return self.expected == DIFFERS or (self.expected == NEEDS_DATA and bool(self.row.get("recomputed")))

    @property
    def lookup(self) -> Lookup:
        return Lookup(self.row["quantity"], self.run, self.null_run, self.parameter)

    @property
    def runs(self) -> list[str]:
        return self.lookup.runs


def read_claims(published: Path, mapping: Path) -> list[Claim]:
    runs: dict[tuple[str, str], Row] = {}
    for line, row in _rows(mapping, MAPPING):
        if row["run"].count("/") != 2 or runs.setdefault((row["dataset"], row["model"]), row) is not row:
            raise InputError(f"{mapping} row {line}: give each model once, with its run as model/weights/prior")
    claims, rows = [], _rows(published, PUBLISHED, optional=SAME_AS)
    counted = {_identity(row, "model") for _, row in rows if not row.get(SAME_AS)}
    for line, row in rows:
        with located(f"{published} row {line}"):
            for key, known in (("quantity", QUANTITIES), ("expected", EXPECTATIONS)):
                if row[key] not in known:
                    raise InputError(f"unknown {key} '{row[key]}'; {suggestion(row[key], known)}")
            if (row["dataset"], row["model"]) not in runs:
                raise InputError(f"{mapping} names no run for '{row['model']}' of {row['dataset']}")
            if row.get(SAME_AS) and _identity(row, SAME_AS) not in counted:
                raise InputError(f"{SAME_AS}: no other row counts this number under the model '{row[SAME_AS]}'")
            if row["recomputed"]:
                _number(row, "recomputed")
            link = runs[row["dataset"], row["model"]]
            value, tolerance = _number(row, "published"), _number(row, "tolerance")
            claim = Claim(row, value, tolerance, link["run"], link["null_run"], link["parameter"])
            if any(run.count("/") != 2 for run in claim.runs):
                raise InputError(f"{mapping} must give '{row['model']}' a null_run, as model/weights/prior")
            claims.append(replace(claim, target=_number(row, "recomputed")) if claim.differs else claim)
    return claims


def _identity(row: Row, model: str) -> tuple[str, ...]:
    return tuple(row[key] for key in ("source", "dataset", model, "quantity", "published"))


def _rows(path: Path, columns: list[str], optional: str | None = None) -> list[tuple[int, Row]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *lines = list(csv.reader(file)) or [[]]
    except (UnicodeDecodeError, csv.Error):
        raise InputError(f"{path}: save this table as CSV in UTF-8") from None
    if sorted(name for name in header if name != optional) != sorted(columns) or not any(lines):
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
