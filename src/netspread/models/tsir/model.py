"""The time-series SIR family: susceptibles rebuilt from births and cases, then transmission by maximum likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.distributions.observation import MAX_MEAN, with_size
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError, listing
from netspread.models.estimates import Row, wald_limits
from netspread.models.interface import Fit, Model, Problem, Summary
from netspread.models.mechanistic.inputs import coupling_weights, require_population
from netspread.models.mechanistic.mle import MLE, Linearise, maximise, scoring_step, with_dependence, with_profiled
from netspread.models.mechanistic.parameters import Parameter, named
from netspread.models.parts import MeanParts, Route
from netspread.models.seasonality import seasonality_table
from netspread.models.tables import compartments_table
from netspread.models.tsir.config import TSIR
from netspread.models.tsir.filtering import Filter, Filtered
from netspread.models.tsir.rates import Rates
from netspread.models.tsir.reconstruction import Reconstruction, reconstruct
from netspread.models.tsir.transmission import FLOOR, Past, Transmission
from netspread.weights.summary import link_tables

_PARAMETER_DRAWS = 100
_MOST_ROUNDS = 12
_FEWEST_RENEWALS = 2


@dataclass(frozen=True)
class TSIRFit(Fit):
    mle: MLE
    reconstruction: Reconstruction


class TSIRModel(Model[TSIRFit]):
    def __init__(self, spec: TSIR, problem: Problem) -> None:
        super().__init__(problem)
        require_population(self.panel, "tsir")
        self.spec = spec
        self.weights = coupling_weights(problem, spec.network)
        self.transmission = self._transmission(self.panel.n_periods)
        self.first_period = self.transmission.first
        self._last_filtered: tuple[TSIRFit, Filtered] | None = None

    def check(self, periods: int, horizon: int = 0) -> None:
        if not (self.panel.counts[self.first_period : periods][self._used(periods)] > 0).any():
            raise InputError(f"tsir has no case to fit in {periods} periods, of which the first serves as the past")
        if not self.transmission.births[:periods].any():
            raise InputError(f"births: '{self.spec.births}' is 0 throughout; without births use the family sir")
        self._transmission(self.panel.n_periods + horizon)

    def fit(self, periods: int, start: TSIRFit | None = None) -> TSIRFit:
        spec = self.spec
        span = range(self.first_period, periods)
        used = self._used(periods)
        rate = None if spec.reporting_rate == "estimate" else spec.reporting_rate
        rebuilt = reconstruct(self.panel.head(periods), self.transmission.births, rate, spec.reporting_span)
        rates = Rates(self.transmission, self.panel.counts[:periods], used, rebuilt, spec.reporting_span)
        parameters = self.transmission.parameters(self._past(rebuilt, span))
        values = start.mle.restart() if start else np.array([parameter.start for parameter in parameters])
        counts = self.panel.counts[span.start : periods][used]
        if not start and not rebuilt.is_complete:
            # Taking count / rate for the infections is biased, but a cheap way to come near.
            values = maximise(self._unfiltered(parameters, rebuilt), counts, parameters, values, periods).restart()
        for _ in range(_MOST_ROUNDS):
            rates.improve(named(parameters, values[None, None]))
            rebuilt = rates.reconstruction
            model = self._linearised(parameters, rebuilt)
            mle = maximise(model, counts, parameters, values, periods)
            at = mle.named(mle.values[None, None])
            if not mle.converged or not rates.improve(at):
                break
            # Mere turns would creep where the rates can stand in for a parameter, as for a trend in transmission.
            moved = rates.profiled(at, self._linearised(parameters, rates.reconstruction), mle.values)
            values = scoring_step(mle, moved, counts)
        else:
            mle = replace(mle, converged=False, warnings=("the reporting rates did not settle; give a reporting_rate",))
        if start and not mle.converged:
            return self.fit(periods)
        if mle.converged and rebuilt.is_own.any():
            model = rates.profiled(at, model, mle.values)
            mle = with_profiled(mle, model, counts, rates.n_parameters)
        if not start:
            mle = with_dependence(mle, model, counts, used)
        warnings = (*mle.warnings, *rebuilt.warnings, *self._cautions(mle, rebuilt))
        return TSIRFit(periods, mle.converged, warnings, mle, rebuilt)

    def summarise(self, fit: TSIRFit) -> Summary:
        at = fit.mle.named()
        span = range(self.first_period, fit.periods)
        used = self._used(fit.periods)
        past = self._best_past(fit, span)
        rates = fit.reconstruction.rates
        with np.errstate(all="ignore"):
            infectives, parts = self.transmission.infectives(at, past, span)
            mean, size = self._expected_counts(fit, span)
            per_infective = np.where(used, mean / infectives, 0.0)
        fitted = {"mean": mean} | {name: part * per_infective for name, part in parts.items()}
        fitted["residual"] = with_size(size).pearson_residual(self.panel.counts[span.start : span.stop], mean)
        padding = ((span.start, 0), (0, 0))
        fitted = {k: np.pad(np.where(used, v, np.nan), padding, constant_values=np.nan) for k, v in fitted.items()}

        whole = self._best_past(fit, range(1, fit.periods + 1))
        overall = np.average(rates, weights=fit.reconstruction.infections(self.panel.counts[: fit.periods]) + 1e-300)

        def rows(robust: bool) -> list[Row]:
            own = fit.mle.rows(self.weights, robust)
            if not fit.reconstruction.is_complete:
                own = [_reaching_zero(row) if row[0] == "background" else row for row in own]
            return [*own, ("reporting_rate", overall, np.nan, np.nan, np.nan)]

        coefficients = [(name.removeprefix("transmission."), value) for name, value in at.items()]
        tables = {
            "compartments": compartments_table(self.panel, susceptible=self.transmission.susceptibles(at, whole)),
            "reporting": {"unit": np.array(self.panel.units), "reporting_rate": rates.mean(axis=0)},
            **seasonality_table({"transmission": coefficients}, self.panel.calendar.frequency, ["all"]),
            **self._link_tables(at, past, span, per_infective),
        }
        return fit.mle.summary(rows, fitted, tables)

    def forecast(self, fit: TSIRFit, period: int) -> Predictive:
        if period < self.first_period:
            return Predictive.single(np.full(self.panel.n_units, np.nan))
        with np.errstate(all="ignore"):
            mean, size = self._expected_counts(fit, range(period, period + 1))
        mean = np.clip(mean[0], 1e-12, MAX_MEAN)
        return Predictive.single(np.where(np.isnan(self.panel.counts[period - 1]), np.nan, mean), with_size(size[0]))

    def simulate(
        self,
        fit: TSIRFit,
        periods: range,
        draws: int,
        rng: np.random.Generator,
        uncertainty: bool = True,
        risks: Array | None = None,
    ) -> Array:
        if periods.start < self.first_period:
            raise InputError(f"a simulation needs the first {self.first_period} periods as its past")
        transmission = self._transmission_until(periods.stop)
        rates = fit.reconstruction.rates_until(periods.stop)
        # An estimated rate above 1 only rescales the counts.
        detection, scale = np.minimum(rates, 1), np.maximum(rates, 1)
        values = fit.mle.draws(min(draws, _PARAMETER_DRAWS), rng) if uncertainty else fit.mle.values[None]
        paths = np.zeros((draws, len(periods), self.panel.n_units))
        batches = np.array_split(np.arange(draws), len(values))
        beginnings = self._beginnings(fit, values, [len(batch) for batch in batches], periods.start, rng)
        for row, batch, past in zip(values, batches, beginnings, strict=True):
            at = fit.mle.named(row)
            if self.weights and not np.isfinite(transmission.link_weights(at)).all():
                at = fit.mle.named()
            for step, period in enumerate(periods):
                span = range(period, period + 1)
                with np.errstate(over="ignore"):
                    infectives, _ = transmission.infectives(at, past, span)
                    mean, size = transmission.expected(at, past, span, infectives)
                most = np.ceil(transmission.susceptibles(at, past) * scale[period])
                paths[batch, step] = cases = np.minimum(with_size(size).draw(rng, mean * scale[period]), most)
                if not fit.reconstruction.is_complete:
                    paths[batch, step] = rng.binomial(cases.astype(np.int64), detection[period])
                if risks is not None:
                    risks[batch, step] = with_size(size).risk_of_case(mean * rates[period])
                if period + 1 < periods.stop:
                    infections = cases / scale[period]
                    surplus = past.surplus + transmission.births[period] - infections
                    past = Past(infections, surplus, past.usual_population)
        return paths

    def simulate_risks(self, fit: TSIRFit, periods: range, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        risks = np.zeros((draws, len(periods), self.panel.n_units))
        return self.simulate(fit, periods, draws, rng, risks=risks), risks

    def mean_parts(self, fit: TSIRFit) -> Iterator[MeanParts]:
        """A case comes from each source in proportion to its share of the infectives."""
        at, span = fit.mle.named(), range(self.first_period, fit.periods)
        past, routes = self._best_past(fit, span), []
        with np.errstate(all="ignore"):
            infectives, parts = self.transmission.infectives(at, past, span)
            per_infective = (self._expected_counts(fit, span)[0] / infectives)[:, None]
        lagged = past.infections * fit.reconstruction.rates[span.start - 1 : span.stop - 1]
        if self.weights:
            links, sent = self.transmission.link_weights(at), self.transmission.sent(at, past)[:, None]
            routes.append(Route(self.weights, links, sent, at["coupling"] * per_infective, lagged))
        counts = np.where(self._used(fit.periods), self.panel.counts[span.start : span.stop], np.nan)[:, None]
        endemic, own = (parts[name][:, None] * per_infective for name in ("endemic", "ar"))
        yield MeanParts(span, counts, endemic, own, lagged, routes)

    def _linearised(self, parameters: list[Parameter], rebuilt: Reconstruction) -> Linearise:
        if rebuilt.is_complete:
            return self._unfiltered(parameters, rebuilt)
        span = range(self.first_period, len(rebuilt.rates))
        hidden = Filter(self.transmission, self.panel.counts[: span.stop], rebuilt)
        return partial(hidden.linearise, parameters, periods=span, used=self._used(span.stop))

    def _unfiltered(self, parameters: list[Parameter], rebuilt: Reconstruction) -> Linearise:
        span = range(self.first_period, len(rebuilt.rates))
        past, rates, used = self._past(rebuilt, span), rebuilt.rates[span.start :], self._used(span.stop)
        return lambda values: self.transmission.linearise(named(parameters, values), past, span, rates, used)

    def _cautions(self, mle: MLE, rebuilt: Reconstruction) -> Iterator[str]:
        past = self._past(rebuilt, range(self.first_period, mle.periods))
        usual = mle.named().get("susceptible", self.spec.susceptible) * past.usual_population
        if (high := rebuilt.rates.mean(axis=0) > 1).any():
            yield f"more cases than births, so a reporting rate above 1: {listing(np.array(self.panel.units)[high])}"
        if (past.surplus < (FLOOR - 1) * usual).mean() > 0.01:
            yield "the rebuilt susceptibles often run out; check the births and the reporting rate"
        renewals = self.transmission.births[: mle.periods].sum() / usual.sum()
        if rebuilt.is_own.any() and renewals < _FEWEST_RENEWALS:
            yield (
                f"births renew the susceptibles only {renewals:.1f} times in the fitted periods, which hardly tells "
                "them from the reporting rates, so even the robust intervals may be too narrow; give a reporting_rate"
            )

    def _transmission(self, stop: int) -> Transmission:
        return Transmission(self.spec, self.panel, self.weights, stop)

    def _transmission_until(self, stop: int) -> Transmission:
        return self.transmission if stop <= self.panel.n_periods else self._transmission(stop)

    def _used(self, periods: int) -> Array:
        known = ~np.isnan(self.panel.counts[self.first_period - 1 : periods])
        return np.asarray(known[1:] & known[:-1])

    def _past(self, rebuilt: Reconstruction, periods: range) -> Past:
        infections = rebuilt.infections(self.panel.counts[: periods.stop - 1])
        surplus = rebuilt.surplus(infections, self.transmission.births)
        usual = self.transmission.usual_population(len(rebuilt.rates))
        return Past(infections[periods.start - 1 :], surplus[periods.start - 1 :], usual)

    def _best_past(self, fit: TSIRFit, periods: range) -> Past:
        if fit.reconstruction.is_complete:
            return self._past(fit.reconstruction, periods)
        return self._filtered(fit, periods.stop - 1).past(periods, self.transmission.usual_population(fit.periods))

    def _expected_counts(self, fit: TSIRFit, periods: range) -> tuple[Array, Array]:
        """Mean and size of the counts, each given the earlier ones."""
        span = slice(periods.start, periods.stop)
        if not fit.reconstruction.is_complete:
            filtered = self._filtered(fit, periods.stop)
            return filtered.mean[span, 0], filtered.size[span, 0]
        at, past = fit.mle.named(), self._past(fit.reconstruction, periods)
        transmission = self._transmission_until(periods.stop)
        mean, size = transmission.expected(at, past, periods, transmission.infectives(at, past, periods)[0])
        return mean * fit.reconstruction.rates_until(periods.stop)[span], size

    def _filtered(self, fit: TSIRFit, stop: int) -> Filtered:
        """At the estimate. One pass over all counts serves every forecast from a fit, as it never looks ahead."""
        if not self._last_filtered or self._last_filtered[0] is not fit or len(self._last_filtered[1].mean) < stop:
            stop = max(stop, self.panel.n_periods)
            hidden = Filter(self._transmission_until(stop), self.panel.counts, fit.reconstruction)
            with np.errstate(all="ignore"):
                self._last_filtered = fit, hidden.run(fit.mle.named(fit.mle.values[None, None]), stop)
        return self._last_filtered[1]

    def _beginnings(
        self, fit: TSIRFit, values: Array, paths: list[int], period: int, rng: np.random.Generator
    ) -> list[Past]:
        """For each row of `values`, the states from which so many paths enter `period`."""
        past = self._past(fit.reconstruction, range(period, period + 1))
        if fit.reconstruction.is_complete:
            return [Past(past.infections.repeat(count, 0), past.surplus, past.usual_population) for count in paths]
        # The past is filtered with the estimated weights, which spares a matrix for each row.
        of_weights = [parameter.name.startswith("weights.") for parameter in fit.mle.parameters]
        at = fit.mle.named(np.where(of_weights, fit.mle.values, values)[:, None])
        hidden = Filter(self.transmission, self.panel.counts, fit.reconstruction)
        with np.errstate(all="ignore"):
            state = hidden.run(at, period).states[-1]
        seen = hidden.seen[period - 1]
        return [Past(*state.draw(row, seen, count, rng), past.usual_population) for row, count in enumerate(paths)]

    def _link_tables(self, at: dict[str, Any], past: Past, span: range, per_infective: Array) -> dict[str, Table]:
        if not self.weights:
            return {}
        weights = self.weights
        sent = self.transmission.sent(at, past)
        links = self.transmission.link_weights(at)
        cases = at["coupling"] * weights.link_totals(links, span, sent, per_infective)
        return link_tables(weights, weights.mean(links, span), cases, cases.sum())


def _reaching_zero(row: Row) -> Row:
    """With limits on the natural scale. Unreported chains can stand in for the background, so it may well be 0."""
    name, estimate, se, *_ = row
    lower, upper = np.maximum(wald_limits(estimate, se), 0)
    return name, estimate, se, lower, upper
