"""The posterior of the field at given hyperparameters: Laplace's method, refined by expectation propagation.

Each cell's likelihood is replaced by a Gaussian site. The cavity is the posterior of the cell's log mean without its
site, and the tilted distribution is the cavity times the exact likelihood. A sweep sets every site so that the cavity
times the site has the tilted mean and variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.models.latent_ar.config import Values
from netspread.models.latent_ar.gaussian import FieldPrior, Gaussian, Sites
from netspread.models.latent_ar.likelihood import Likelihood, Tilted

# Of the squared change that one more sweep would make to all cells together, in posterior sds.
TOLERANCE = 3e-3
# With an error below this, a sweep's effect on the means is nearly linear.
_CLOSE = 30.0
# Of `Gaussian.rounding_error` in float32. The true error is then within about TOLERANCE.
_MOST_ROUNDING = 0.1
_MAX_SWEEPS, _MAX_WIDE_SWEEPS = 150, 1000
_MAX_NEWTON_STEPS = 40
# A predictor with this variance rests on many zeros, whose sites all move together. A sweep may then change a cell's
# precision by this share at most, so more sweeps are needed.
_WIDE_VARIANCE = 20.0
_MAX_RELATIVE_CHANGE = 0.5
_MIN_DAMPING = 0.02
# Laplace's method is only the start, so its mode may be this far off in any log mean.
_MODE_TOLERANCE = 0.3
# The correction for the third derivative holds for small variances only.
_MAX_CORRECTED_VARIANCE = 4


@dataclass(frozen=True)
class Approximation:
    """`sites` are one update ahead of `gaussian`. `likelihood` and `tilted` cover the cells in `used`."""

    gaussian: Gaussian
    sites: Sites
    used: Array
    likelihood: Likelihood
    tilted: Tilted
    log_evidence: float
    error: float
    converged: bool

    def gradient(self) -> Values:
        """d log evidence / d hyperparameter, by name. At a fixed point the sites' own change adds nothing to it."""
        result = self.gaussian.prior_gradient()
        values = self.gaussian.prior.values
        return result | ({"size": self.tilted.size_score.sum() / values["size"]} if "size" in values else {})

    def evidence_correction(self) -> float:
        """The leading term that the log evidence lacks (Opper, Paquet and Winther 2013), for pairs within a unit.

        Each pair of cells adds the product of their skewnesses and their cubed correlation, over 6. The correlation
        between distant periods is taken as the product of those between neighbouring ones.
        """
        skewness = self._cell_skewness().T.reshape(-1, 1)
        bands = np.zeros((2, *self.used.T.shape))
        bands[1, :, :-1] = -(self.gaussian.lag_correlation().T ** 3)
        accumulated = lapack.dtbtrs(bands.reshape(2, -1), skewness, uplo="L", diag="U")[0]
        return float((skewness * (accumulated - skewness)).sum() / 6)

    def forecast_skewness(self) -> Array:
        """Of each unit's log mean in the last period: each cell's skewness, times its cubed correlation with that."""
        gaussian = self.gaussian
        cubed_sd = gaussian.variance**1.5
        scaled = (self._cell_skewness() / cubed_sd).ravel()
        result = []
        for units in gaussian.unit_chunks():
            covariance = gaussian.covariance_with(units).reshape(-1, len(units))
            result.append(scaled @ (covariance * covariance * covariance) / cubed_sd[-1, units])
        return np.concatenate(result)

    def _cell_skewness(self) -> Array:
        return _on_cells(self.used, self.tilted.third_cumulant / self.tilted.variance**1.5)


def laplace(prior: FieldPrior, likelihood: Likelihood, used: Array) -> Sites:
    """The Gaussian at the mode, with its mean moved by the likelihood's third derivative times half the variance."""
    counts = likelihood.counts
    offset = np.exp(prior.offset[used])
    x = np.log((counts + offset * (counts.sum() + 0.5) / (offset.sum() or 1.0)) / 2)
    for _ in range(_MAX_NEWTON_STEPS):
        score, information = likelihood.score_and_information(x)
        gaussian = Gaussian(prior, _sites(used, information, score + information * x))
        step = gaussian.mean[used] - x
        if np.abs(step).max(initial=0) < _MODE_TOLERANCE:
            break
        x = x + np.clip(step, -3, 2)
    correction = likelihood.third_derivative(x) * np.minimum(gaussian.variance[used], _MAX_CORRECTED_VARIANCE) / 2
    return _sites(used, information, score + information * x + correction)


