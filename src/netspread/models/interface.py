"""The one interface behind which every model family stands."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar, cast

import numpy as np

from netspread.arrays import Array, Table
from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.weights import WeightScheme
from netspread.data.panel import Panel
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, listing
from netspread.models.branching import Branching, CannotAnswer
from netspread.weights.weights import Weights

ESTIMATE_COLUMNS = ["parameter", "estimate", "se", "lower", "upper"]


@dataclass(frozen=True)
class Problem:
    """What one run is given. `weights` is None for a model that uses none."""

    panel: Panel
    weights: Weights | None = None
    prior: Prior = field(default_factory=Prior)
    seed: int = 1

    def weights_for(self, scheme: WeightScheme) -> Weights:
        """All weights that a model sees are built here: the run's, a named network's and an ensemble member's."""
        return Weights(scheme, self.panel)

    def with_scheme(self, scheme: WeightScheme | None) -> "Problem":
        return replace(self, weights=self.weights_for(scheme) if scheme else None)


@dataclass(frozen=True)
class Fit:
    """What a family learnt from the first `periods` periods. Families add their state, as plain data and arrays."""

    periods: int
    converged: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Summary:
    """A fit as people read it.

    `statistics` go into fit.json. `estimates` has ESTIMATE_COLUMNS. `fitted` holds arrays (fit.periods, n) with NaN
    where a cell was not fitted: mean, then the mean's parts, then residual. Each of `tables` becomes <name>.csv.
    `warnings` are about the estimates alone, and join the fit's.
    """

    statistics: dict[str, Any]
    estimates: Table
    fitted: dict[str, Array]
    tables: dict[str, Table] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


F = TypeVar("F", bound=Fit)


class Model(ABC, Generic[F]):
    """A model tied to its data. Building one is cheap, and raises InputError for whatever the data lack."""

    # The earliest period that can be forecast or simulated; those before it are its past.
    first_period = 1
    # Whether the paths past the end of the data start from the panel's `final_counts` in turn, if it has any.
    starts_from_final_counts = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self.panel = problem, problem.panel

    @classmethod
    def for_spec(cls, spec: Any, problem: Problem) -> "Model[Any]":
        """The model of a spec, which may be one that wraps this class."""
        return cast("Model[Any]", cast(Any, cls)(spec, problem))

    def check(self, periods: int, horizon: int = 0) -> None:
        """Raise InputError unless the first `periods` periods can be fitted, and `horizon` past the counts forecast."""

    @abstractmethod
    def fit(self, periods: int, start: F | None = None) -> F:
        """Fit to the first `periods` periods, from an earlier fit if given. Failure is marked, not raised."""

    @abstractmethod
    def summarise(self, fit: F) -> Summary: ...

    @abstractmethod
    def forecast(self, fit: F, period: int) -> Predictive:
        """The distribution of each unit's count in `period`, given the fit and the counts before that period."""

    def forecast_strata(self, fit: F, period: int) -> Predictive | None:
        """The same for each stratum g of each unit i, in the cell g * n + i; None unless the model follows strata."""
        return None

    @abstractmethod
    def simulate(self, fit: F, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True) -> Array:
        """Paths (draws, periods, n) that continue the counts before `periods`; `uncertainty` is the parameters'."""

    def simulate_risks(self, fit: F, periods: range, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The same paths, and the probability of a case with which each cell was drawn; by default, just 0 or 1."""
        paths = self.simulate(fit, periods, draws, rng)
        return paths, 1.0 * (paths > 0)

    def starts(self, fit: F, periods: int, draws: int) -> Array:
        """The last counts (draws, periods, n) from which each path past the end of the data starts.

        They end with the last period that has any, and are NaN before the first.
        """
        panel = self.panel
        known = np.vstack([np.full((periods, panel.n_units), np.nan), panel.counts[: panel.n_reported]])
        counts = np.tile(known[-periods:], (draws, 1, 1))
        if (final := panel.final_counts) is not None:
            drawn = final[:, : final.shape[1] - (panel.n_periods - panel.n_reported)][:, -periods:]
            counts[:, periods - drawn.shape[1] :] = drawn[np.arange(draws) % len(final)]
        return counts

    def branching(self, fit: F, horizon: int) -> Branching:
        """What scenarios need, for the data and `horizon` periods more."""
        raise CannotAnswer(
            "a cut needs a mean that is a sum of sources, each linear in past counts, and this family gives none; "
            "add a model of the family endemic_epidemic"
        )


def build_model(spec: ModelSpec, problem: Problem) -> Model[Any]:
    """The model may come from another package, so a fault in its declaration is one that users can meet."""
    family = f"the family '{spec.family}'"
    name = spec.model_class
    try:
        kind = resolve_name(name)
    except Exception as error:
        if name.startswith("netspread."):
            raise
        raise InputError(f"{family} cannot load its model_class {name}: {error!r}") from None
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise InputError(f"{family}: {name} must be a Model")
    if kind.__abstractmethods__:
        raise InputError(f"{family}: {name} lacks {listing(sorted(kind.__abstractmethods__))}")
    return kind.for_spec(spec, problem)
