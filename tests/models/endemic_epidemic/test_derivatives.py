"""The analytic gradient and information against finite differences, and the value against a dense formula."""

import numpy as np
import pytest
from epidemics import by_time, by_unit, epidemic, log_likelihood, one_way_links, weekly
from helpers import make_model

from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.random_effects import penalised
from netspread.models.endemic_epidemic.start import starting_values
from netspread.numerics import bordered as arrow
from netspread.numerics.bordered import Inverse

T, N = 30, 5
RNG = np.random.default_rng(3)
W = one_way_links(N, density=0.6)
COUNTS = epidemic(T, N, own=0.3, rate=0.1, w=W, size=3)
COUNTS[11, 2] = np.nan
COLUMNS = {
    "rain": by_time(RNG.normal(size=(T, N))),
    "heat": by_time(RNG.normal(size=T)),
    "herds": by_unit(RNG.uniform(1, 3, N)),
    "zone": by_unit(list("aabbb")),
    "x": by_unit(RNG.uniform(0, 3, N)),
    "y": by_unit(RNG.uniform(0, 3, N)),
}
STATIC, CHANGING = weekly(COUNTS, W, **COLUMNS), weekly(COUNTS, W * RNG.uniform(0, 2, (T, N, N)), **COLUMNS)
ALL = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}
IDENTITY = {"formula": "1 + herds", "link": "identity", "offset": "herds"}
GRAVITY = {"expression": "source.herds**a * target.herds**b / distance**c", "estimate": {"a": 1, "b": 0.5, "c": 1}}
POWER = {"expression": "trade ** p", "estimate": {"p": 0.7}}
CASES = {
    "poisson": ("trade", {"distribution": "poisson"}),
    "covariates": ("trade", {"ar": "rain + heat", "network": "herds * heat", "endemic": "zone + lag(rain):heat"}),
    "by unit": ("trade", {"ar": "unit", "network": "0 + unit:rain", "endemic": "0 + unit + unit:season(1)"}),
    "identity": (POWER, {"ar": IDENTITY, "network": IDENTITY, "endemic": IDENTITY, "lags": {"kind": "geometric"}}),
    "size by unit": ("trade", {"dispersion": "unit"}),
    "size by group": ("trade", {"dispersion": "zone"}),
    "poisson lags": (GRAVITY, {"lags": {"kind": "poisson", "max": 3}}),
    "given lags": ("trade", {"lags": {"weights": [2, 0, 1]}}),
    "lags by part": (POWER, {"ar": {"lags": {"kind": "free", "max": 3}}, "network": {"lags": {"kind": "poisson"}}}),
    "zero": (POWER, {"zero": {"formula": "lag(count, 1) + herds", "random": "iid"}, "size": "heat"}),
    "zero, poisson": ("trade", {"zero": "1", "distribution": "poisson"}),
    "kernel": ({"expression": "exp(-(distance / r)**2) + sqrt(a * trade)", "estimate": {"r": 2, "a": 1}}, {}),
    "functions": ({"expression": "log1p(trade * a) / (abs(b) + log(2 + a))", "estimate": {"a": 1, "b": -2}}, {}),
    **{f"scale {scale}": (GRAVITY | {"scale": scale}, {}) for scale in ("mean", "source", "target")},
    "changing": (POWER | {"scale": "source"}, {"lags": {"kind": "geometric"}}),
    "size formula": (POWER, {"size": "log1p(lag(count, 1)) + heat + herds + unit:rain"}),
    "size by a unit's column": ("trade", {"size": "log(herds)"}),
    "past counts": ("trade", {"ar": "heat:log1p(decaying_sum(count, 4))", "endemic": "I(lag(count, 2) > 0)"}),
    "period effect": (POWER, {"network": {"formula": "0 + unit + rain", "period_effect": "iid"}, "size": "heat"}),
    "autoregressive": ("trade", {"ar": {"period_effect": "ar1", "random": "iid"}, "endemic": {"random": "icar"}}),
    "random": (
        POWER,
        {"ar": {"random": "correlated"}, "network": {"random": "icar+iid"}, "endemic": {"random": "correlated"}},
    ),
}


