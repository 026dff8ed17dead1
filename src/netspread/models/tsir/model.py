"""The time-series SIR family: susceptibles rebuilt from births and cases, then transmission by maximum likelihood."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.distributions.observation import MAX_MEAN, with_size
from netspread.distributions.predictive import Predictive
from netspread.errors import InputError
from netspread.models.interface import ESTIMATE_COLUMNS, Fit, Model, Problem, Summary
from netspread.models.mechanistic.inputs import coupling_weights, require_population
from netspread.models.mechanistic.maximum import Maximum
from netspread.models.mechanistic.parameters import named
from netspread.models.mechanistic.scoring import Moments, maximise
from netspread.models.mechanistic.tables import compartments_table, residuals
from netspread.models.tsir.config import TSIR
from netspread.models.tsir.reconstruction import Reconstruction, reconstruct
from netspread.models.tsir.transmission import FLOOR, Past, Transmission
from netspread.weights.summary import strongest_links, weights_by_distance

_PARAMETER_DRAWS = 100


@dataclass(frozen=True)
class TSIRFit(Fit):
    maximum: Maximum
    reconstruction: Reconstruction


class TSIRModel(Model[TSIRFit]):
    def __init__(self, spec: TSIR, problem: Problem) -> None:
        super().__init__(problem)
        require_population(self.panel, "tsir")
        self.spec, self.weights = spec, coupling_weights(problem, spec.network)
        self.transmission = self._transmission(self.panel.n_periods)
        self.first_period = self.transmission.first

    def check(self, periods: int, horizon: int = 0) -> None:
        if not (self.panel.counts[self.first_period : periods][self._used(periods)] > 0).any():
            raise InputError(f"tsir has no case to fit in {periods} periods, of which the first serves as the past")
        if not self.transmission.births[:periods].any():
            raise InputError(f"births: '{self.spec.births}' is 0 throughout; without births use the family sir")
        self._transmission(self.panel.n_periods + horizon)

    def fit(self, periods: int, start: TSIRFit | None = None) -> TSIRFit:
        spec, span, used = self.spec, range(self.first_period, periods), self._used(periods)
        rate = None if spec.reporting_rate == "estimate" else spec.reporting_rate
        rebuilt = reconstruct(self.panel.head(periods), self.transmission.births, rate, spec.reporting_span)
        past, rates = self._past(rebuilt, span), rebuilt.rates[span.start :]
        parameters = self.transmission.parameters(past)

        def moments(values: Array) -> Moments:
            return self.transmission.moments(named(parameters, values), past, span, rates, used)

        values = start.maximum.restart() if start else np.array([parameter.start for parameter in parameters])
        maximum = maximise(moments, self.panel.counts[span.start : periods][used], parameters, values, periods)
        if start and not maximum.converged:
            return self.fit(periods)
        warnings = [*maximum.warnings, *rebuilt.warnings]
        usual = maximum.named().get("susceptible", spec.susceptible) * past.usual_population
        if (past.surplus < (FLOOR - 1) * usual).mean() > 0.01:
            warnings.append("the rebuilt susceptibles often run out; check the births and the reporting rate")
        return TSIRFit(periods, maximum.converged, tuple(warnings), maximum, rebuilt)

    def summarise(self, fit: TSIRFit) -> Summary:
        at, span, used = fit.maximum.named(), range(self.first_period, fit.periods), self._used(fit.periods)
        past, rates = self._past(fit.reconstruction, span), fit.reconstruction.rates
        with np.errstate(all="ignore"):
            parts = self.transmission.infectives(at, past, span)
            infectives = np.sum(list(parts.values()), axis=0)
            mean, size = self.transmission.expected(at, past, span, infectives)
            mean = mean * rates[span.start :]
            per_infective = np.where(used, mean / infectives, 0.0)
            rows = fit.maximum.rows()
        fitted = {"mean": mean} | {name: part * per_infective for name, part in parts.items()}
        fitted["residual"] = residuals(self.panel.counts[span.start : span.stop], mean, size)
        padding = ((span.start, 0), (0, 0))
        fitted = {k: np.pad(np.where(used, v, np.nan), padding, constant_values=np.nan) for k, v in fitted.items()}

        whole = self._past(fit.reconstruction, range(1, fit.periods + 1))
        overall = np.average(rates, weights=whole.infections + 1e-300)
        rows.append(("reporting_rate", overall, np.nan, np.nan, np.nan))
        tables = {
            "compartments": compartments_table(self.panel, susceptible=self.transmission.susceptibles(at, whole)),
            "reporting": {"unit": np.array(self.panel.units), "reporting_rate": rates.mean(axis=0)},
            **self._seasonality(at),
            **self._link_tables(at, past, span, per_infective),
        }
        return Summary(fit.maximum.statistics(), table_from_rows(ESTIMATE_COLUMNS, rows), fitted, tables)

    def forecast(self, fit: TSIRFit, period: int) -> Predictive:
        if period < self.first_period:
            return Predictive.single(np.full(self.panel.n_units, np.nan))
        at, span, transmission = fit.maximum.named(), range(period, period + 1), self._reaching(period + 1)
        past = self._past(fit.reconstruction, span)
        with np.errstate(all="ignore"):
            infectives = np.sum(list(transmission.infectives(at, past, span).values()), axis=0)
            mean, size = transmission.expected(at, past, span, infectives)
        mean = np.clip(mean[0] * fit.reconstruction.rates_until(period + 1)[period], 1e-12, MAX_MEAN)
        return Predictive.single(np.where(np.isnan(self.panel.counts[period - 1]), np.nan, mean), with_size(size[0]))

    def simulate(
        self, fit: TSIRFit, periods: range, draws: int, rng: np.random.Generator, uncertainty: bool = True
    ) -> Array:
        if periods.start < self.first_period:
            raise InputError(f"a simulation needs the first {self.first_period} periods as its past")
        transmission, rates = self._reaching(periods.stop), fit.reconstruction.rates_until(periods.stop)
        begin = self._past(fit.reconstruction, range(periods.start, periods.start + 1))
        values = fit.maximum.draws(min(draws, _PARAMETER_DRAWS), rng) if uncertainty else fit.maximum.values[None]
        paths = np.zeros((draws, len(periods), self.panel.n_units))
        for row, batch in zip(values, np.array_split(paths, len(values)), strict=True):
            at = fit.maximum.named(row)
            if self.weights and not np.isfinite(transmission.links(at)).all():
                at = fit.maximum.named()
            past = Past(begin.infections.repeat(len(batch), 0), begin.surplus, begin.usual_population)
            for step, period in enumerate(periods):
                span = range(period, period + 1)
                with np.errstate(over="ignore"):
                    infectives = np.sum(list(transmission.infectives(at, past, span).values()), axis=0)
                    mean, size = transmission.expected(at, past, span, infectives)
                # The fit reads counts / rate as the infections, so the paths do too.
                most = np.ceil(transmission.susceptibles(at, past) * rates[period])
                batch[:, step] = np.minimum(with_size(size).draw(rng, mean * rates[period]), most)
                if period + 1 < periods.stop:
                    infections = batch[:, step] / rates[period]
                    surplus = past.surplus + transmission.births[period] - infections
                    past = Past(infections, surplus, past.usual_population)
        return paths

    def _transmission(self, stop: int) -> Transmission:
        return Transmission(self.spec, self.panel, self.weights, stop)

    def _reaching(self, stop: int) -> Transmission:
        return self.transmission if stop <= self.panel.n_periods else self._transmission(stop)

    def _used(self, periods: int) -> Array:
        known = ~np.isnan(self.panel.counts[self.first_period - 1 : periods])
        return np.asarray(known[1:] & known[:-1])

    def _past(self, rebuilt: Reconstruction, periods: range) -> Past:
        infections = rebuilt.infections(self.panel.counts[: periods.stop - 1])
        surplus = rebuilt.surplus(infections, self.transmission.births)
        usual = self.transmission.population[: len(rebuilt.rates)].mean(axis=0)
        return Past(infections[periods.start - 1 :], surplus[periods.start - 1 :], usual)

    def _seasonality(self, at: dict[str, Any]) -> dict[str, Table]:
        """The factor by which the harmonics that all units share multiply transmission, over their longest cycle."""
        matches = [re.fullmatch(r"transmission\.(sin|cos)(\d+)(?:_period([\d.]+))?", name) for name in at]
        cycles = {match: float(match[3] or self.panel.calendar.frequency) for match in matches if match}
        if not cycles:
            return {}
        t = np.arange(int(np.ceil(max(cycles.values()))))
        waves = [at[m[0]] * getattr(np, m[1])(2 * np.pi * int(m[2]) * t / cycle) for m, cycle in cycles.items()]
        labels = {"part": np.full(len(t), "transmission"), "unit": np.full(len(t), "all")}
        return {"seasonality": {**labels, "t": t, "factor": np.exp(np.sum(waves, axis=0))}}

    def _link_tables(self, at: dict[str, Any], past: Past, span: range, per_infective: Array) -> dict[str, Table]:
        if not self.weights:
            return {}
        weights, sent = self.weights, self.transmission.sent(at, past)
        links = self.transmission.links(at)
        cases, mean = weights.carried(links, span, sent, per_infective), weights.mean(links, span)
        return {"links": strongest_links(weights, mean, at["coupling"] * cases), **weights_by_distance(weights, mean)}