def approximate(
    prior: FieldPrior, counts: Array, used: Array, sites: Sites | None = None, tolerance: float = TOLERANCE
) -> Approximation:
    """Update all sites at once, until each cell has the mean and variance that its exact likelihood would give it."""
    likelihood = Likelihood(counts, with_size(prior.values.get("size")))
    sites = laplace(prior, likelihood, used) if sites is None else sites
    natural = np.array([sites.precision[used], sites.shift[used]])
    damping = 1.0
    last_error = np.inf
    wide = False
    relative_change = 0.0
    gaussian: Gaussian | None = None
    for sweep in range(1, _MAX_WIDE_SWEEPS + 1):
        gaussian = Gaussian(prior, _sites(used, *natural))
        if prior.float32 and not gaussian.rounding_error() < _MOST_ROUNDING:
            raise np.linalg.LinAlgError("the precision matrix is too ill-conditioned for float32")
        mean, variance = gaussian.mean[used], gaussian.variance[used]
        cavity_variance = variance / np.maximum(1 - natural[0] * variance, 1e-13)
        cavity_mean = mean - cavity_variance * (natural[1] - natural[0] * mean)
        tilted = likelihood.tilted(cavity_mean, cavity_variance, mean)
        change = matching_sites(tilted, cavity_mean, cavity_variance) - natural
        # d / dx of the change in the log site, at the mean.
        score_change = change[1] - change[0] * mean
        error = score_change**2 @ variance + ((score_change @ gaussian.loadings[used]) ** 2).sum()
        error += ((change[0] * variance) ** 2).sum() / 2
        if wide := wide or _is_wide(gaussian, used):
            relative_change = _relative_change(gaussian, used, change[0])
            error += relative_change**2 / 2
        if not error > tolerance:
            break
        damping = min(1.2 * damping, 1.0) if error < last_error else max(damping / 2, _MIN_DAMPING)
        step = damping * _MAX_RELATIVE_CHANGE / max(damping * relative_change, _MAX_RELATIVE_CHANGE)
        natural = natural + step * change
        last_error = error
        if sweep == (_MAX_WIDE_SWEEPS if wide else _MAX_SWEEPS):
            break
        if step == 1 and error < _CLOSE:
            # How the means answer to the change is known without a new factor, which saves about one sweep in five.
            mean = mean + gaussian.response(_on_cells(used, score_change))[used] / (1 + change[0] * variance)
            centre = mean - cavity_variance * (natural[1] - natural[0] * mean)
            natural = matching_sites(likelihood.tilted(centre, cavity_variance, mean), centre, cavity_variance)
        gaussian = None  # the next factor takes its memory
    assert gaussian is not None
    cavity_terms = np.log(cavity_variance / variance) + (mean - cavity_mean) ** 2 / cavity_variance
    log_evidence = gaussian.log_density_ratio() + (tilted.log_integral + cavity_terms / 2).sum()
    next_sites = _sites(used, *(natural + damping * change))
    return Approximation(gaussian, next_sites, used, likelihood, tilted, log_evidence, error, bool(error <= tolerance))


def _is_wide(gaussian: Gaussian, used: Array) -> bool:
    wide = used & (gaussian.variance > _WIDE_VARIANCE)
    return bool(wide.any() and gaussian.predictor_variance(gaussian.prior.field.design)[wide].max() > _WIDE_VARIANCE)


def _relative_change(gaussian: Gaussian, used: Array, change: Array) -> float:
    """About the largest share by which this change to all sites' precisions would change that of one cell."""
    sd = np.sqrt(gaussian.variance[used])
    return float(np.abs(gaussian.response(_on_cells(used, change * sd))[used] / sd).max())


def matching_sites(tilted: Tilted, cavity_mean: Array, cavity_variance: Array) -> Array:
    """The precisions and shifts that turn the cavities into normals with the tilted means and variances."""
    precision = np.maximum(1 / tilted.variance - 1 / cavity_variance, 0)
    return np.array([precision, (tilted.mean - cavity_mean) / cavity_variance + precision * tilted.mean])


def _sites(used: Array, precision: Array, shift: Array) -> Sites:
    return Sites(_on_cells(used, precision), _on_cells(used, shift))


def _on_cells(used: Array, values: Array) -> Array:
    result = np.zeros(used.shape)
    result[used] = values
    return result
