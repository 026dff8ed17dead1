"""Estimates on simulated data with known truth."""

from dataclasses import replace

import numpy as np
import pytest
from epidemics import assert_recovered, by_time, by_unit, epidemic, one_way_links, weekly
from helpers import bundled, column, lattice, make_model, network, summary_of
from scipy import linalg, optimize, stats

from netspread.terms.icar import icar_basis

T, N = 400, 20
RNG = np.random.default_rng(5)
TRADE, HERDS, ADJACENT = one_way_links(N, density=0.2) ** 3, RNG.lognormal(0, 0.6, N), lattice(4, 5)
ROW, PLACE = np.divmod(np.arange(N), 5)
ORDER = np.abs(ROW - ROW[:, None]) + np.abs(PLACE - PLACE[:, None]) + np.diag(np.full(N, np.inf))
X, Y = 1000 * (ROW + RNG.uniform(-0.3, 0.3, N)), 1000 * (PLACE + RNG.uniform(-0.3, 0.3, N))
DISTANCE = np.hypot(X - X[:, None], Y - Y[:, None]) + np.diag(np.full(N, np.inf))
FULL = {"distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}
ORDERS = "(order(adjacency) == 1) + {} * (order(adjacency) == 2) + {} * (order(adjacency) == 3)"
BY_ORDER = (ORDER == 1) + 0.4 * (ORDER == 2) + 0.2 * (ORDER == 3)
# Expression, true weights, and for each parameter its start and its truth.
FORMS = {
    "power law": ("order(adjacency) ** -d", ORDER**-1.8, {"d": (1, 1.8)}),
    "free orders": (ORDERS.format("a", "b"), BY_ORDER, {"a": (0, 0.4), "b": (1, 0.2)}),
    "log orders": (ORDERS.format("exp(a)", "exp(b)"), BY_ORDER, {"a": (0, np.log(0.4)), "b": (0, np.log(0.2))}),
    "exponential": ("exp(-distance / r)", np.exp(-DISTANCE / 600), {"r": (3000, 600)}),
    "exponential rate": ("exp(-k * distance)", np.exp(-DISTANCE / 600), {"k": (0.01, 1 / 600)}),
    "gaussian": ("exp(-(distance / r) ** 2)", np.exp(-((DISTANCE / 1400) ** 2)), {"r": (100, 1400)}),
    "power kernel": ("distance ** -d", DISTANCE**-2.0, {"d": (1, 2)}),
    "gravity": (
        "source.herds ** a * target.herds ** b / distance ** c",
        HERDS[:, None] ** 0.5 * HERDS**0.8 / DISTANCE**2,
        {"a": (1, 0.5), "b": (1, 0.8), "c": (1, 2)},
    ),
    "trade power": ("trade ** p", TRADE**0.5, {"p": (1, 0.5)}),
}


def located(counts):
    panel = weekly(counts, x=by_unit(X), y=by_unit(Y), herds=by_unit(HERDS))
    return replace(panel, networks={"trade": network(TRADE), "adjacency": network(ADJACENT)})


@pytest.mark.parametrize(
    ("form", "scale"),
    [*((form, "none") for form in FORMS), ("gravity", "mean"), ("gaussian", "source"), ("power law", "target")],
)
def test_estimated_weights(form, scale):
    expression, w, parameters = FORMS[form]
    w = w / {"none": 1, "mean": w[w > 0].mean(), "source": w.sum(axis=1)[:, None], "target": w.sum(axis=0)}[scale]
    rho = 0.7 / np.abs(np.linalg.eigvals(w)).max()
    counts = epidemic(3 * T, N, endemic=0.15, own=0.2, rate=rho, w=w, size=5)
    scheme = {"expression": expression, "scale": scale, "estimate": {k: v[0] for k, v in parameters.items()}}
    summary = summary_of(make_model(located(counts), scheme, **FULL))
    assert_recovered(summary, {f"weights.{k}": v[1] for k, v in parameters.items()} | {"lambda": 0.2, "size": 5})


def test_intervals_of_a_weight_parameter_cover_as_they_claim():
    scheme, errors = {"expression": "trade ** p", "estimate": {"p": 1}}, []
    for seed in range(60):
        counts = epidemic(100, N, endemic=0.5, own=0.2, rate=0.12, w=TRADE**0.5, size=5, seed=seed)
        summary = summary_of(make_model(located(counts), scheme, **FULL))
        errors.append((column(summary)["weights.p"] - 0.5) / column(summary, "se")["weights.p"])
    assert stats.kstest(errors, "norm").pvalue > 0.01
    assert np.mean(np.abs(errors) < 1.96) >= 0.87


def test_network_that_changes():
    w = TRADE**0.5 * (np.random.default_rng(1).random((T, N, N)) < 0.5)
    counts = epidemic(T, N, own=0.2, rate=0.2, w=w, size=5)
    summary = summary_of(make_model(weekly(counts, w), "trade", **FULL))
    assert_recovered(summary, {"rho": 0.2})
    assert summary.fitted["network"][7] == pytest.approx(column(summary)["rho"] * counts[6] @ w[7])


@pytest.mark.parametrize(
    ("kind", "name", "u"),
    [
        ("geometric", "lags.ratio", stats.geom.pmf(range(1, 6), 0.4)),
        ("poisson", "lags.mean", stats.poisson.pmf(range(5), 0.6)),
    ],
)
def test_distributed_lags(kind, name, u):
    counts = epidemic(T, N, endemic=0.5, own=0.5, rate=0.08, w=ADJACENT, size=4, lags=u / u.sum())
    summary = summary_of(make_model(located(counts), "adjacency", lags={"kind": kind}, **FULL))
    assert_recovered(summary, {name: 0.6, "lambda": 0.5, "rho": 0.08})
    assert summary.tables["lags"]["weight"] == pytest.approx(u / u.sum(), abs=0.05)


def test_covariates_offsets_and_a_changing_population():
    rng = np.random.default_rng(2)
    heat, rain = rng.normal(8, 4, (T + 2, 1)), rng.normal(size=(T, N))
    people = HERDS * np.linspace(1, 4, T)[:, None]
    counts = epidemic(
        T,
        N,
        endemic=people * np.exp(-0.5 + 0.15 * np.maximum(heat[:T] - 6, 0)),
        own=np.exp(-1.5 + 0.3 * rain + 0.25 * rain * np.log(HERDS)) * HERDS**0.5,
        rate=np.exp(-3 - 0.3 * rain) / HERDS,
        w=ADJACENT,
        size=20,
    )
    panel = weekly(counts, ADJACENT, by_time(people), heat=by_time(heat, -2), rain=by_time(rain), herds=by_unit(HERDS))
    parts = {
        "ar": {"formula": "rain + rain:log(herds)", "offset": "sqrt(herds)"},
        "network": {"formula": "rain", "offset": "1 / herds"},
        "endemic": "hinge(lag(heat, 2), 6)",
    }
    summary = summary_of(make_model(panel, "trade", distribution="negbin", **parts))
    truth = {"ar.intercept": -1.5, "ar.rain": 0.3, "ar.rain:log(herds)": 0.25, "network.intercept": -3}
    truth |= {"network.rain": -0.3, "endemic.intercept": -0.5, "endemic.hinge(lag(heat, 2), 6)": 0.15}
    assert_recovered(summary, truth)
    assert summary.statistics["n_obs"] == (T - 1) * N


def test_a_lagged_covariate_without_earlier_values_delays_the_start():
    panel = weekly(epidemic(40, 3), heat=by_time(np.sin(np.arange(40))))
    assert summary_of(make_model(panel, endemic="lag(heat, 3)")).statistics["n_obs"] == 37 * 3


def test_seasons_by_unit_and_sizes_by_group():
    amplitude, angle = np.linspace(-1, 1, N), 2 * np.pi * np.arange(T)[:, None] / 52
    counts = epidemic(T, N, endemic=5 * np.exp(amplitude * np.sin(angle)), own=0.2, size=np.where(ROW < 2, 2, 9))
    panel = weekly(counts, zone=by_unit(np.where(ROW < 2, "north", "south")))
    keys = {"distribution": "negbin", "dispersion": "zone", "ar": "1", "endemic": "1 + unit:season(1)"}
    summary = summary_of(make_model(panel, **keys))
    assert_recovered(summary, {"size.zone[north]": 2, "size.zone[south]": 9})
    assert_recovered(summary, {f"endemic.unit[{u}]:sin1": a for u, a in zip(panel.units, amplitude, strict=True)}, 0.4)
    season = summary.tables["seasonality"]
    [peak] = season["factor"][(season["unit"] == "u019") & (season["t"] == 13)]
    assert peak == pytest.approx(np.exp(column(summary)["endemic.unit[u019]:sin1"]))


# Two separate lattices and three islands.
PIECES = linalg.block_diag(lattice(7, 7), lattice(4, 7), np.zeros((3, 3)))
ICAR_COVARIANCE = np.linalg.pinv(np.diag(np.maximum(PIECES.sum(axis=1), 1)) - PIECES, hermitian=True, rtol=1e-9)


def test_icar_basis_has_the_covariance_of_the_intrinsic_model():
    basis = icar_basis(weekly(np.zeros((2, 80)), np.triu(PIECES) * 7), "trade")
    assert basis.shape == (80, 78)
    assert basis @ basis.T == pytest.approx(ICAR_COVARIANCE, abs=1e-9)


@pytest.mark.parametrize("kind", ["iid", "icar", "icar+iid"])
def test_random_intercepts_have_the_restricted_likelihood_variances_of_the_true_effects(kind):
    """Counts this large show the effects almost exactly, so that a normal model of those is the answer."""
    rng, covariances = np.random.default_rng(1), {"iid": np.eye(80), "icar": ICAR_COVARIANCE}

    def covariance(log_sd):
        return sum(np.exp(2 * x) * covariances[part] for x, part in zip(log_sd, kind.split("+"), strict=True))

    truth = np.log([{"iid": 0.4, "icar": 0.8}[part] for part in kind.split("+")])
    effect = rng.multivariate_normal(np.zeros(80), covariance(truth), method="eigh")
    contrasts = linalg.null_space(np.ones((1, 80)))

    def loss(log_sd):
        normal = stats.multivariate_normal(cov=contrasts.T @ covariance(log_sd) @ contrasts, allow_singular=True)
        return -normal.logpdf(effect @ contrasts)

    expected = np.exp(optimize.minimize(loss, truth, method="Nelder-Mead").x)
    panel = weekly(epidemic(80, 80, endemic=500 * np.exp(effect)), PIECES)
    summary = summary_of(make_model(panel, endemic={"random": kind}, graph="trade"))
    found = summary.tables["random_effects"]["estimate"].reshape(-1, 80).sum(axis=0)
    assert found - found.mean() == pytest.approx(effect - effect.mean(), abs=0.05)
    assert [column(summary)[f"endemic.sd_{part}"] for part in kind.split("+")] == pytest.approx(expected, rel=0.02)
    assert summary.statistics["aic"] is None


def test_correlated_intercepts():
    effects = np.random.default_rng(1).multivariate_normal([0, 0], [[0.09, -0.09], [-0.09, 0.25]], 80).T
    counts = epidemic(T, 80, endemic=np.exp(effects[1]), own=0.4 * np.exp(effects[0]), size=10)
    keys = dict.fromkeys(("ar", "endemic"), {"random": "correlated"})  # noqa: RUF024
    estimate = column(summary_of(make_model(weekly(counts), distribution="negbin", **keys)))
    assert [estimate["ar.sd_iid"], estimate["endemic.sd_iid"]] == pytest.approx(effects.std(axis=1), rel=0.1)
    assert estimate["correlation.ar.endemic"] == pytest.approx(np.corrcoef(effects)[0, 1], abs=0.1)


@pytest.mark.parametrize("kind", ["correlated", "icar", "icar+iid"])
def test_random_intercepts_in_every_part_converge_on_sparse_counts(kind):
    parts = {"ar": {"random": kind}, "network": {"random": kind}, "endemic": {"formula": "season(1)", "random": kind}}
    scheme = {"expression": "adjacency", "scale": "source"}
    assert make_model(bundled("measles", "population"), scheme, distribution="negbin", **parts).fit(104).converged
