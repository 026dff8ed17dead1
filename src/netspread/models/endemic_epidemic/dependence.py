"""Given the past, the likelihood takes all counts as independent. Real ones share shocks, which may last."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.endemic_epidemic.mean import MeanStructure
from netspread.numerics.jackknife import Jackknife, block_edges
from netspread.numerics.persistence import Persistence, last_beside_fit, leaves_swings, move_together, persists
from netspread.terms.smooth import Smooth


def block_jackknife(model: CountModel, parameters: Array, stop: int, covariance: Callable[[Array], Array]) -> Jackknife:
    """Of a fit to the periods before `stop`. Periods with more cases tell more, and so make shorter blocks."""
    first = model.structure.first_period
    edges = [first + edge for edge in block_edges(np.log1p(model.observations.counts[first:stop]).sum(axis=1))]
    running = dict(zip(edges[1:], model.likelihood(stop).running(parameters, edges[1:]), strict=True))
    return Jackknife.of(running.__getitem__, edges, covariance)


def shares_shocks(model: CountModel, parameters: Array, stop: int) -> bool:
    """Whether the units' scores for a factor on their means have the same sign more than chance allows."""
    return move_together(factor_scores(model, parameters, stop)[0])


def has_shocks(model: CountModel, parameters: Array, stop: int) -> bool:
    """Whether units share shocks, or shocks last, which a single series can show too."""
    scores = factor_scores(model, parameters, stop)[0]
    return move_together(scores) or persists(scores.sum(axis=1))


def has_shocks_beside_trend(
    model: CountModel, parameters: Array, stop: int, covariance: Callable[[Array], Array]
) -> bool:
    """Whether the endemic part has lasting shared shocks, much of which a smooth trend in an epidemic rate takes up.

    A fit with the covariance C takes g[t]' C g[s] out of the covariance of two periods' scores, where g[t] is the
    information between the parameters and a factor on that period's endemic part.
    """
    structure, layout = model.structure, model.structure.layout
    has_trend = any(smooth.is_trend and part in structure.lagged.parts for part, smooth in structure.smooths)
    is_plain = not (layout.by_period or structure.spec.is_under_reported or structure.series.n_strata > 1)
    if not (has_trend and is_plain and "endemic" in structure.parts):
        return False
    periods, coefficients = range(structure.first_period, stop), layout.coefficients(parameters)
    with np.errstate(all="ignore"):
        given = model.in_likelihood(parameters, stop)[1]
        weight = (1 - given.zero_probability) * given.parts["endemic"] / given.variance
        lagged = structure.lagged.at(structure.weight_parameters(parameters), structure.past, periods, True)
        mean = structure.differentiated(structure.rates(coefficients, periods), lagged, periods, None)
        slopes = structure.expectation(mean, coefficients, periods)[1]
        slopes = {name: np.nan_to_num(weight * slope, posinf=0, neginf=0) for name, slope in slopes.items()}
        information = np.nan_to_num(weight * (1 - given.zero_probability) * given.parts["endemic"], posinf=0)
    steps = (slice(step, step + 1) for step in range(len(periods)))
    g = np.array(
        [layout.gradient_of_sum({name: s[step] for name, s in slopes.items()}, periods[step]) for step in steps]
    )
    left, singular, right = np.linalg.svd(g, full_matrices=False)
    variances, axes = np.linalg.eigh(right @ np.transpose([covariance(row) for row in right]))
    taken = left * singular @ axes * np.sqrt(variances.clip(0))
    return last_beside_fit(factor_scores(model, parameters, stop, ["endemic"])[0], information, taken)


def factor_scores(
    model: CountModel, parameters: Array, stop: int, parts: list[str] | None = None
) -> tuple[Array, float]:
    """The scores (periods, units) for a factor on these `parts` of the mean, or on all, and their whole information."""
    with np.errstate(all="ignore"):
        counts, given = model.in_likelihood(parameters, stop)
        mean = (1 - given.zero_probability) * given.mean
        own = (1 - given.zero_probability) * sum(given.parts[name] for name in parts) if parts else mean
        weight = np.nan_to_num(own / given.variance, posinf=0, neginf=0)
        scores = np.nan_to_num(weight * (counts - mean), posinf=0, neginf=0)
        return scores.reshape(len(scores), -1, model.structure.panel.n_units).sum(axis=1), float(np.sum(weight * own))


def time_columns(model: CountModel, stop: int) -> Array:
    """A constant and all regressors that vary by time alone (periods, k): what a fit takes out of shared shocks."""
    first = model.structure.first_period
    by_time = [bases.by_time[:, first:stop] for bases in model.structure.layout.bases.values()]
    return np.vstack([np.ones(stop - first), *by_time]).T


def curve_dispersions(model: CountModel, parameters: Array, stop: int) -> dict[tuple[str, str], float]:
    """By part and term, for seasons and other curves of one value a period: how many times more their columns' scores
    vary than the model says. A trend has none, as a lasting shock is a part of it.

    No test for shocks comes first, since it fails just where the curve has taken them up.
    """
    structure, found = model.structure, dict[tuple[str, str], float]()
    curves = [(part, smooth) for part, smooth in structure.smooths if is_over_time(structure, part, smooth)]
    curves = [(part, smooth) for part, smooth in curves if not smooth.is_trend]
    if not curves or not leaves_swings(fitted := time_columns(model, stop)):
        return found
    for part, smooth in curves:
        scores, information = factor_scores(model, parameters, stop, [part])
        columns = np.nan_to_num(np.hstack([each.basis[structure.first_period : stop] for each in smooth.regressors]))
        columns = columns - columns.mean(axis=0)
        each = Persistence.of(scores.sum(axis=1, keepdims=True), fitted).error_of(columns)
        se = replace(each, scale=np.linalg.norm(each.scale, axis=1, keepdims=True)).normal_se[0]
        if (expected := information / len(columns) * np.sum(columns**2)) > 0:
            found[part, smooth.name] = max(float(se**2 / expected), 1.0)
    return found


def is_over_time(structure: MeanStructure, part: str, smooth: Smooth) -> bool:
    """Whether it is a curve in the mean that has one value in each period, for all units."""
    n_periods, n_series = smooth.regressors[0].basis.shape
    return bool(part in structure.parts and n_periods > 1 and n_series == 1)
