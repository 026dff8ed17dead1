"""Small ways to get data and models, shared by the tests."""

import json
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.load import load
from netspread.data.panel import Network, Panel
from netspread.evaluation.scores import score_table
from netspread.models.interface import Problem, build_model
from netspread.results.arrays import read_arrays, write_arrays
from netspread.weights.weights import Weights

ROOT = Path(__file__).resolve().parents[1]
EXTERNAL = ROOT.parent / "shared" / "data" / "external"
needs_external = pytest.mark.skipif(not EXTERNAL.is_dir(), reason="the external data are not beside this checkout")


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())["cases"]


@cache
def bundled(name, population=None):
    folder = ROOT / "data" / name
    spec = {"counts": "counts.csv", "population": population, "frequency": 12 if name == "meningococcal" else 52}
    if (folder / "units.csv").exists():
        spec["units"] = "units.csv"
    if (folder / "adjacency.csv").exists():
        spec["networks"] = {"adjacency": {"file": "adjacency.csv", "directed": False}}
    return load(DataSpec.model_validate(spec), folder)


def stored(value):
    """As the next job reads it."""
    with TemporaryDirectory() as folder:
        write_arrays(Path(folder, "value.arrays"), value)
        return read_arrays(Path(folder, "value.arrays"))


def network(matrix):
    """From w[source, target], or from one such matrix for each period."""
    matrix = np.asarray(matrix, dtype=float)
    stack = matrix.reshape(-1, *matrix.shape[-2:])
    source, target = np.nonzero(stack.any(axis=0))
    return Network(source, target, stack[:, source, target], 0 if matrix.ndim == 3 else None)


def panel_of(counts, **more):
    counts = np.asarray(counts, dtype=float)
    return Panel(counts, tuple(f"u{k:03}" for k in range(counts.shape[1])), **more)


def lattice(rows, columns):
    x, y = np.divmod(np.arange(rows * columns), columns)
    return 1.0 * (np.abs(x - x[:, None]) + np.abs(y - y[:, None]) == 1)


def make_model(panel, scheme=None, prior=None, family="endemic_epidemic", **keys):
    weights = Weights(WeightScheme.model_validate(scheme), panel) if scheme else None
    return build_model(
        model_spec({"family": family, **keys}), Problem(panel, weights, Prior.model_validate(prior or {}))
    )


def summary_of(model, periods=None):
    fit = model.fit(periods or model.panel.n_periods)
    assert fit.converged, fit.warnings
    return model.summarise(fit)


def column(summary, name="estimate"):
    return dict(zip(summary.estimates["parameter"].tolist(), summary.estimates[name].tolist(), strict=True))


def mean_scores(panel, forecasts):
    scores = score_table(forecasts.predictive, panel.counts[forecasts.period, forecasts.unit])
    return {name: values.mean() for name, values in scores.items()}
