"""Maximum likelihood for counts scattered around the solution of the SIR equations."""

import itertools
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import NegativeBinomial, with_size
from netspread.models.mechanistic.mle import MLE, Linearisation, maximise, with_dependence
from netspread.models.mechanistic.parameters import Parameter, named, weight_parameters
from netspread.models.sir.config import SHORTEST_INFECTIOUS_PERIOD
from netspread.models.sir.system import System

_DIFFERENCE = 1e-5
_SEARCHES = 3
_BATCH_VALUES = 20_000_000


def estimate(system: System, seeds: Array, periods: int, start: MLE | None) -> MLE:
    """The best of the searches from an earlier fit and from the most promising points of a grid."""
    counts = system.panel.counts[:periods]
    used = ~np.isnan(counts)
    parameters = _parameters(system, periods)
    moving = [k for k, parameter in enumerate(parameters) if parameter.name != "size"]
    steps = np.diag([_DIFFERENCE * parameter.typical_change for parameter in parameters])[moving]

    def means(sets: Array) -> Array:
        at = named(parameters, sets)
        return system.means(at, system.trajectory(at, seeds, periods))[:, used]

    def linearise(values: Array) -> Linearisation:
        at = named(parameters, values)
        # Faster recovery makes the equations stiff, and counts cannot tell it from an instant one.
        possible = system.gamma(at) <= 1.001 / SHORTEST_INFECTIOUS_PERIOD
        sets = np.vstack([values, values + steps, values - steps])
        curves = means(sets) if possible else np.full((len(sets), used.sum()), np.nan)
        up, down = np.split(np.log(curves[1:]), 2)
        d_log_mean = {parameters[k].name: (up[j] - down[j]) / (2 * steps[j, k]) for j, k in enumerate(moving)}
        d_log_size = {"size": np.ones(())} if "size" in at else {}
        return Linearisation(curves[0], with_size(at.get("size")), d_log_mean, d_log_size)

    grid = _grid(system, parameters, seeds, periods)
    n = system.panel.n_units
    batches = np.array_split(grid, min(len(grid), 1 + len(grid) * n * (n + 3 * periods) // _BATCH_VALUES))
    # A wide negative binomial keeps the ranking from hanging on the peak alone.
    merit = np.concatenate(
        [NegativeBinomial(2.0).log_probability(counts[used], means(batch)).sum(axis=1) for batch in batches]
    )
    starts = list(grid[np.argsort(-merit, kind="stable")[:_SEARCHES]])
    if start is not None:
        starts = [start.restart(), starts[0]]
    found = [maximise(linearise, counts[used], parameters, values, periods) for values in starts]
    best = max(found, key=lambda mle: mle.loglik + 0.01 * mle.converged)
    if not best.converged and "gamma" in best.named():
        advice = "counts often say little about recovery; give infectious_period"
        best = replace(best, warnings=(*best.warnings, advice))
    return with_dependence(best, linearise, counts[used], used, is_one_outbreak=True) if start is None else best


def _parameters(system: System, periods: int) -> list[Parameter]:
    spec = system.spec
    result = [Parameter("beta", 0.0, "log")]
    if spec.infectious_period is None:
        result.append(Parameter("gamma", -1.0, "log"))
    result.append(Parameter("initial_infectious", 0.0, "log"))
    if spec.reporting_rate == "estimate":
        result.append(Parameter("reporting_rate", 0.0, "logit"))
    if spec.background:
        result.append(Parameter("background", -np.log(system.at_risk.sum() * periods), "log"))
    if system.weights:
        received = system.weights.mean_received(system.weights.at().value)
        result.append(Parameter("coupling", np.log(0.05 / received), "log"))
        result += weight_parameters(system.weights)
    if spec.distribution == "negbin":
        result.append(Parameter("size", np.log(5), "log"))
    return result


def _grid(system: System, parameters: list[Parameter], seeds: Array, periods: int) -> Array:
    """Starting points over growth rates, reproduction numbers and first sizes."""
    spec = system.spec
    counts = np.nan_to_num(system.panel.counts[:periods])
    share = system.at_risk.sum() / system.population.sum()
    growths = np.geomspace(min(1 / periods, 0.3), min(60 / periods, 3), 7)
    points = []
    for growth, ratio, first in itertools.product(growths, (1.05, 1.5, 2.5, 6), (0.01, 0.2, 3)):
        gamma = min(growth / (ratio - 1), 3) if spec.infectious_period is None else 1 / spec.infectious_period
        rate = spec.reporting_rate
        if rate == "estimate":
            seen = counts.sum() * (gamma if spec.observed == "prevalence" else 1)
            attack = 1 - (1 + growth / gamma) ** -2
            rate = float(np.clip(seen / (attack * system.at_risk.sum()), 1e-6, 0.9))
        point = {
            "beta": np.log((growth + gamma) / share),
            "gamma": np.log(gamma),
            "initial_infectious": np.log(
                min(first * max(counts[0].sum(), 1) / rate, system.most_infectious(seeds) / 2)
            ),
            "reporting_rate": np.log(rate / max(1 - rate, 0.1)),
        }
        points.append([point.get(parameter.name, parameter.start) for parameter in parameters])
    return np.unique(points, axis=0)
