"""Given the past, the likelihood takes all counts as independent. Real ones share shocks, which may last."""

from collections.abc import Callable

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.numerics.jackknife import Jackknife, block_edges

_SDS_OF_CHANCE = 2.0


def block_jackknife(model: CountModel, parameters: Array, stop: int, covariance: Callable[[Array], Array]) -> Jackknife:
    """Of a fit to the periods before `stop`. Periods with more cases tell more, and so make shorter blocks."""
    first = model.structure.first_period
    edges = block_edges(np.log1p(model.observations.counts[first:stop]).sum(axis=1))
    return Jackknife.of(lambda end: model.likelihood(end)(parameters), [first + edge for edge in edges], covariance)


def shares_shocks(model: CountModel, parameters: Array, stop: int) -> bool:
    """Whether the units' residuals in a period have the same sign more than chance allows.

    Each unit has a score for a factor on its mean. Their products over pairs are set against the variance that they
    would have if the signs were random.
    """
    with np.errstate(all="ignore"):
        counts, given = model.in_likelihood(parameters, stop)
        mean = given.mean * (1 - given.zero_probability)
        scores = np.nan_to_num((counts - mean) * mean / given.variance, posinf=0, neginf=0)
    scores = scores.reshape(len(scores), -1, model.structure.panel.n_units).sum(axis=1)
    squares = (scores**2).sum(axis=1)
    products, variance = np.sum(scores.sum(axis=1) ** 2 - squares), 2 * (np.sum(squares**2) - np.sum(scores**4))
    return bool(variance > 0 and products > _SDS_OF_CHANCE * np.sqrt(variance))
