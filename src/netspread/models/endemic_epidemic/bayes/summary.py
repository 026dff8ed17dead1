"""A posterior as tables: means, standard deviations and central 95% intervals."""

from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.distributions.observation import NegativeBinomial
from netspread.models.endemic_epidemic.bayes.criteria import Criteria
from netspread.models.endemic_epidemic.bayes.posterior import Posterior
from netspread.models.endemic_epidemic.next_generation import NextGeneration
from netspread.models.endemic_epidemic.observations import Observations
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.summary import (
    describe_transmission,
    network_share,
    random_effects_table,
    reported_parameters,
    variance_rows,
)
from netspread.models.estimates import Row
from netspread.models.interface import ESTIMATE_COLUMNS, Summary
from netspread.models.weight_limits import with_possible_limits

_CELL_DRAWS = 1000
_MOST_MARGINALS = 40
_GRID = 80
_LIMITS = [0.025, 0.975]


def summarise(observations: Observations, penalty: Penalty, fit: Posterior) -> Summary:
    structure, layout, centre = observations.structure, observations.structure.layout, fit.parameters.mean(axis=0)
    statistics: dict[str, Any] = {
        "n_obs": observations.n_obs(fit.periods),
        "n_parameters": int((~layout.absent & ~layout.random).sum()),
        "draws": len(fit.parameters),
        "max_r_hat": fit.max_r_hat,
        "min_effective_size": fit.min_effective_size,
        "divergences": fit.divergences,
    }
    with np.errstate(all="ignore"):
        described, tables = describe_transmission(observations, centre, fit.periods) if fit.converged else ({}, {})
        criteria, fitted, intervals = _over_cells(observations, fit)
        draws = _reported_draws(observations, penalty, fit)
        limits = {name: np.quantile(x, _LIMITS) for name, x in draws.items()}
        rows: list[Row] = [(name, x.mean(), x.std(), limits[name][0], limits[name][1]) for name, x in draws.items()]
        for term in structure.exposure.terms.values():
            rows = with_possible_limits(rows, term.names, term.weights, wald=False)
        tables |= intervals | random_effects_table(structure, penalty, centre) | _marginals(draws)
    statistics |= criteria | described | network_share(tables["shares"])
    return Summary(statistics, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)


def _reported_draws(observations: Observations, penalty: Penalty, fit: Posterior) -> dict[str, Array]:
    draws = {
        name: np.exp(fit.parameters[:, place]) if logged else fit.parameters[:, place]
        for name, place, logged in reported_parameters(observations.structure)
    }
    for rows in zip(*(variance_rows(penalty, each) for each in fit.variances), strict=True):
        draws[rows[0][0]] = np.array([row[1] for row in rows])
    return draws


def _over_cells(
    observations: Observations, fit: Posterior
) -> tuple[dict[str, float], dict[str, Array], dict[str, Table]]:
    """All that needs every cell's mean under each draw: the criteria, the fitted values, shares and units."""
    structure, periods = observations.structure, range(observations.structure.first_period, fit.periods)
    used, counts = (values[periods.start : periods.stop] for values in (observations.used, observations.counts))
    criteria, draws, unit = Criteria(counts[used]), fit.thinned(_CELL_DRAWS), np.nonzero(used)[1]
    times, firsts = np.unique(np.nonzero(used)[0] + periods.start, return_index=True)
    parts, second_moment, by_time, numbers = np.zeros((len(structure.parts), len(unit))), np.zeros(len(unit)), [], []
    for parameters in draws:
        own = np.array([values[used] for values in structure.part_means(parameters, periods).values()])
        observation = structure.observation(structure.layout.coefficients(parameters), periods)
        mean, size = own.sum(axis=0), np.broadcast_to(observation.size, used.shape)[used]
        criteria.add(mean, size)
        parts += own / len(draws)
        second_moment += (NegativeBinomial(size).variance(mean) + mean**2) / len(draws)
        by_time.append(np.add.reduceat(own, firsts, axis=1))
        numbers.append(NextGeneration(structure, parameters, periods).reproduction_numbers())
    mean = parts.sum(axis=0)
    residual = (counts[used] - mean) / np.sqrt(np.maximum(second_moment - mean**2, 1e-300))
    fitted = {}
    for name, values in {"mean": mean, **dict(zip(structure.parts, parts, strict=True)), "residual": residual}.items():
        fitted[name] = np.full((fit.periods, structure.panel.n_units), np.nan)
        fitted[name][periods.start :][used] = values
    labels = np.array(structure.panel.calendar.labels(0, fit.periods))[times]
    tables = {
        **_shares(np.array(list(structure.parts)), labels, np.array(by_time)),
        "units": {"unit": np.array(structure.panel.units), **_interval("reproduction_number", numbers)},
    }
    return criteria.statistics(), fitted, tables


def _shares(parts: Array, times: Array, cases: Array) -> dict[str, Table]:
    """From the expected cases (draws, parts, times): each part's share of them all, and of those of each period."""
    overall = cases.sum(axis=2) / cases.sum(axis=(1, 2))[:, None]
    by_time = (cases / cases.sum(axis=1, keepdims=True)).reshape(len(cases), -1)
    cells = {"part": parts.repeat(len(times)), "time": np.tile(times, len(parts))}
    return {
        "shares": {"part": parts, **_interval("estimate", overall)},
        "shares_by_time": cells | _interval("estimate", by_time),
    }


def _interval(name: str, draws: Array | list[Array]) -> Table:
    lower, upper = np.quantile(draws, _LIMITS, axis=0)
    return {name: np.mean(draws, axis=0), "lower": lower, "upper": upper}


def _marginals(draws: dict[str, Array]) -> dict[str, Table]:
    """Kernel densities, of the parameters that units share first. Kernels are mirrored at the ends of the draws."""
    rows = []
    for name in sorted(draws, key=lambda name: "unit[" in name)[:_MOST_MARGINALS]:
        low, first, third, high = np.quantile(draws[name], [0, 0.25, 0.75, 1])
        high = min(high, third + 10 * (third - first))
        if not 0 < high - low < np.inf:
            continue
        x, step = np.linspace(low, high, _GRID, retstep=True)
        width = max(0.9 * min(draws[name].std(), (third - first) / 1.34) * len(draws[name]) ** -0.2, step)
        inside = draws[name][draws[name] <= high]
        distance = (x[:, None] - np.concatenate([inside, 2 * low - inside, 2 * high - inside])) / width
        density = np.exp(-(distance**2) / 2).sum(axis=1) / (np.sqrt(2 * np.pi) * width * len(draws[name]))
        rows += [(name, *pair) for pair in zip(x, density, strict=True)]
    return {"marginals": table_from_rows(["parameter", "x", "density"], rows)} if rows else {}
