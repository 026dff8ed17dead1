"""Draws from the posterior, with a verdict on the chains."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.models.endemic_epidemic.bayes.config import EndemicEpidemicBayes
from netspread.models.endemic_epidemic.bayes.precondition import whiten
from netspread.models.endemic_epidemic.bayes.sampler import sample
from netspread.models.endemic_epidemic.likelihood import Likelihood
from netspread.models.endemic_epidemic.random_effects import Penalty
from netspread.models.endemic_epidemic.start import sensitivity, starting_values, with_identity_links
from netspread.models.interface import Fit, Problem
from netspread.numerics.chain_diagnostics import effective_size, r_hat

LARGEST_R_HAT = 1.05
SMALLEST_EFFECTIVE_SIZE = 100
LARGEST_DIVERGENT_SHARE = 0.01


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


def sample_posterior(
    spec: EndemicEpidemicBayes, problem: Problem, likelihood: Likelihood, penalty: Penalty
) -> Posterior:
    seed = int(np.random.SeedSequence([problem.seed, likelihood.stop]).generate_state(1)[0])
    try:
        scales = with_identity_links(likelihood.observations, likelihood.stop, sensitivity(likelihood.observations))
        density, whitening = whiten(likelihood, penalty, problem.prior, scales)

        def whitened(z: Array) -> tuple[float, Array]:
            value, gradient = density(whitening.point(z))
            return value, whitening.pull_back(gradient)

        chains = sample(whitened, len(whitening.centre), spec, seed)
    except (RuntimeError, np.linalg.LinAlgError) as error:
        start = starting_values(likelihood.observations, likelihood.stop)
        warning = f"the sampler failed: {str(error).strip().splitlines()[0]}"
        return Posterior(likelihood.stop, False, (warning,), start[None], penalty.start[None])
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
    warnings += likelihood.observations.warnings(likelihood.stop)
    return Posterior(likelihood.stop, not faults, tuple(warnings), parameters, variances, *diagnostics)


def _faults(names: list[str], r_hats: Array, sizes: Array, divergences: int, draws: int) -> list[str]:
    faults, advice = [], "raise warmup and draws, or tighten the prior"
    if not r_hats.max() <= LARGEST_R_HAT:
        faults.append(f"R-hat is {r_hats.max():.2f} for {names[r_hats.argmax()]}; {advice}")
    if not sizes.min() >= SMALLEST_EFFECTIVE_SIZE:
        faults.append(f"the effective sample size is {sizes.min():.0f} for {names[sizes.argmin()]}; {advice}")
    if divergences > LARGEST_DIVERGENT_SHARE * draws:
        faults.append(f"{divergences} of {draws} draws diverged; raise target_accept, or tighten the prior")
    return faults
