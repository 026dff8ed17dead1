"""A posterior as tables: means, standard deviations and central 95% intervals."""

from dataclasses import replace
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.models.endemic_epidemic.bayes.posterior import Posterior
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.mean import Conditional, MeanStructure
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
from netspread.terms.smooth import smooth_table

_CELL_DRAWS = 1000
_MOST_MARGINALS = 40
_GRID = 80
_LIMITS = [0.025, 0.975]


class Criteria:
    """DIC and WAIC of `counts`, gathered draw by draw so that no draws × cells array is ever held."""

    def __init__(self, counts: Array) -> None:
        self.counts, self.draws = counts, 0
        self._log_total = np.full(len(counts), -np.inf)
        self._average, self._squares, self._means, self._logits = np.zeros((4, len(counts)))
        self._log_parameters: dict[str, Array] = {}

    def add(self, given: Conditional) -> None:
        self._last, log_density = given, given.log_probability(self.counts)
        self.draws += 1
        self._log_total = np.logaddexp(self._log_total, log_density)
        step = log_density - self._average
        self._average += step / self.draws
        self._squares += step * (log_density - self._average)
        self._means += given.mean
        if given.zero_logit is not None:
            self._logits += given.zero_logit
        for name, values in given.distribution.parameters().items():
            self._log_parameters[name] = self._log_parameters.get(name, 0.0) + np.log(values)

    def statistics(self) -> dict[str, float]:
        """DIC plugs in the cells' posterior means, which do not depend on how the rates are parametrised."""
        deviance = -2 * self._average.sum()
        typical = {name: np.exp(total / self.draws) for name, total in self._log_parameters.items()}
        logit = None if self._last.zero_logit is None else self._logits / self.draws
        at_means = Conditional({"all": self._means / self.draws}, replace(self._last.distribution, **typical), logit)
        plug_in = -2 * at_means.log_probability(self.counts).sum()
        variance = self._squares / max(self.draws - 1, 1)
        pointwise = -2 * (self._log_total - np.log(self.draws) - variance)
        return {
            "dic": 2 * deviance - plug_in,
            "effective_parameters": deviance - plug_in,
            "waic": pointwise.sum(),
            "waic_se": np.sqrt(len(pointwise) * pointwise.var()),
            "waic_parameters": variance.sum(),
        }


def summarise(model: CountModel, fit: Posterior) -> Summary:
    observations, penalty = model.observations, model.penalty
    structure, layout, centre = model.structure, model.structure.layout, fit.parameters.mean(axis=0)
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
        criteria, fitted, intervals = _over_cells(model, fit)
        draws = _reported_draws(observations, penalty, fit)
        limits = {name: np.quantile(x, _LIMITS) for name, x in draws.items()}
        rows: list[Row] = [(name, x.mean(), x.std(), limits[name][0], limits[name][1]) for name, x in draws.items()]
        for term in structure.lagged.terms.values():
            rows = with_possible_limits(rows, term.names, term.weights, wald=False)
        tables |= intervals | random_effects_table(structure, penalty, centre) | _marginals(draws)
        tables |= _smooths(structure, fit) if structure.smooths and fit.converged else {}
    statistics |= criteria | described | network_share(tables["shares"])
    return Summary(statistics, table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)


def _reported_draws(observations: Observations, penalty: Penalty, fit: Posterior) -> dict[str, Array]:
    draws = {
        name: np.exp(fit.parameters[:, index]) if logged else fit.parameters[:, index]
        for name, index, logged in reported_parameters(observations.structure)
    }
    for rows in zip(*(variance_rows(penalty, each) for each in fit.variances), strict=True):
        draws[rows[0][0]] = np.array([row[1] for row in rows])
    return draws


def _over_cells(model: CountModel, fit: Posterior) -> tuple[dict[str, float], dict[str, Array], dict[str, Table]]:
    """All that needs every cell's mean under each draw: the criteria, the fitted values, shares and units."""
    structure, observations = model.structure, model.observations
    periods = range(structure.first_period, fit.periods)
    used, counts = (values[periods.start : periods.stop] for values in (observations.used, observations.counts))
    criteria, draws, unit = Criteria(counts[used]), fit.thinned(_CELL_DRAWS), np.nonzero(used)[1]
    times, firsts = np.unique(np.nonzero(used)[0] + periods.start, return_index=True)
    parts, second_moment, by_time, numbers = np.zeros((len(structure.parts), len(unit))), np.zeros(len(unit)), [], []
    for parameters in draws:
        cells = model.given_past(parameters, periods).at(used)
        own = (1 - cells.zero_probability) * np.array(list(cells.parts.values()))
        criteria.add(cells)
        parts += own / len(draws)
        second_moment += (cells.variance + own.sum(axis=0) ** 2) / len(draws)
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


def _smooths(structure: MeanStructure, fit: Posterior) -> dict[str, Table]:
    """Each curve's posterior mean and pointwise band, which allow for the uncertainty of its smoothness."""
    curves = []
    for part, smooth in structure.smooths:
        indices = [structure.layout.names.index(f"{part}.{regressor.name}") for regressor in smooth.regressors]
        drawn = fit.thinned(_CELL_DRAWS)[:, indices] @ smooth.on_grid.T
        lower, upper = np.quantile(drawn, _LIMITS, axis=0)
        curves.append((part, smooth, drawn.mean(axis=0), lower, upper))
    return smooth_table(curves, structure.panel.calendar)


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