def dense(matrix, size):
    return np.array([matrix @ row for row in np.eye(size)])


def differences(function, x, step=1e-5):
    return np.array([(function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(len(x))])


def case(name):
    scheme, keys = CASES[name]
    model = make_model(CHANGING if name == "changing" else STATIC, scheme, graph="trade", **ALL | keys)
    x = starting_values(model.count_model.observations, T)
    return model, x + np.random.default_rng(1).uniform(0, 0.1, len(x))


@pytest.mark.parametrize(("name", "barrier"), [*((name, 0) for name in CASES), ("identity", 0.3)])
def test_gradient_and_information(name, barrier):
    model, x = case(name)
    likelihood, precision = (
        Likelihood(model.count_model.observations, T, barrier),
        model.count_model.penalty.precision(model.count_model.penalty.start)[0],
    )

    def objective(x):
        return penalised(likelihood(x), x, precision)

    at = objective(x)
    assert at.gradient == pytest.approx(differences(lambda x: objective(x).value, x), rel=1e-6, abs=1e-5)
    hessian = differences(lambda x: objective(x).gradient, x)
    assert dense(at.information, len(x)) == pytest.approx(-hessian, rel=1e-6, abs=1e-5)
    assert likelihood.value_and_gradient(x)[1] == pytest.approx(likelihood(x).gradient)


def test_value_is_the_sum_over_cells():
    counts = np.nan_to_num(COUNTS)
    model = make_model(weekly(counts, W, **COLUMNS), POWER, **ALL | {"endemic": "rain", "lags": {"kind": "poisson"}})
    values = {"ar.intercept": -1, "network.intercept": -2, "endemic.intercept": 0.5, "endemic.rain": 0.3}
    values |= {"size": np.log(3), "weights.p": 0.5, "lags.mean": np.log(1.5)}
    u = np.array([1, 1.5, 1.5**2 / 2, 1.5**3 / 6, 1.5**4 / 24])
    past = sum(u[k] * counts[4 - k : T - 1 - k] for k in range(5)) / u.sum()
    mean = np.exp(-1) * past + np.exp(-2) * past @ np.sqrt(W) + np.exp(0.5 + 0.3 * COLUMNS["rain"].values[5:])
    x = np.array([values[name] for name in model.count_model.structure.layout.names])
    assert Likelihood(model.count_model.observations, T)(x).value == pytest.approx(
        log_likelihood(counts[5:], mean, 3), rel=1e-12
    )


@pytest.mark.parametrize("small", [100, 0])
def test_inverse_through_the_schur_complement(small, monkeypatch):
    monkeypatch.setattr(arrow, "_SMALL", small)
    model, x = case("by unit")
    matrix = Likelihood(model.count_model.observations, T)(x).information.plus_diagonal(np.full(len(x), 500.0))
    inverse, expected = Inverse(matrix), np.linalg.inv(dense(matrix, len(x)))
    roots = np.array([inverse.root_times(row) for row in np.eye(len(x))])
    assert dense(inverse, len(x)) == pytest.approx(expected)
    assert roots.T @ roots == pytest.approx(expected)
    assert inverse.blocks().diagonal() == pytest.approx(expected.diagonal())
    assert inverse.log_determinant == pytest.approx(-np.linalg.slogdet(expected)[1])


@pytest.mark.parametrize("name", ["random", "period effect", "autoregressive"])
def test_score_of_the_variances(name):
    model, x = case(name)
    penalty, at = model.count_model.penalty, Likelihood(model.count_model.observations, T)(x)
    spread = penalty.start + np.linspace(-1.5, -0.3, len(penalty.start))
    information = at.information.plus_diagonal(np.full(len(x), 200.0))
    at = type(at)(at.value, at.gradient, information)

    def marginal(spread):
        precision, log_determinant = penalty.precision(spread)
        whole = dense(penalised(at, x, precision).information, len(x))
        return (log_determinant - x @ (precision @ x) - np.linalg.slogdet(whole)[1]) / 2

    covariance = Inverse(penalised(at, x, penalty.precision(spread)[0]).information).blocks()
    score = penalty.score_and_information(spread, x, covariance)[0]
    assert score == pytest.approx(differences(marginal, spread), abs=1e-6)
