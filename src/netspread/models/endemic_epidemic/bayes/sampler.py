"""The No-U-turn sampler of nutpie, an optional extra, on a log density with its gradient."""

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

_INSTALL = 'install it with: pip install "nutpie>=0.16"'
_START_TRIES = 12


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
