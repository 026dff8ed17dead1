"""The SIR family: one population or many, fitted as a curve through the counts and simulated event by event."""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.distributions.observation import with_size
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, listing
from netspread.models.estimates import Row
from netspread.models.interface import Fit, Model, Problem, Summary
from netspread.models.mechanistic.mle import MLE
from netspread.models.sir.config import SHORTEST_INFECTIOUS_PERIOD, SIR
from netspread.models.sir.dynamics import gillespie
from netspread.models.sir.estimate import estimate
from netspread.models.sir.system import System
from netspread.models.tables import compartments_table
from netspread.weights.summary import weights_by_distance

_PARAMETER_DRAWS = 200
_MATRIX_VALUES = 20_000_000
# Events of one path times (draws × units, plus the fixed cost of a step in the same measure): a few minutes.
_MAX_WORK = 1e10
_STEP_COST = 3000


@dataclass(frozen=True)
class SIRFit(Fit):
    mle: MLE
    seeds: Array


class SIRModel(Model[SIRFit]):
    def __init__(self, spec: SIR, problem: Problem) -> None:
        super().__init__(problem)
        self.spec = spec
        self.system = System(spec, problem)

    def check(self, periods: int, horizon: int = 0) -> None:
        counts = np.nan_to_num(self.panel.counts)
        system = self.system
        units = np.array(self.panel.units)
        if not counts[:periods].any():
            raise InputError(f"sir has no case to fit in the first {periods} periods; hold out fewer")
        incidence = self.spec.observed == "incidence"
        cases = counts.sum(axis=0) if incidence else counts.max(axis=0)
        if (over := np.flatnonzero(cases > system.at_risk)).size:
            hint = "; or set 'observed: prevalence' if the counts are of those ill at the time" if incidence else ""
            raise InputError(
                f"unit '{units[over[0]]}' has {cases[over[0]]:g} cases among {system.at_risk[over[0]]:g} susceptibles, "
                f"and sir infects each once; check 'population' and 'susceptible'{hint}"
            )
        if (cut_off := counts.any(axis=0) & ~system.infectable(system.seeds(periods))).any():
            raise InputError(
                f"the infection has no way from the first cases to {listing(units[cut_off])}; "
                "set 'background: true', or 'network: true' with weights that link them, or list them under 'seeds'"
            )
        if system.weights:
            system.weights.require(1, self.panel.n_periods + horizon)

    def fit(self, periods: int, start: SIRFit | None = None) -> SIRFit:
        seeds = self.system.seeds(periods)
        mle = estimate(self.system, seeds, periods, start.mle if start else None)
        return SIRFit(periods, mle.converged, mle.warnings, mle, seeds)

    def summarise(self, fit: SIRFit) -> Summary:
        system = self.system
        mle = fit.mle
        counts = self.panel.counts[: fit.periods]
        at = mle.named(mle.values[None])
        trajectory = system.trajectory(at, fit.seeds, fit.periods)
        mean = np.where(np.isnan(counts), np.nan, system.means(at, trajectory)[0])
        fitted = {"mean": mean, "residual": with_size(at.get("size")).pearson_residual(counts, mean)}

        def rows(robust: bool) -> list[Row]:
            derived = [mle.derived_row("R0", lambda at: system.reproduction_number(at, fit.periods), robust)]
            if "gamma" in at:
                derived.append(mle.derived_row("infectious_period", lambda at: 1 / at["gamma"], robust))
            return derived + mle.rows(system.weights, robust)

        names = ("susceptible", "infectious", "recovered")
        states = {name: getattr(trajectory, name)[0, 1:] for name in names}
        tables = {"compartments": compartments_table(self.panel, **states)}
        if system.weights:
            links = system.weights.mean(system.link_weights(at)[0], range(1, max(fit.periods, 2)))
            tables |= weights_by_distance(system.weights, links)
        return mle.summary(rows, fitted, tables)

    def forecast(self, fit: SIRFit, period: int) -> Predictive:
        at = fit.mle.named(fit.mle.values[None])
        mean = self.system.means(at, self.system.trajectory(at, fit.seeds, period + 1))[0, period]
        return Predictive.single(mean, with_size(at.get("size")))

    def simulate(
        self, fit: SIRFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        """Exact paths from the fitted curve's state at the start of `periods`, each case counted by chance."""
        system = self.system
        n = self.panel.n_units
        values = self._parameter_draws(fit, draws, rng) if uncertainty else fit.mle.values[None]
        at = fit.mle.named(values)
        sets = np.arange(draws) % len(values)
        trajectory = system.trajectory(at, fit.seeds, periods.stop)
        if np.isnan(trajectory.infections).any():
            return np.full((draws, len(periods), n), np.nan)
        events = 2 * trajectory.infections[:, periods.start :].sum(axis=(1, 2)).max()
        if events * (draws * n + _STEP_COST) > _MAX_WORK:
            raise InputError(
                f"exact simulation of {draws} paths with about {events:,.0f} events each would take too long; "
                "simulate fewer paths or periods"
            )
        # Rounding at random keeps the mean; one draw serves both compartments, so they never exceed the population.
        infectious, left = trajectory.infectious[sets, periods.start], trajectory.susceptible[sets, periods.start]
        shift = rng.random((draws, n))
        both = np.minimum(np.floor(infectious + left + shift), np.round(system.population))
        infectious = np.minimum(np.floor(infectious + shift), both)
        paths = gillespie(system.dynamics(at), sets, both - infectious, infectious, periods, rng)
        cases = system.cases(paths).astype(np.int64)
        rates = system.reporting_rate(at)[sets, None, None]
        return np.asarray(rng.binomial(cases, rates), dtype=float)

    def _parameter_draws(self, fit: SIRFit, draws: int, rng: np.random.Generator) -> Array:
        """The estimate stands in for a draw with negative weights or with recovery too fast to solve."""
        count = min(draws, _PARAMETER_DRAWS)
        if self.system.weights:
            count = min(
                count, max(_MATRIX_VALUES // max(self.panel.n_units**2, self.system.weights.at().value.size), 1)
            )
        values = fit.mle.draws(count, rng)
        at = fit.mle.named(values)
        usable = self.system.gamma(at) <= 1 / SHORTEST_INFECTIOUS_PERIOD
        if self.system.weights:
            usable &= np.isfinite(self.system.link_weights(at)).reshape(len(values), -1).all(axis=1)
        return np.where(usable[:, None], values, fit.mle.values)
