"""A term is some columns, and the prior of their coefficients b."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from netspread.arrays import Array
from netspread.data.panel import Panel
from netspread.errors import InputError
from netspread.terms.icar import icar_basis, scaled_icar_basis
from netspread.terms.regressors import Regressor, constant


class TermPrior(Enum):
    """Each value is how a config asks for it. An sd is estimated, unless it is given."""

    # A fixed effect. A Bayesian family gives it the wide normal of the run's prior.
    FLAT = "a plain term"
    # b ~ N(0, sd²), with a given sd.
    SHRUNK = "shrunk()"
    # b ~ N(0, sd²), on the penalised columns of a spline.
    SMOOTH = "smooth()"
    # b[unit] ~ N(0, sd²).
    IID = "random: iid"
    # A unit's intercepts in several predictors are N(0, Σ).
    CORRELATED = "random: correlated"
    # b ~ N(0, sd²), on the columns of `icar_basis`.
    ICAR = "random: icar"
    # b[unit] ~ N(0, sd² (1 - phi)), and b ~ N(0, sd² phi) on the columns of `scaled_icar_basis`.
    BYM2 = "random: bym2"
    # b[t] ~ N(0, sd²).
    PERIOD_IID = "period_effect: iid"
    # b[t] is a stationary autoregression of order 1.
    PERIOD_AR1 = "period_effect: ar1"
    # b[t] - b[t - 1] ~ N(0, sd²).
    PERIOD_RW1 = "period_effect: rw1"

    @property
    def is_random(self) -> bool:
        """Whether it has a variance to estimate."""
        return self not in (TermPrior.FLAT, TermPrior.SHRUNK)

    @property
    def is_by_period(self) -> bool:
        """Column t of such a term acts in period t alone."""
        return self in (TermPrior.PERIOD_IID, TermPrior.PERIOD_AR1, TermPrior.PERIOD_RW1)


@dataclass(frozen=True, eq=False)
class Term:
    """Results call a random term by its `name`. `sd` is that of a shrunk term."""

    name: str
    columns: list[Regressor]
    prior: TermPrior = TermPrior.FLAT
    sd: float = np.inf


@dataclass(frozen=True)
class Supported:
    """The priors that a family can fit in one of its formulas. A refusal names that formula by `where`."""

    where: str
    priors: tuple[TermPrior, ...] = (TermPrior.FLAT,)
    advice: str = "use plain terms, or the family endemic_epidemic"

    def require(self, prior: TermPrior, text: str | None = None) -> None:
        if prior not in self.priors:
            raise InputError(f"{self.where} cannot have {text or prior.value}; {self.advice}")


def unit_effects(random: str | None, panel: Panel, graph: str, n_strata: int = 1) -> list[Term]:
    """The terms of the key `random`. With strata, a column covers each stratum's units in turn."""
    kinds = sorted(random.split("+"), key=lambda kind: kind == "icar") if random else []
    ones = np.ones(n_strata * panel.n_units)
    by_unit = constant(ones, "random", by_unit=True)

    def spatial(basis: Array) -> list[Regressor]:
        return [constant(vector, f"icar{k}") for k, vector in enumerate(np.tile(basis.T, n_strata))]

    terms = []
    for kind in kinds:
        prior = TermPrior(f"random: {kind}")
        if prior is TermPrior.ICAR:
            terms.append(Term("icar", spatial(icar_basis(panel, graph)), prior))
        elif prior is TermPrior.BYM2:
            terms.append(Term("bym2", [by_unit, *spatial(scaled_icar_basis(panel, graph))], prior))
        else:
            terms.append(Term("iid", [by_unit], prior))
    return terms


def period_effects(kind: str | None, panel: Panel) -> list[Term]:
    """The term of the key `period_effect`."""
    if kind is None:
        return []
    one = constant(np.ones(panel.n_units))
    columns = [replace(one, name=f"period[{t}]") for t in range(panel.n_periods)]
    return [Term("period", columns, TermPrior(f"period_effect: {kind}"))]
