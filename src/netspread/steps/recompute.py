"""Find each published number in the study's own results, and judge it."""

import csv
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from netspread.arrays import Table
from netspread.errors import InputError, located, suggestion
from netspread.evaluation.published import DIFFERS, EXPECTATIONS, FAILED, NEEDS_DATA, Published, judge
from netspread.results.catalogue import OF_A_DATASET, OF_A_RUN
from netspread.results.files import read_json
from netspread.results.study_tables import VALIDATION
from netspread.results.table import ResultTable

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


def read_claims(published: Path, mapping: Path) -> list[tuple[Row, Published, Row]]:
    """Each published row, its numbers, and the row of the mapping that names its run."""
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
            number = Published(target, _number(row, "tolerance"), row["expected"], row["note"])
        claims.append((row, number, runs[row["dataset"], row["model"]]))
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
        if np.isfinite(value := float(row[key])):
            return value
    except ValueError:
        pass
    raise InputError(f"{key} is '{row[key]}', not a number")


@cache
def _table(declared: ResultTable, folder: Path) -> Table:
    return declared.read(folder / declared.file)


def _cell(declared: ResultTable, folder: Path, column: str, **keys: str) -> float | None:
    table = _table(declared, folder)
    rows = np.flatnonzero(np.all([table[key] == value for key, value in keys.items()], axis=0))
    return float(table[column][rows[0]]) if len(rows) else None


def _value(results: Path, quantity: str, link: Row) -> float | None:
    file, column = QUANTITIES[quantity]
    model, weights, prior = link["run"].split("/")
    folder, table = results / "runs" / link["dataset"] / link["run"], results / "tables" / link["dataset"]
    if not (folder / "fit.json").exists() or not (table / "runs.csv").exists():
        return None  # its job crashed
    fit = read_json(folder / "fit.json")
    if not fit["converged"]:
        return None
    if file == "fit":
        return fit.get(column)
    if file == "estimates":
        return _cell(OF_A_RUN[file], folder, column, parameter=link["parameter"] or quantity.split()[0])
    keys = {"prior": prior}
    if file == "likelihood_ratios":
        keys = dict(zip(("null_model", "null_weights"), link["null_run"].split("/"), strict=False))
    return _cell(OF_A_DATASET[file], table, column, model=model, weights=weights, **keys)


def main(given: SimpleNamespace) -> None:
    runs, skipped = given.settings["runs"], given.settings["skipped"]
    rows = []
    tables = [given.root / given.settings["tables"][key][0] for key in ("published", "runs")]
    for row, number, link in read_claims(*tables):
        dataset, value = row["dataset"], None
        if awaited := skipped.get(dataset) or skipped.get(f"{dataset}/{link['run'].split('/')[1]}"):
            status = NEEDS_DATA if number.expected == NEEDS_DATA else FAILED
            reason = f"waits for {', '.join(awaited)}"
        elif dataset not in runs:
            status, reason = NEEDS_DATA, f"the config has no dataset {dataset}"
        elif link["run"] not in runs[dataset]:
            status, reason = FAILED, f"the config has no run {link['run']}"
        elif (value := _value(given.results, row["quantity"], link)) is None:
            status, reason = FAILED, f"{link['run']} did not converge, or has no such result"
        else:
            status, reason = judge(number, value)
        numbers = {key: float(row[key] or "nan") for key in ("published", "tolerance", "recomputed")}
        found = {"run": link["run"], "value": np.nan if value is None else float(value)}
        rows.append(row | numbers | found | {"status": status, "reason": reason})
    VALIDATION.write(given.table, {name: np.array([row[name] for row in rows]) for name in rows[0]})
