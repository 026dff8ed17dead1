"""From named parameters to the SIR dynamics of one dataset, and to its expected counts."""

from typing import Any

import numpy as np

from netspread.arrays import Array
from netspread.errors import InputError, suggestion
from netspread.models.interface import Problem
from netspread.models.mechanistic.inputs import coupling_weights, expression_values, require_population
from netspread.models.mechanistic.parameters import scheme_parameters
from netspread.models.sir.config import SIR
from netspread.models.sir.dynamics import Dynamics, Trajectory, solve
from netspread.weights.spectrum import spectral_radius

SMALLEST_MEAN = 1e-8
_MAX_COUPLED_UNITS = 1000


class System:
    """`at` holds each parameter's natural value for several sets, as arrays (sets,)."""

    def __init__(self, spec: SIR, problem: Problem) -> None:
        self.spec, self.panel = spec, problem.panel
        panel = self.panel
        require_population(panel, "sir")
        self.weights = coupling_weights(problem, spec.network)
        if self.weights and panel.n_units > _MAX_COUPLED_UNITS:
            raise InputError(f"sir couples at most {_MAX_COUPLED_UNITS} units, not {panel.n_units}; use larger areas")
        self.population = expression_values(panel, "population", "population", 1)[0]
        share = expression_values(panel, "susceptible", spec.susceptible, 1)[0]
        if (bad := np.flatnonzero((share <= 0) | (share > 1))).size:
            raise InputError(
                f"susceptible: '{spec.susceptible}' is {share[bad[0]]:g} for unit '{panel.units[bad[0]]}'; "
                "give a share above 0 and at most 1"
            )
        self.at_risk = share * self.population
        for name in spec.seeds:
            if name not in panel.units:
                raise InputError(f"seeds: there is no unit '{name}'; {suggestion(name, panel.units)}")

    def seeds(self, periods: int) -> Array:
        """How those infectious at time 0 are shared out over the units."""
        counts = np.nan_to_num(self.panel.counts[:periods])
        seeds = 1.0 * np.isin(self.panel.units, self.spec.seeds) if self.spec.seeds else counts[counts.any(1).argmax()]
        return np.asarray(seeds / seeds.sum() if seeds.any() else self.at_risk / self.at_risk.sum())

    def most_infectious(self, seeds: Array) -> float:
        """The number infectious at time 0 that leaves one unit without susceptibles."""
        return float((self.at_risk[seeds > 0] / seeds[seeds > 0]).min())

    def infectable(self, seeds: Array) -> Array:
        """The units that the infection can get to."""
        linked = (seeds > 0) | self.spec.background
        while self.weights and not linked[targets := self.weights.target[linked[self.weights.source]]].all():
            linked[targets] = True
        return np.asarray(linked)

    def gamma(self, at: dict[str, Any]) -> Any:
        return at["gamma"] if self.spec.infectious_period is None else 0 * at["beta"] + 1 / self.spec.infectious_period

    def reporting_rate(self, at: dict[str, Any]) -> Any:
        return at.get("reporting_rate", self.spec.reporting_rate) + 0 * at["beta"]

    def link_weights(self, at: dict[str, Any]) -> Array:
        """The values of the weights, for each set."""
        assert self.weights
        own = scheme_parameters(at).reshape(len(self.weights.names), len(at["beta"])).T
        distinct, which = np.unique(own, axis=0, return_inverse=True)
        return np.stack([self.weights.at(row).value for row in distinct])[which.ravel()]

    def dynamics(self, at: dict[str, Any]) -> Dynamics:
        beta, gamma, background = [
            rate[:, None] for rate in (at["beta"], self.gamma(at), at.get("background", 0 * at["beta"]))
        ]
        if not (weights := self.weights):
            return Dynamics(beta, gamma, background, self.population)
        links = (self.link_weights(at).T * at["coupling"]).T

        def coupling(period: int) -> Array:
            # Weights that change over time need not be known for the first period, which no other family fits.
            period = max(period, weights.periods.start) if weights.periods else period
            matrices = np.zeros((len(links), weights.n_units, weights.n_units))
            matrices[:, weights.source, weights.target] = [weights.rows(each, period, period + 1)[0] for each in links]
            return matrices

        return Dynamics(beta, gamma, background, self.population, coupling, weights.periods is not None)

    def trajectory(self, at: dict[str, Any], seeds: Array, periods: int) -> Trajectory:
        infectious = np.minimum(at["initial_infectious"][:, None] * seeds, self.at_risk)
        return solve(self.dynamics(at), self.at_risk - infectious, infectious, periods)

    def cases(self, trajectory: Trajectory) -> Array:
        """What the counts are a sample of, as (sets, periods, n)."""
        return trajectory.infections if self.spec.observed == "incidence" else trajectory.infectious[:, 1:]

    def means(self, at: dict[str, Any], trajectory: Trajectory) -> Array:
        return np.asarray(self.reporting_rate(at)[:, None, None] * self.cases(trajectory) + SMALLEST_MEAN)

    def reproduction_number(self, at: dict[str, Any], periods: int) -> float:
        """R0 for one set: the next-generation matrix is similar to beta / gamma * (identity + coupling * w)."""
        extra = 0.0
        if weights := self.weights:
            links = weights.mean(weights.at(scheme_parameters(at)).value, range(1, max(periods, 2)))
            extra = at["coupling"] * spectral_radius(weights.matrix(links))
        return float(at["beta"] / self.gamma(at) * (1 + extra))
