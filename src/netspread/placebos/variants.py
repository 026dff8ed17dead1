"""Would another choice have changed it? The test of `links`, repeated for each variant in weights/variation.py."""

from collections.abc import Iterator

import numpy as np

from netspread.arrays import Array
from netspread.data.sparse import SparseRows
from netspread.models.interface import Problem
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.findings import Finding, Obstacle
from netspread.placebos.tuning import parameter_choices
from netspread.weights.variation import varied
from netspread.weights.weights import Weights

# Of counts and weights together, times the values tried for estimated parameters.
LARGEST_UNASKED = 500_000
_TOO_LARGE = Obstacle("too_large", "its tests are too large to repeat unasked; set evidence: {variants: true}")


def variant_findings(test: PlaceboTest, placebos: int, seed: int, at_any_size: bool = False) -> dict[str, Finding]:
    """By variant, but not with uniform weights. If all are skipped, one finding under the name "" says why."""
    weights = test.weights
    size = (test.panel.counts.size + weights.unscaled().value.size) * len(parameter_choices(weights))
    if size > LARGEST_UNASKED and not at_any_size:
        return {"": Finding.untested("links", _TOO_LARGE)}
    found = {
        name: test.with_weights(variant).findings(placebos, seed, only=["links"])[0]
        for name, variant in variants(weights)
    }
    return {name: finding for name, finding in found.items() if finding.code not in ("uniform_weights", "star")}


def variants(weights: Weights) -> Iterator[tuple[str, Weights]]:
    """Those that differ from the scheme by more than a constant factor, at some value of its parameters."""
    choices = parameter_choices(weights)
    for name, scheme, panel in varied(weights):
        variant = Problem(panel).weights_for(scheme)
        if not all(_alike(weights, variant, parameters) for parameters in choices):
            yield name, variant


def _alike(one: Weights, other: Weights, parameters: Array) -> bool:
    (cells, shares), (other_cells, other_shares) = (_shares(each, parameters) for each in (one, other))
    return np.array_equal(cells, other_cells) and bool(np.abs(shares - other_shares).sum() < 1e-9)


def _shares(weights: Weights, parameters: Array) -> tuple[Array, Array]:
    """The cells (period, source, target) with a weight between two units, and each one's share of their sum."""
    rows = SparseRows.of(
        weights.window(weights.at(parameters[: len(weights.names)]).value, weights.periods or range(1))
    ).nonzero()
    source, target = weights.source[rows.column], weights.target[rows.column]
    between = source != target
    cells = (rows.row.astype(np.int64) * weights.n_units + source) * weights.n_units + target
    return cells[between], rows.value[between] / rows.value[between].sum()
