"""Fits, forecasts and simulates a latent autoregressive model."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.distributions.lognormal import lognormal_counts, skewed
from netspread.distributions.observation import MAX_MEAN, with_size
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, located
from netspread.models.interface import Model, Problem, Summary
from netspread.models.latent_ar import cautions
from netspread.models.latent_ar.config import LatentAR
from netspread.models.latent_ar.diffuse import DiffusePaths, Tabulated, any_diffuse, diffuse_forecasts, with_diffuse
from netspread.models.latent_ar.effects import PeriodEffect, SharedEffects, UnitEffects, check_period_effect
from netspread.models.latent_ar.expectation_propagation import Approximation, approximate
from netspread.models.latent_ar.field import Field, check_size
from netspread.models.latent_ar.gaussian import FieldPrior, Gaussian
from netspread.models.latent_ar.hyperparameters import Hyperparameters
from netspread.models.latent_ar.network_terms import network_rates
from netspread.models.latent_ar.posterior import LogPosterior, Node, Posterior, mixture
from netspread.models.latent_ar.predictor import LatentPredictor
from netspread.models.latent_ar.process import Transition
from netspread.models.latent_ar.summary import summarise
from netspread.numerics.funnel import has_mouth, over_funnel
from netspread.numerics.integration import Integral, integrate
from netspread.terms.term import period_effects, unit_effects

MAX_HYPERPARAMETERS = 12
_LARGE_BLOCK = 4_000_000
# The shares of cases average over draws of z: about this many cells in all, within these numbers of draws.
_SHARE_CELLS = 50_000
_SHARE_DRAWS = (4, 400)
# With a posterior sd of log(sd) below this, sd = 0 is over 5 sds of the variance away, and is not probed.
_FIRM_LOG_SD = 0.1


class LatentModel(Model[Posterior]):
    def __init__(self, spec: LatentAR, problem: Problem) -> None:
        super().__init__(problem)
        self.spec = spec
        self.terms = network_rates(spec, problem)
        end = self.panel.n_periods
        with located("predictor"):
            self._unit_terms = unit_effects(spec.predictor.random, self.panel, spec.graph)
        self.predictor = self._last_predictor = self._new_predictor(end + 1, end)
        if spec.predictor.period_effect:
            check_period_effect(end, self.panel.n_units)
        self.first_period = max(self.predictor.first, 1)
        self.predictor.inputs.require(
            range(self.predictor.first, end), self.predictor.used(end)[self.predictor.first :]
        )
        self._last_field: dict[tuple[int, bool, int], Field] = {}
        icar_variances = self.effects.icar_variances if spec.predictor.random == "bym2" else None
        self.hyper = Hyperparameters(spec, problem.prior, self.terms, icar_variances)
        if len(self.hyper.names) > MAX_HYPERPARAMETERS:
            raise InputError(
                f"the latent model has {len(self.hyper.names)} hyperparameters, and the limit is "
                f"{MAX_HYPERPARAMETERS}; use fewer network terms, shorter formulas for them, fewer parameters "
                "in the weights, or fewer smooth terms"
            )

    @cached_property
    def transition(self) -> Transition | None:
        return Transition(self.panel.n_units, self.terms) if self.spec.ar or self.terms else None

    @cached_property
    def effects(self) -> UnitEffects:
        fixed, kinds = len(self.predictor.by_unit), self.spec.predictor.kinds
        return UnitEffects(self.panel.n_units, fixed, self.problem.prior.fixed, kinds, self._unit_terms)

    def check(self, periods: int, horizon: int = 0) -> None:
        end = self.panel.n_periods
        self._predictor(periods).check(periods)
        self.field(end + self._can_forecast(end))
        if horizon:
            self._future(range(end, end + horizon), end)

    def field(self, stop: int, coefficients: bool = True, fitted: int | None = None) -> Field:
        """The field of the periods before `stop`, in a fit to the first `fitted` periods, by default all.

        If the coefficients are taken as known, it holds only z and a period effect.
        """
        depends_on_fit = self.predictor.smooths or self.spec.predictor.period_effect
        key = stop, coefficients, fitted if fitted and depends_on_fit else self.panel.n_periods
        if key not in self._last_field:
            self._last_field.clear()
            self._last_field[key] = self._new_field(*key)
        return self._last_field[key]

    def _predictor(self, fitted: int) -> LatentPredictor:
        """Knots and centring follow the fitted periods, so that later ones have no bearing on a fit."""
        if self.predictor.smooths and self._last_predictor.fitted != fitted:
            self._last_predictor = self._new_predictor(self.panel.n_periods + 1, fitted)
        return self._last_predictor

    def _new_predictor(self, stop: int, fitted: int) -> LatentPredictor:
        random = self._unit_terms + period_effects(self.spec.predictor.period_effect, self.panel)
        return LatentPredictor(self.spec, self.panel, random, stop, fitted)

    def _new_field(self, stop: int, coefficients: bool, fitted: int) -> Field:
        check_size(stop, max((len(term.weights.source) for term in self.terms), default=0))
        predictor = self._predictor(fitted)
        design = predictor.design(range(stop))
        variance, kind = self.problem.prior.fixed, self.spec.predictor.period_effect
        period_effect = PeriodEffect(kind, stop, fitted, centred=coefficients) if kind else None
        if coefficients:
            shared = SharedEffects(predictor.on_grids(), variance, predictor.penalised, period_effect)
            return Field(design, self.transition, self.effects, shared)
        bare = replace(design, shared=design.shared[..., :0], effects=design.effects[:0])
        shared = SharedEffects(np.zeros((0, 0)), variance, {}, period_effect)
        return Field(bare, self.transition, UnitEffects(self.panel.n_units, 0, variance, [], []), shared)

    def observations(self, periods: int, stop: int) -> tuple[Array, Array]:
        """The counts of the first periods that are fitted, and where they lie among the periods before `stop`."""
        used = self.predictor.used(periods)
        return self.panel.counts[:periods][used], np.pad(used, ((0, stop - len(used)), (0, 0)))

    def fit(self, periods: int, start: Posterior | None = None) -> Posterior:
        # Once a block this large has been freed, glibc reuses memory instead of mapping each factor's pages anew.
        np.empty(_LARGE_BLOCK)
        # The next period joins the field with its counts missing, which makes its forecast part of the fit.
        stop = periods + self._can_forecast(periods)
        observed, used = self.observations(periods, stop)
        if start is not None and not (start.converged and start.periods <= periods):
            start = None
        sites = start.nodes[0].sites.aligned_to(used) if start else None
        objective = LogPosterior(self.field(stop, fitted=periods), self.hyper, observed, used, sites)
        with np.errstate(all="ignore"):
            integral = self._integrate(objective, start)
        if start and not integral.converged:
            return self.fit(periods)
        doubts = self.predictor.warnings(periods) + cautions.of_integral(self.hyper, integral, bool(self.terms))
        doubts += cautions.of_shocks(objective.best[1]) if objective.best and integral.converged else []
        nodes: tuple[Node, ...] = ()
        fitted = skewness = None
        if np.isfinite(integral.nodes[0].value):
            nodes, fitted = mixture(integral.nodes, integral.weights)
            skewness = objective.best[1].forecast_skewness() if objective.best and stop > periods else None
        diffuse = objective.best is not None and any_diffuse(objective.best[1].gaussian)
        fit = Posterior(
            periods,
            integral.converged,
            tuple(doubts),
            nodes=nodes,
            curvature=integral.curvature,
            density=integral.density,
            fitted=fitted,
            skewness=skewness,
            log_evidence=integral.log_total,
            diffuse=diffuse,
        )
        if diffuse and skewness is not None:
            with suppress(np.linalg.LinAlgError):
                tables = diffuse_forecasts(next(self._updated(fit, nodes, periods, True)))
                return replace(fit, warnings=(*doubts, *self._normal_tails(tables.items())), tables=tables)
        return fit

    def _integrate(self, objective: LogPosterior, start: Posterior | None) -> Integral:
        hyper = self.hyper
        point, curvature = (start.nodes[0].point, start.curvature) if start else (hyper.start, None)
        integral = integrate(objective, point, hyper.step_scale, curvature, hyper.shoulder)
        if integral.converged and "sd" in hyper.names and "size" not in hyper.names:
            axis, spread = hyper.names.index("sd"), cautions.log_sd_spread(hyper, integral, "sd")
            if spread > cautions.WEAK_LOG_SD or (spread > _FIRM_LOG_SD and has_mouth(objective, integral, axis)):
                return over_funnel(objective, integral, axis, hyper.step_scale)
        return integral

    def _normal_tails(self, tables: Iterable[tuple[int, Tabulated | None]]) -> list[str]:
        return cautions.of_normal_tails(dict.fromkeys(self.panel.units[unit] for unit, table in tables if not table))

    def summarise(self, fit: Posterior) -> Summary:
        gaussian = z = None
        if self.transition and fit.nodes:
            node, used = fit.nodes[0], self.predictor.used(fit.periods)
            prior = FieldPrior(self.field(fit.periods, fitted=fit.periods), node.values)
            gaussian = Gaussian(prior, node.sites.aligned_to(used))
            draws = int(np.clip(_SHARE_CELLS // used.size, *_SHARE_DRAWS))
            z = gaussian.draw(draws, np.random.default_rng(self.problem.seed), fit.periods).z
        return summarise(self._predictor(fit.periods), self.hyper, self.transition, fit, gaussian, z)

    def forecast(self, fit: Posterior, period: int) -> Predictive:
        nothing = Predictive.single(np.full(self.panel.n_units, np.nan))
        if not fit.nodes or period < self.first_period or not self._can_forecast(period):
            return nothing
        log_means = [node.last_log_means for node in fit.nodes]
        skewness = fit.skewness
        diffuse = {}
        try:
            if period != fit.periods or skewness is None:
                log_means = []
                for result in self._updated(fit, fit.nodes, period, period >= fit.periods):
                    if not log_means:
                        skewness = result.forecast_skewness()
                        diffuse = diffuse_forecasts(result)
                    log_means.append((result.gaussian.mean[-1], result.gaussian.variance[-1]))
                for text in self._normal_tails(diffuse.items()):
                    warnings.warn(text, stacklevel=2)
            elif fit.diffuse:
                diffuse = fit.tables or diffuse_forecasts(next(self._updated(fit, fit.nodes, period, True)))
        except np.linalg.LinAlgError:
            return nothing
        assert skewness is not None
        mean, variance = np.swapaxes(log_means, 0, 1)
        weights = fit.weights
        sizes = np.array([node.values.get("size", np.inf) for node in fit.nodes])
        predictive = lognormal_counts(*skewed(mean, variance, weights, skewness), np.tile(sizes, 2))
        if tables := {unit: table for unit, table in diffuse.items() if table}:
            noise = np.array(
                [self.transition.noise_variance(node.values) if self.transition else 0.0 for node in fit.nodes]
            )
            predictive = with_diffuse(predictive, tables, noise, weights, sizes)
        known = self.predictor.design(range(period, period + 1)).known[0]
        return replace(predictive, means=np.where(known[:, None], predictive.means, np.nan))

    def simulate(
        self,
        fit: Posterior,
        periods: range,
        draws: int,
        rng: np.random.Generator,
        uncertainty: bool = True,
        risks: Array | None = None,
    ) -> Array:
        if periods.start < self.first_period:
            raise InputError(f"a simulation needs the first {self.first_period} periods as its past")
        # Periods between the last count and the first one asked for are simulated too.
        whole = range(min(periods.start, self.panel.n_periods), periods.stop)
        design = self._future(whole, fit.periods).design(whole)
        paths = np.full((draws, len(whole), self.panel.n_units), np.nan)
        if not fit.nodes or not len(periods):
            return paths[:, len(whole) - len(periods) :]
        nodes = fit.nodes if uncertainty else fit.nodes[:1]
        choice = rng.choice(len(nodes), draws, p=fit.weights if uncertainty else None)
        taken = np.unique(choice)
        joint = uncertainty and whole.start >= fit.periods
        chosen = tuple(nodes[index] for index in taken)
        diffuse = DiffusePaths(design, whole)
        for index, result in zip(taken, self._updated(fit, chosen, whole.start, joint), strict=True):
            node = nodes[index]
            count = int((choice == index).sum())
            coefficients, (last_z, next_z), shared_states = result.gaussian.draw(count, rng, 2)
            if joint:
                shifts = diffuse.shifts(result, coefficients, last_z)
            elif uncertainty:
                whole_fit = next(self._updated(fit, (node,), fit.periods, True, 0))
                coefficients = whole_fit.gaussian.draw(count, rng).coefficients
                shifts = diffuse.shifts(whole_fit, coefficients, None)
            else:
                coefficients = node.coefficients[0]
                shifts = 0.0
            z = self.transition.paths(node.values, next_z, whole, rng) if self.transition else next_z[:, None]
            log_mean = design.predictor(coefficients) + z + shifts
            if period_effect := result.gaussian.prior.field.shared.period_effect:
                log_mean += period_effect.paths(node.values, shared_states[-1], len(whole), rng)[..., None]
            mean = np.exp(np.minimum(np.nan_to_num(log_mean), np.log(MAX_MEAN)))
            paths[choice == index] = with_size(node.values.get("size")).draw(rng, mean)
            if risks is not None:
                risks[choice == index] = with_size(node.values.get("size")).risk_of_case(mean[:, -len(periods) :])
        for text in self._normal_tails((unit, table) for (_, unit), table in (diffuse.tables or {}).items()):
            warnings.warn(text, stacklevel=2)
        return paths[:, len(whole) - len(periods) :]

    def simulate_risks(
        self, fit: Posterior, periods: range, draws: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        risks = np.zeros((draws, len(periods), self.panel.n_units))
        return self.simulate(fit, periods, draws, rng, risks=risks), risks

    def _can_forecast(self, period: int) -> bool:
        return period <= self.panel.n_periods and all(term.is_known(period) for term in self.terms)

    def _future(self, periods: range, fitted: int) -> LatentPredictor:
        predictor = self._new_predictor(max(periods.stop, self.panel.n_periods), fitted)
        predictor.inputs.require(periods)
        for term in self.terms:
            term.require(periods)
        return predictor

    def _updated(
        self, fit: Posterior, nodes: tuple[Node, ...], period: int, coefficients: bool, ahead: int = 1
    ) -> Iterator[Approximation]:
        """At each node, the field given the counts before `period`; the coefficients are renewed or held."""
        stop = period + ahead
        field = self.field(stop, coefficients, fit.periods)
        design = self._predictor(fit.periods).design(range(stop))
        observed, used = self.observations(period, stop)
        for node in nodes:
            offset = None if coefficients else design.predictor(node.coefficients[0])
            with np.errstate(all="ignore"):
                result = approximate(
                    FieldPrior(field, node.values, offset), observed, used, node.sites.aligned_to(used)
                )
            yield result
