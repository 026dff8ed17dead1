"""An observation distribution with a further parameter needs its class and its name, and nothing else."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from epidemics import assert_recovered, weekly
from helpers import column
from scipy import stats

from netspread.distributions.observation import DISTRIBUTIONS, Derivatives, NegativeBinomial, Observation
from netspread.models.endemic_epidemic import config
from netspread.models.interface import Problem, build_model

STEP = 1e-4


@dataclass(frozen=True)
class PowerVariance(Observation):
    """A negative binomial with the variance m + m² / (size (1 + m)^power). Derivatives are by differences."""

    size: Any
    power: Any

    def _at(self, mean):
        return NegativeBinomial(self.size * (1 + mean) ** self.power)

    def log_probability(self, count, mean):
        return self._at(mean).log_probability(count, mean)

    def cdf(self, count, mean):
        return self._at(mean).cdf(count, mean)

    def variance(self, mean):
        return self._at(mean).variance(mean)

    def third_and_fourth_moments(self, mean):
        return self._at(mean).third_and_fourth_moments(mean)

    def draw(self, rng, mean):
        return self._at(mean).draw(rng, mean)

    def mean_terms(self, count, mean, second=True):
        def at(shift):
            moved = PowerVariance(self.size * np.exp(shift[1]), self.power * np.exp(shift[2]))
            return moved.log_probability(count, mean * (1 + shift[0]))

        steps, per = STEP * np.eye(3), [mean, 1, 1]
        score = [(at(a) - at(-a)) / (2 * STEP * unit) for a, unit in zip(steps, per, strict=True)]

        def information(j, k):
            a, b = steps[j], steps[k]
            return (at(a - b) + at(b - a) - at(a + b) - at(-a - b)) / (4 * STEP**2 * per[j] * per[k])

        further = {(name, "power"): information(k, 2) for k, name in enumerate(["mean", "size", "power"])}
        own = information(0, 0), information(1, 1), information(0, 1)
        return Derivatives(at(np.zeros(3)).sum(), *score[:2], *own, {"power": score[2]}, further)


@pytest.fixture
def model_with(monkeypatch):
    monkeypatch.setitem(DISTRIBUTIONS, "power", PowerVariance)
    monkeypatch.setattr(config, "_WITH_SIZE", ("negbin", "power"))
    rng, counts = np.random.default_rng(1), np.ones((300, 8))
    for t in range(1, len(counts)):
        mean = 0.5 * counts[t - 1] + np.exp(1 + 2 * np.sin(2 * np.pi * t / 52))
        size = 1.5 * (1 + mean) ** 0.6
        counts[t] = rng.negative_binomial(size, size / (size + mean))

    def build(**keys):
        spec = config.EndemicEpidemic(distribution="negbin", ar="1", endemic="season(1)", **keys)
        return build_model(spec.model_copy(update={"distribution": "power"}), Problem(weekly(counts)))

    return build


def test_it_is_fitted_forecast_and_simulated(model_with):
    model = model_with()
    summary = model.summarise(fit := model.fit(300))
    assert_recovered(summary, {"lambda": 0.5, "size": 1.5, "power": 0.6})
    at, forecast = column(summary), model.forecast(fit, 299)
    mean, counts = summary.fitted["mean"][1:], model.panel.counts[1:]
    size = at["size"] * (1 + mean) ** at["power"]
    log_p = stats.nbinom.logpmf(counts, size, size / (size + mean))
    assert summary.statistics["loglik"] == pytest.approx(log_p.sum())
    assert forecast.log_pmf(counts[-1]) == pytest.approx(log_p[-1])
    paths = model.simulate(fit, range(299, 300), 20_000, np.random.default_rng(1))[:, 0]
    assert paths.var(axis=0) == pytest.approx(forecast.variance, rel=0.1)


@pytest.mark.parametrize("keys", [{"dispersion": "unit"}, {"zero": "1", "size": "season(1)"}])
def test_its_derivatives_reach_the_parameters(model_with, keys):
    model = model_with(**keys).count_model
    x, likelihood = model.starting_values(40), model.likelihood(40)
    step = np.random.default_rng(2).normal(size=len(x))
    at, up, down = (likelihood(x + k * 1e-4 * step) for k in (0, 1, -1))
    assert at.gradient @ step == pytest.approx((up.value - down.value) / 2e-4, rel=1e-4)
    assert at.information @ step == pytest.approx((down.gradient - up.gradient) / 2e-4, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize("keys", [{"reporting": 0.5}, {"moments": 2}])
def test_what_rests_on_the_negative_binomial_is_refused(model_with, keys):
    with pytest.raises(ValueError, match="a distribution other than poisson and negbin is not supported"):
        model_with(**keys)
