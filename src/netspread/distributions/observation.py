"""The distribution of a count y, given its mean m. A family builds the mean, and leaves the rest to one of these.

Parameters are arrays that broadcast against the counts. Derivatives are by m and by s = log(size).
Those by x = log(m) have methods of their own, as the chain rule would divide by an m that may have underflowed to 0.

To add one for the endemic-epidemic families, subclass `Observation` as a frozen dataclass, list it in DISTRIBUTIONS
below, and allow its name at `distribution` in models/endemic_epidemic/config.py. Each field without a default is a
positive parameter, which is estimated on the log scale from a start at 1. One called `size` can differ by unit or
have a formula (list it in `_WITH_SIZE` there). Scores evaluate `log_probability` and `cdf` between whole counts too, so
both must be smooth in y. To pool it with other kinds in an ensemble, extend `_common_kind` in predictive.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Self

import numpy as np
from scipy import special

from netspread.arrays import Array
from netspread.distributions.rising import log_rising, log_rising_slopes

# Counts are floats, which hold whole numbers exactly up to 2^53; an exploding simulation is held below that.
MAX_MEAN = 1e15
_POISSON_SIZE = 1e18
MEAN = "mean"


@dataclass(slots=True)
class Derivatives:
    """Of l = log p(y), cell by cell. A score is a first derivative, and an information is minus a second one.

    Those by the logarithm of a further parameter go by its name, as `further_scores["shape"]`, and
    `further_informations["mean", "shape"]`, `["size", "shape"]` and `["shape", "shape"]`. What is left out is 0.
    """

    loglik: float  # summed over the cells
    mean_score: Any = 0.0  # dl / dm
    size_score: Any = 0.0  # dl / ds
    mean_information: Any = 0.0  # -d²l / dm²
    size_information: Any = 0.0  # -d²l / ds²
    cross_information: Any = 0.0  # -d²l / dm ds
    further_scores: dict[str, Any] = field(default_factory=dict)
    further_informations: dict[tuple[str, str], Any] = field(default_factory=dict)

    def score(self, name: str) -> Any:
        if name == MEAN:
            return self.mean_score
        return self.size_score if name == "size" else self.further_scores.get(name, 0.0)

    def information(self, one: str, other: str) -> Any:
        if one in (MEAN, "size") and other in (MEAN, "size"):
            if one != other:
                return self.cross_information
            return self.mean_information if one == MEAN else self.size_information
        return self.further_informations.get((one, other), self.further_informations.get((other, one), 0.0))


@dataclass(frozen=True)
class Observation(ABC):
    @abstractmethod
    def log_probability(self, count: Array, mean: Array) -> Array: ...

    @abstractmethod
    def cdf(self, count: Array, mean: Array) -> Array:
        """P(Y <= count); between whole counts, its smooth continuation."""

    @abstractmethod
    def variance(self, mean: Array) -> Array: ...

    @abstractmethod
    def third_and_fourth_moments(self, mean: Array) -> tuple[Array, Array]:
        """About the mean."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, mean: Array) -> Array: ...

    @abstractmethod
    def mean_terms(self, count: Array, mean: Array, second: bool = True) -> Derivatives:
        """The terms of l that hold the mean, which must be above 0. Informations are needed only if `second`.

        A cell that is not fitted comes with a count of 0 and a mean of almost 0, and must add nothing.
        """

    def count_terms(self, count: Array, times: Array | float = 1.0) -> Derivatives:
        """The other terms of l, for counts that occur so many `times`. They vanish for a count of 0."""
        return Derivatives(0.0)

    def log_kernel(self, count: Array, log_mean: Array, mean: Array) -> Array:
        """l cell by cell. It may leave out the `count_terms`."""
        return self.log_probability(count, mean)

    def risk_of_case(self, mean: Array) -> Array:
        """P(Y > 0)."""
        return np.asarray(-np.expm1(self.log_probability(np.zeros(1), mean)))

    @classmethod
    def estimated(cls) -> tuple[str, ...]:
        """The names of the parameters that a fit has to find."""
        return tuple(each.name for each in fields(cls) if each.default is MISSING)

    def pearson_residual(self, count: Array, mean: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray((count - mean) / np.sqrt(np.maximum(self.variance(mean), 1e-300)))

    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def map(self, function: Callable[[Array], Array]) -> Self:
        """With each parameter passed through a function, such as one that picks some cells."""
        return type(self)(**{name: function(np.asarray(value)) for name, value in self.parameters().items()})


@dataclass(frozen=True)
class NegativeBinomial(Observation):
    """Var y = m + m² / size, and l = y log m - (y + size) log(1 + m / size) + log_rising(y, size) - log y!."""

    size: Any

    def log_probability(self, count: Array, mean: Array) -> Array:
        # Terms of the count alone, and of the mean alone, are worked out before the two are broadcast together.
        of_count, of_mean, factor = -special.gammaln(count + 1), mean, mean
        if not np.all(np.isinf(self.size)):
            size = np.minimum(self.size, _POISSON_SIZE)
            of_count = of_count + log_rising(count, size)
            of_mean = size * np.log1p(mean / size)
            factor = mean / (1 + mean / size)
        is_regular = np.all((factor > 0) & (factor < np.inf))
        result = np.asarray(count * np.log(factor) if is_regular else special.xlogy(count, factor)) + of_count
        result -= of_mean
        return np.asarray(result)

    def cdf(self, count: Array, mean: Array) -> Array:
        count, mean, size = np.broadcast_arrays(count, mean, self.size)
        result = np.zeros(count.shape)
        poisson = (count > -1) & (size > 1e9 * (1 + mean))
        result[poisson] = special.gammaincc(count[poisson] + 1, mean[poisson])
        rest = (count > -1) & ~poisson
        result[rest] = special.betainc(size[rest], count[rest] + 1, size[rest] / (size[rest] + mean[rest]))
        return result

    def variance(self, mean: Array) -> Array:
        return np.asarray(mean + mean**2 / self.size)

    def third_and_fourth_moments(self, mean: Array) -> tuple[Array, Array]:
        excess, variance = mean / self.size, self.variance(mean)
        return variance * (1 + 2 * excess), variance * (1 + 6 * excess * (1 + excess)) + 3 * variance**2

    def draw(self, rng: np.random.Generator, mean: Array) -> Array:
        shape = np.minimum(np.broadcast_to(self.size, mean.shape), _POISSON_SIZE)
        rate = np.clip(mean, 0, MAX_MEAN) * rng.gamma(shape, 1 / shape)
        return np.asarray(rng.poisson(np.minimum(rate, MAX_MEAN)), dtype=float)

    def mean_terms(self, count: Array, mean: Array, second: bool = True) -> Derivatives:
        size = self.size
        excess = mean / size
        log_inflation = np.log1p(excess)  # log(Var y / m)
        shrinkage = 1 / (1 + excess)  # size / (size + m)
        observed_ratio = count / mean
        posterior_ratio = (1 + count / size) * shrinkage  # (size + y) / (size + m)
        result = Derivatives(
            loglik=float(np.vdot(count, np.log(mean)) - np.vdot(count + size, log_inflation)),
            mean_score=observed_ratio - posterior_ratio,
            size_score=posterior_ratio * mean - size * log_inflation,
        )
        if second:
            reciprocal = shrinkage / size  # 1 / (size + m)
            result.mean_information = observed_ratio / mean - posterior_ratio * reciprocal
            result.cross_information = (mean - count) * shrinkage * reciprocal
            result.size_information = mean * (count * reciprocal - result.cross_information) - result.size_score
        return result

    def count_terms(self, count: Array, times: Array | float = 1.0) -> Derivatives:
        first, second = log_rising_slopes(count, self.size)
        loglik = np.sum(times * self.log_constant(count))
        return Derivatives(float(loglik), size_score=times * first, size_information=-times * second)

    def log_kernel(self, count: Array, log_mean: Array, mean: Array) -> Array:
        """The terms of l that hold the mean, cell by cell."""
        return np.asarray(count * log_mean - (count + self.size) * np.log1p(mean / self.size))

    def log_constant(self, count: Array) -> Array:
        """l minus `log_kernel`."""
        return np.asarray(log_rising(count, self.size) - special.gammaln(count + 1))

    def kernel_size_score(self, count: Array, mean: Array) -> Array:
        """d log_kernel / ds, for a finite size."""
        return np.asarray((count + self.size) * (mean / (self.size + mean)) - self.size * np.log1p(mean / self.size))

    def log_mean_derivatives(self, count: Array, mean: Array) -> tuple[Array, Array]:
        """The score dl / dx and the information -d²l / dx²."""
        shrinkage = 1 / (1 + mean / self.size)
        return (count - mean) * shrinkage, mean * (1 + count / self.size) * shrinkage**2

    def log_mean_third_derivative(self, count: Array, mean: Array) -> Array:
        """d³l / dx³."""
        information = self.log_mean_derivatives(count, mean)[1]
        return np.asarray(-information * (2 / (1 + mean / self.size) - 1))


@dataclass(frozen=True)
class Poisson(NegativeBinomial):
    """The limit of an infinite size: l = y log m - m - log y!."""

    size: Any = field(default=np.inf)

    def mean_terms(self, count: Array, mean: Array, second: bool = True) -> Derivatives:
        observed_ratio = count / mean
        loglik = float(np.vdot(count, np.log(mean)) - mean.sum())
        return Derivatives(loglik, observed_ratio - 1, mean_information=observed_ratio / mean if second else 0.0)

    def count_terms(self, count: Array, times: Array | float = 1.0) -> Derivatives:
        return Derivatives(float(np.sum(times * self.log_constant(count))))

    def log_kernel(self, count: Array, log_mean: Array, mean: Array) -> Array:
        return np.asarray(count * log_mean - mean)

    def log_constant(self, count: Array) -> Array:
        return np.asarray(-special.gammaln(count + 1))

    def log_mean_derivatives(self, count: Array, mean: Array) -> tuple[Array, Array]:
        return count - mean, mean


@dataclass(frozen=True)
class Bernoulli(Observation):
    """One individual, who is a case with probability m: l = y log m + (1 - y) log(1 - m)."""

    def log_probability(self, count: Array, mean: Array) -> Array:
        return np.where(count > 1, -np.inf, special.xlogy(count, mean) + special.xlog1py(1 - count, -mean))

    def cdf(self, count: Array, mean: Array) -> Array:
        return np.where(count < 0, 0.0, np.where(count < 1, 1 - mean, 1.0))

    def variance(self, mean: Array) -> Array:
        return np.asarray(mean * (1 - mean))

    def third_and_fourth_moments(self, mean: Array) -> tuple[Array, Array]:
        variance = self.variance(mean)
        return variance * (1 - 2 * mean), variance * (1 - 3 * variance)

    def draw(self, rng: np.random.Generator, mean: Array) -> Array:
        return np.asarray(rng.random(mean.shape) < mean, dtype=float)

    def mean_terms(self, count: Array, mean: Array, second: bool = True) -> Derivatives:
        case, escape = count / mean, (1 - count) / (1 - mean)
        loglik = float(self.log_probability(count, mean).sum())
        return Derivatives(loglik, case - escape, mean_information=case / mean + escape / (1 - mean))


@dataclass(frozen=True)
class BernoulliOrCount(Observation):
    """A Bernoulli where `is_binary`, and else a negative binomial: for forecasts of both kinds in one array."""

    size: Any
    is_binary: Any

    def _either(self, method: str, *arguments: Array) -> Array:
        with np.errstate(all="ignore"):
            binary, count = (getattr(kind, method)(*arguments) for kind in (Bernoulli(), NegativeBinomial(self.size)))
        return np.where(self.is_binary, binary, count)

    def log_probability(self, count: Array, mean: Array) -> Array:
        return self._either("log_probability", count, mean)

    def cdf(self, count: Array, mean: Array) -> Array:
        return self._either("cdf", count, mean)

    def variance(self, mean: Array) -> Array:
        return self._either("variance", mean)

    def third_and_fourth_moments(self, mean: Array) -> tuple[Array, Array]:
        third, fourth = self._either("third_and_fourth_moments", mean)
        return third, fourth

    def draw(self, rng: np.random.Generator, mean: Array) -> Array:
        return np.where(self.is_binary, Bernoulli().draw(rng, mean), NegativeBinomial(self.size).draw(rng, mean))

    def mean_terms(self, count: Array, mean: Array, second: bool = True) -> Derivatives:
        raise TypeError("forecasts of several kinds have no likelihood to fit")


DISTRIBUTIONS: dict[str, type[Observation]] = {"poisson": Poisson, "negbin": NegativeBinomial}


def size_of(observation: Observation) -> Array:
    """Of one that has a size. The Poisson's is infinite."""
    return np.asarray(observation.parameters()["size"])


def true_counts(seen: Array, mean: Array, variance: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draws (draws, n) of counts with these moments: what was `seen` of them, and a negative binomial for the rest."""
    unseen, tiny = np.maximum(mean - seen, 0), 1e-100
    size = np.maximum(unseen**2 / np.maximum(variance - unseen, tiny), tiny)
    return np.asarray(seen + NegativeBinomial(size).draw(rng, np.tile(unseen, (draws, 1))))


def with_size(size: Any) -> NegativeBinomial:
    """The Poisson where a model has no size."""
    if size is None:
        return Poisson()
    return Poisson(size) if np.all(np.isinf(size)) else NegativeBinomial(size)
