"""The intervals of the weights' parameters stay among possible values. All data are simulated."""

import numpy as np
import pytest
from helpers import column, lattice, make_model, network, panel_of, summary_of

from netspread.config.weights import WeightScheme
from netspread.data.panel import Column
from netspread.models.endemic_epidemic.maximum_likelihood.model import _parameter_draws
from netspread.models.estimates import wald_row
from netspread.models.weight_limits import with_possible_limits
from netspread.weights.weights import Weights


def world(seed):
    rng, (x, y) = np.random.default_rng(seed), np.divmod(np.arange(9.0), 3)
    w = np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 3) * (1 - np.eye(9))
    counts = [np.full(9, 5)]
    for _ in range(39):
        counts.append(rng.poisson(2 + 0.6 * counts[-1] / w.sum(axis=1) @ w))
    columns = {"x": Column(x[None]), "y": Column(y[None])}
    return panel_of(counts, columns=columns, networks={"near": network(lattice(3, 3))})


ON_LOG_SCALE = (0.5 * np.exp(-3.92), 0.5 * np.exp(3.92))


@pytest.mark.parametrize(
    ("expression", "limits"),
    [
        ("exp(-distance / p)", ON_LOG_SCALE),
        ("near + exp(-distance / p)", ON_LOG_SCALE),
        ("exp(-(distance / p) ** 2)", ON_LOG_SCALE),
        ("1 / (p ** 2 + distance ** 2)", ON_LOG_SCALE),
        ("1 + p * near", (-1, 2.46)),
        ("near + p * (distance > 1)", (0, 2.46)),
        ("p * near + (1 - p) * (distance > 1)", (0, 1)),
        ("distance ** -p", (-1.46, 2.46)),
    ],
)
def test_the_limits_of_a_half_with_a_standard_error_of_one(expression, limits):
    weights = Weights(WeightScheme(expression=expression, estimate={"p": 0.5}), world(1))
    other = wald_row("endemic.t", 0.5, 1.0)
    rows = with_possible_limits([other, wald_row("weights.p", 0.5, 1.0)], ["weights.p"], weights)
    assert rows[0] == other and rows[1][:3] == ("weights.p", 0.5, 1.0)
    assert rows[1][3:] == pytest.approx(limits, rel=1e-3)


KERNEL = {"expression": "exp(-distance / range)", "estimate": {"range": 1}, "scale": "source"}


def test_a_vague_range_has_positive_limits_and_draws():
    model = make_model(world(1), KERNEL, network="1", endemic="1")
    estimate, se, lower = (column(summary_of(model, 20), name)["weights.range"] for name in ("estimate", "se", "lower"))
    assert estimate - 1.96 * se < 0 < lower < estimate
    drawn = _parameter_draws(model.count_model, model.fit(20), 1000, np.random.default_rng(1))
    assert drawn[:, model.count_model.structure.layout.names.index("weights.range")].min() > 0


def test_the_latent_model_has_no_negative_range():
    model = make_model(world(1), KERNEL, family="latent_ar", network=True)
    assert column(summary_of(model), "lower")["weights.range"] >= 0
