"""Draws from the posterior by the No-U-turn sampler of nutpie, an optional extra, with a verdict on the chains."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError
from netspread.models.endemic_epidemic.bayes.config import EndemicEpidemicBayes
from netspread.models.endemic_epidemic.bayes.precondition import whiten
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.interface import Fit, Problem
from netspread.numerics.chain_diagnostics import LARGEST_R_HAT, SMALLEST_EFFECTIVE_SIZE, effective_size, r_hat

_INSTALL = 'install it with: pip install "nutpie>=0.16"'
_START_TRIES = 12
LARGEST_DIVERGENT_SHARE = 0.01


@dataclass(frozen=True)
class Chains:
    draws: Array  # (chains, draws, size)
    divergences: int


def require_sampler() -> None:
    """Does not import nutpie, which takes seconds that only a fit has to pay."""
    if find_spec("nutpie") is None:
        raise InputError(f"the family endemic_epidemic_bayes needs the sampler nutpie; {_INSTALL}")


def _nutpie() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return import_module("nutpie")
        except FileNotFoundError:
            # On import, its dependency arviz renames a daily stamp file, which two jobs can do at once.
            return import_module("nutpie")
        except ImportError as error:
            raise InputError(f"the sampler nutpie cannot be loaded ({error}); {_INSTALL}") from None


def sample(density: Callable[[Array], tuple[float, Array]], size: int, spec: EndemicEpidemicBayes, seed: int) -> Chains:
    """Sample a density that is roughly standard normal. Raises RuntimeError if a chain cannot start."""

    def guarded(z: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            value, gradient = density(z)
            return (value, gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(size))

    def start(chain_seed: int) -> Array:
        """Wider than the approximation, so that R-hat means something, but where the density is not negligible."""
        z, lowest = np.random.default_rng(chain_seed).uniform(-2, 2, size), guarded(np.zeros(size))[0] - 50 - 2 * size
        return next((x for k in range(_START_TRIES) if guarded(x := z / 2**k)[0] > lowest), z / 2**_START_TRIES)

    nutpie = _nutpie()
    model = import_module("nutpie.compiled_pyfunc").from_pyfunc(
        size,
        lambda: guarded,
        lambda *seeds: lambda z: {"z": np.array(z)},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=start,
    )
    trace = nutpie.sample(
        model,
        draws=spec.draws,
        tune=spec.warmup,
        chains=spec.chains,
        cores=1,
        seed=seed,
        target_accept=spec.target_accept,
        save_warmup=False,
        progress_bar=False,
    )
    return Chains(trace.posterior["z"].to_numpy(), int(trace.sample_stats["diverging"].sum()))


@dataclass(frozen=True)
class Posterior(Fit):
    """`parameters` and `variances` have a row for each draw, chain after chain; one row if sampling failed."""

    parameters: Array
    variances: Array
    max_r_hat: float = np.nan
    min_effective_size: float = np.nan
    divergences: int = 0

    def thinned(self, count: int) -> Array:
        """At most so many draws of the parameters, evenly spaced."""
        total = len(self.parameters)
        return self.parameters[np.linspace(0, total - 1, min(count, total)).astype(int)]


def sample_posterior(spec: EndemicEpidemicBayes, problem: Problem, model: CountModel, periods: int) -> Posterior:
    likelihood, penalty = model.likelihood(periods), model.penalty
    seed = int(np.random.SeedSequence([problem.seed, periods]).generate_state(1)[0])
    try:
        density, whitening = whiten(likelihood, penalty, problem.prior, model.parameter_scale(periods))

        def whitened(z: Array) -> tuple[float, Array]:
            value, gradient = density(whitening.point(z))
            return value, whitening.pull_back(gradient)

        chains = sample(whitened, len(whitening.centre), spec, seed)
    except (RuntimeError, np.linalg.LinAlgError) as error:
        start = model.starting_values(periods)
        warning = f"the sampler failed: {str(error).strip().splitlines()[0]}"
        return Posterior(periods, False, (warning,), start[None], penalty.start[None])
    with np.errstate(all="ignore"):
        draws = [density.natural(whitening.point(z)) for chain in chains.draws for z in chain]
    parameters, variances = (np.array(own) for own in zip(*draws, strict=True))
    layout = likelihood.layout
    names = [name for name, absent in zip(layout.names, layout.absent, strict=True) if not absent]
    for group in penalty.groups:
        names += [f"{group.predictors[row]}.sd_{group.term.name}" for row in np.tril_indices(len(group.predictors))[0]]
    watched = np.hstack([parameters[:, ~layout.absent], variances]).T.reshape(len(names), spec.chains, -1)
    r_hats, sizes = np.array([r_hat(x) for x in watched]), np.array([effective_size(x) for x in watched])
    faults = _faults(names, r_hats, sizes, chains.divergences, len(parameters))
    warnings = [f"the chains did not converge: {fault}" for fault in faults]
    if chains.divergences and not faults:
        warnings.append(f"{chains.divergences} of {len(parameters)} draws diverged; a higher target_accept may help")
    diagnostics = float(r_hats.max()), float(sizes.min()), chains.divergences
    warnings += likelihood.observations.warnings(periods)
    return Posterior(periods, not faults, tuple(warnings), parameters, variances, *diagnostics)


def _faults(names: list[str], r_hats: Array, sizes: Array, divergences: int, draws: int) -> list[str]:
    faults, advice = [], "raise warmup and draws, or tighten the prior"
    if not r_hats.max() <= LARGEST_R_HAT:
        faults.append(f"R-hat is {r_hats.max():.2f} for {names[r_hats.argmax()]}; {advice}")
    if not sizes.min() >= SMALLEST_EFFECTIVE_SIZE:
        faults.append(f"the effective sample size is {sizes.min():.0f} for {names[sizes.argmin()]}; {advice}")
    if divergences > LARGEST_DIVERGENT_SHARE * draws:
        faults.append(f"{divergences} of {draws} draws diverged; raise target_accept, or tighten the prior")
    return faults
