"""The mean of the fitted periods, link by link."""

import numpy as np

from netspread.arrays import Array
from netspread.expressions.jet import Jet
from netspread.models.endemic_epidemic.count_model import CountModel
from netspread.models.parts import MeanParts, Route


def mean_parts(model: CountModel, parameters: Array, stop: int) -> MeanParts:
    structure, series = model.structure, model.structure.series
    periods, n = range(structure.first_period, stop), structure.panel.n_units
    given, absent = model.given_past(parameters, periods), np.zeros((len(periods), structure.layout.n_series))
    rates = structure.rates(structure.layout.coefficients(parameters), periods)

    def by_stratum(values: Array) -> Array:
        return values.reshape(len(periods), -1, n)

    def expected(values: Array) -> Array:
        return by_stratum(absent + values * (1 - given.zero_probability))

    routes = []
    for part, term in structure.lagged.terms.items():
        lagged = structure.lagged_counts(parameters, periods, part)
        sent = series.repeated(series.totals(lagged))
        if series.mixing and series.mixing.crosses_areas:
            sent = series.mixing.sent(Jet(lagged), parameters[structure.mixing_indices], None).value
        links = term.links(parameters[structure.weight_indices]).value
        routes.append(Route(term.weights, links, by_stratum(sent), expected(rates[part]), series.totals(lagged)))
    used = series.as_observed(model.observations.used[periods.start : stop]) > 0
    counts = by_stratum(np.where(used, series.observed[periods.start : stop], np.nan))
    endemic, own = (expected(given.parts.get(name, absent)) for name in ("endemic", "ar"))
    lagged = structure.lagged_counts(parameters, periods, "ar") if "ar" in given.parts else absent
    return MeanParts(periods, counts, endemic, own, series.totals(lagged), routes)
