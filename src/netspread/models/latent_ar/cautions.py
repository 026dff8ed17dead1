"""Where a fit's limits may not keep their level, and the warnings that say so."""

from collections.abc import Iterable

import numpy as np

from netspread.errors import Issue, listing
from netspread.models.latent_ar.config import PERIOD_LAMBDA, PERIOD_SD
from netspread.models.latent_ar.expectation_propagation import Approximation
from netspread.models.latent_ar.hyperparameters import Hyperparameters
from netspread.numerics.integration import Integral
from netspread.numerics.persistence import last_together

# A posterior sd of log(sd) above this puts the 95% limits of sd a factor of 5 apart.
WEAK_LOG_SD = 0.4
_PROBES = 12


def log_sd_spread(hyper: Hyperparameters, integral: Integral, name: str) -> float:
    """The posterior sd of the logarithm of the sd with this name."""
    log_sd = np.log(hyper.transform(np.array([node.point for node in integral.nodes]))[0][name])
    return float(np.sqrt(integral.weights @ (log_sd - integral.weights @ log_sd) ** 2))


def of_integral(hyper: Hyperparameters, integral: Integral, has_network: bool) -> list[str]:
    if not integral.converged:
        return ["the mode of the hyperparameters' posterior was not found"]
    is_weak = "sd" in hyper.names and log_sd_spread(hyper, integral, "sd") > WEAK_LOG_SD
    if not integral.settled:
        text = "the hyperparameters' posterior is far from normal, so its limits are rough"
    elif is_weak and "size" in hyper.names:
        # The posterior then has a second shoulder, towards sd = 0, which the nodes cover only in part.
        text = (
            "the negative binomial alone may explain the counts' variation, so the estimates of sd, size and "
            "the rates are rough; compare with distribution: poisson"
        )
    elif is_weak and has_network:
        # The funnel's mouth ends in cliffs where z explodes, which the nodes follow only in part.
        text = (
            "the counts can hardly tell the latent noise from none, so lambda and rho rest largely on their prior, "
            "and their limits are rough"
        )
    elif PERIOD_LAMBDA in hyper.names and log_sd_spread(hyper, integral, PERIOD_SD) > WEAK_LOG_SD:
        text = (
            "the counts say little about the period effect, so the limits of its sd, its autocorrelation and "
            "the intercept may be too narrow; compare with period_effect: iid"
        )
    else:
        return []
    return [Issue(text, "rough_posterior")]


def of_shocks(result: Approximation) -> list[str]:
    """The score test for a lasting period effect that the model lacks.

    With the sites' precisions P, the cells' scores have the covariance P - P cov(log means) P, so linked units are
    correlated under the model too. What that adds to their products is found by probes, each of which shifts
    every twelfth pair of periods with a random sign.
    """
    gaussian, precision = result.gaussian, result.gaussian.sites.precision
    if gaussian.prior.field.shared.period_effect:
        return []
    periods = np.arange(len(precision) + 1)[:, None]
    signs = (periods % _PROBES == np.arange(_PROBES)) * np.random.default_rng(1).choice([-1.0, 1.0], periods.shape)
    shifts = precision[..., None] * (signs[:-1] + signs[1:])[:, None]
    spread = precision * np.sqrt(gaussian.variance)
    own = np.sum(spread**2) + np.sum(spread[:-1] * spread[1:] * gaussian.lag_correlation())
    expected = 2 * own - np.sum(shifts * gaussian.response(shifts))
    if not last_together(gaussian.sites.shift - precision * gaussian.mean, expected):
        return []
    text = (
        "the units rise and fall together beyond the model, which can pass for spread and makes the limits too "
        "narrow; give the predictor period_effect: ar1"
    )
    return [Issue(text, "unmodelled_shocks")]


def of_normal_tails(units: Iterable[str]) -> list[str]:
    """For units whose log mean is diffuse, and could not be integrated anew."""
    text = (
        f"the counts bound the rates of {(names := listing(units))} only from above, and their forecasts rest on a "
        "normal tail that is too long; use random effects or a smaller prior variance `fixed`"
    )
    return [Issue(text, "normal_tail")] if names else []
