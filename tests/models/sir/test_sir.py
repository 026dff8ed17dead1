"""The SIR family against the final-size equation, exact small cases, and simulations with known truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import EXTERNAL, column, make_model, needs_external, network, panel_of, stored, summary_of
from scipy import optimize, special, stats
from studies import write_study

from netspread.cli import main
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.sources import DataSpec
from netspread.config.unused import unread_prior_keys
from netspread.data.load import load
from netspread.data.panel import Column
from netspread.errors import InputError
from netspread.models.forecasting import rolling_forecasts
from netspread.models.sir.dynamics import Dynamics, gillespie, solve

SIZES = np.array([20_000.0, 8000, 30_000])
ROADS = np.array([[0, 4.0, 0], [0.5, 0, 1], [2, 0, 0]])


def dynamics(beta, gamma, population, coupling=None):
    rates = [np.array([[rate]]) for rate in (beta, gamma, 0.0)]
    return Dynamics(*rates, np.array(population), None if coupling is None else lambda _: coupling[None])


def curves(beta, gamma, sizes, first, periods, coupling=0.0):
    """Incidence and prevalence by small midpoint steps."""

    def flows(s, i):
        return s * beta * (i / sizes + (np.reshape(i / sizes, (-1, 1)) * coupling).sum(axis=0)), gamma * i

    s, i, states, dt = np.atleast_1d(sizes - first), np.atleast_1d(first), [], 0.02
    for _ in range(periods + 1):
        states.append((s, i))
        for _ in range(50):
            new, gone = flows(s, i)
            new, gone = flows(s - dt / 2 * new, i + dt / 2 * (new - gone))
            s, i = s - dt * new, i + dt * (new - gone)
    s, i = np.array(states).transpose(1, 0, 2)
    return -np.diff(s, axis=0), i[1:]


def sir(counts, sizes, scheme=None, roads=ROADS, **keys):
    panel = panel_of(counts, population=Column(np.atleast_2d(sizes)), networks={"roads": network(roads)})
    return make_model(panel, scheme, family="sir", network=bool(scheme), **keys)


@cache
def coupled_counts():
    incidence, _ = curves(0.8, 0.4, SIZES, np.array([10.0, 0, 0]), 40, 0.02 * np.sqrt(ROADS))
    return 1.0 * np.random.default_rng(1).poisson(0.5 * incidence)


@cache
def school_counts():
    return 1.0 * np.random.default_rng(2).negative_binomial(20, 20 / (20 + curves(1.0, 0.3, 5000.0, 4.0, 30)[1]))


def assert_recovered(summary, truths):
    estimate, se = column(summary), column(summary, "se")
    for name, truth in truths.items():
        assert abs(estimate[name] - truth) < 3 * se[name] < 1.5 * truth, name


@pytest.mark.parametrize("r0", [0.7, 1.5, 4.0])
def test_the_equations_end_at_the_final_size(r0):
    course = solve(dynamics(r0 / 2, 0.5, [1e6]), np.array([[1e6 - 10]]), np.array([[10.0]]), 400)
    escaped = -special.lambertw(-r0 * (1 - 1e-5) * np.exp(-r0)).real / r0
    assert course.infections.sum() == pytest.approx(1e6 * (1 - escaped) - 10, rel=1e-6)


def test_coupled_equations_conserve_each_population_and_end_at_their_final_sizes():
    first = np.array([[10.0, 0, 0]])
    course = solve(dynamics(0.6, 0.4, SIZES, 0.1 * ROADS), SIZES - first, first, 300)
    np.testing.assert_allclose((course.susceptible + course.infectious + course.recovered) / SIZES, 1, rtol=1e-7)
    attack = np.ones(3)
    for _ in range(500):
        attack = 1 - (1 - first[0] / SIZES) * np.exp(-1.5 * (attack + 0.1 * attack @ ROADS))
    assert course.recovered[0, -1] / SIZES == pytest.approx(attack, rel=1e-6)


def test_stochastic_final_sizes_in_a_household_of_three():
    draws, ones = 20_000, np.ones((20_000, 1))
    rng = np.random.default_rng(0)
    paths = gillespie(dynamics(1.5, 1.0, [3.0]), np.zeros(draws, int), 2 * ones, ones, range(25), rng)
    assert (paths.susceptible + paths.infectious + paths.recovered == 3).all()
    # The first case recovers first with chance 1/2. With one susceptible left, each recovery comes first with 2/3.
    expected = np.array([1 / 2, 1 / 2 * (2 / 3) ** 2, 1 / 2 * (1 - (2 / 3) ** 2)])
    assert stats.chisquare(np.bincount(paths.infections.sum(axis=(1, 2)).astype(int)), draws * expected).pvalue > 0.01


def test_stochastic_paths_follow_the_equations_in_large_coupled_populations():
    sizes, first = SIZES / 4, np.array([400.0, 0, 0])
    state = np.tile(sizes - first, (40, 1)), np.tile(first, (40, 1))
    rng = np.random.default_rng(0)
    paths = gillespie(dynamics(0.9, 0.4, sizes, 0.1 * ROADS), np.zeros(40, int), *state, range(5), rng)
    total, expected = paths.infections.sum(axis=1), curves(0.9, 0.4, sizes, first, 5, 0.1 * ROADS)[0].sum(axis=0)
    assert (np.abs(total.mean(axis=0) - expected) < 4 * total.std(axis=0) / np.sqrt(40)).all()


def test_recovers_one_population_from_overdispersed_prevalence():
    summary = summary_of(sir(school_counts(), 5000.0, observed="prevalence", distribution="negbin"))
    assert_recovered(summary, {"R0": 1 / 0.3, "beta": 1.0, "gamma": 0.3, "initial_infectious": 4})
    assert column(summary, "lower")["size"] < 20 < column(summary, "upper")["size"]
    table = summary.tables["compartments"]
    assert list(table) == ["time", "susceptible", "infectious", "recovered"]
    np.testing.assert_allclose(table["susceptible"] + table["infectious"] + table["recovered"], 5000)


def test_recovers_coupling_its_power_and_the_reporting_rate_from_incidence():
    scheme = {"expression": "roads ** power", "estimate": {"power": 1}}
    summary = summary_of(sir(coupled_counts(), SIZES, scheme, reporting_rate="estimate", seeds="u000"))
    generations = 2 * (np.eye(3) + 0.02 * np.sqrt(ROADS)) * SIZES / SIZES[:, None]
    truths = {"beta": 0.8, "gamma": 0.4, "coupling": 0.02, "weights.power": 0.5, "reporting_rate": 0.5}
    assert_recovered(summary, truths | {"R0": np.abs(np.linalg.eigvals(generations)).max()})


def test_constant_weights_equal_repeated_ones():
    counts, keys = coupled_counts()[:15], {"infectious_period": 2.5, "reporting_rate": 0.5}
    static, repeated = (sir(counts, SIZES, "roads", roads, **keys) for roads in (ROADS, np.tile(ROADS, (16, 1, 1))))
    fit = static.fit(15)
    assert repeated.forecast(fit, 15).mean == pytest.approx(static.forecast(fit, 15).mean, rel=1e-6)
    with pytest.raises(InputError, match="changes over time"):
        repeated.check(15, horizon=2)


def test_the_immune_raise_r0_in_proportion():
    keys = {"observed": "prevalence", "infectious_period": 3}
    half = column(summary_of(sir(school_counts(), 10_000.0, susceptible=0.5, **keys)))
    assert half["R0"] == pytest.approx(2 * column(summary_of(sir(school_counts(), 5000.0, **keys)))["R0"], rel=1e-4)


@pytest.mark.parametrize("refit", ["every", "once"])
def test_later_counts_cannot_change_a_forecast(refit):
    counts = school_counts().copy()
    counts[3] = np.nan
    changed = np.where(np.arange(30)[:, None] < 15, counts, 1)
    a, b = (rolling_forecasts(sir(c, 5000.0, observed="prevalence"), range(14, 16), refit) for c in (counts, changed))
    assert len(a.period) == 2 and not a.failed
    np.testing.assert_array_equal(a.predictive.means, b.predictive.means)


@pytest.mark.parametrize("observed", ["incidence", "prevalence"])
def test_simulated_counts_scatter_around_the_forecast(observed):
    truth = curves(0.8, 0.4, 3000.0, 10.0, 14)[observed == "prevalence"]
    model = sir(np.round(0.5 * truth), 3000.0, observed=observed, reporting_rate=0.5, infectious_period=2.5)
    fit = stored(model.fit(14))
    for uncertainty in (False, True):
        paths = model.simulate(fit, range(14, 16), 300, np.random.default_rng(0), uncertainty)
        assert paths.mean(axis=0)[:, 0] == pytest.approx([model.forecast(fit, t).mean[0] for t in (14, 15)], rel=0.03)


def test_r0_has_no_interval_while_the_epidemic_only_grows():
    model = sir(np.round(5 * 1.3 ** np.arange(10))[:, None], 1e12)
    fit = model.fit(10)
    assert fit.warnings and np.isnan(column(model.summarise(fit), "upper")["R0"])
    assert model.forecast(fit, 10).mean == pytest.approx(5 * 1.3**10, rel=0.05)


def test_missing_inputs_say_what_to_add():
    with pytest.raises(InputError, match="name it under the dataset's 'population'"):
        sir(school_counts(), 1.0)
    with pytest.raises(InputError, match="observed: prevalence"):
        sir(school_counts(), 5000.0).check(30)
    with pytest.raises(InputError, match="no way from the first cases to u001, u002; set 'background: true'"):
        sir(coupled_counts(), SIZES, seeds="u000").check(40)
    sir(coupled_counts(), SIZES, "roads", seeds="u000").check(40)
    with pytest.raises(InputError, match="there is no unit 'u7'"):
        sir(coupled_counts(), SIZES, seeds="u7")
    with pytest.raises(InputError, match="give a share above 0 and at most 1"):
        sir(coupled_counts(), SIZES, susceptible=80)
    with pytest.raises(InputError, match="no case to fit"):
        sir(np.zeros((5, 1)), 100.0).check(5)


def test_a_simulation_that_would_not_end_is_refused():
    model = sir(np.round(curves(1.0, 0.5, 1e8, 1e5, 15)[0]), 1e8, infectious_period=2)
    fit = model.fit(15)
    with pytest.raises(InputError, match="would take too long"):
        model.simulate(fit, range(1, 15), 10, np.random.default_rng(0))
    assert np.isfinite(model.forecast(replace(fit, converged=False), 15).mean).all()


@needs_external
def test_the_boarding_school_agrees_with_a_direct_search():
    spec = DataSpec(counts="counts.csv", units="units.csv", population="population")
    panel = load(spec, EXTERNAL / "flu_boarding_school_1978")
    estimate = column(summary_of(make_model(panel, family="sir", observed="prevalence")))

    def deviances(x):
        mean = curves(x[0], x[1], 763.0, x[2], 14)[1]
        return (np.sign(panel.counts - mean) * np.sqrt(special.kl_div(panel.counts, mean))).ravel()

    direct = optimize.least_squares(deviances, [1.6, 0.45, 1], bounds=(0.01, 5)).x
    assert [estimate[name] for name in ("beta", "gamma", "initial_infectious")] == pytest.approx(direct, rel=2e-3)


def test_check_stops_without_a_population(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write_study(tmp_path, "datasets: {town: {counts: town.csv, models: {m: {family: sir}}}}"))
    assert main(["check"]) == 1
    assert "add that column to the units or covariates file" in capsys.readouterr().err


@pytest.mark.parametrize("family", ["sir", "tsir", "point_si"])
def test_a_family_with_susceptibles_finds_its_twin_without_a_network(family):
    own = {"source_power": "estimate"} if family == "tsir" else {}
    linked, alone = (model_spec({"family": family, **keys}) for keys in ({"network": True, **own}, {"network": False}))
    assert linked.without_network() == alone.without_network()
    assert unread_prior_keys(Prior(fixed=1), [(linked, None)]) == ["fixed"]
