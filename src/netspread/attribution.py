"""Where the counted cases come from. Each has a source in proportion to the parts of its cell's mean:

    cases[t, i] from a part = count[t, i] part[t, i] / mean[t, i]

A series (a unit, a group or the total) has as its `own` the cases whose source lies in it too. Its reproduction number
without the imports sets these against the lagged cases x that each part of the mean reads, imported ones included:

    R[t] = Σ_parts own cases of the part[t] / x[t]

Thompson et al. (2019, Epidemics 29, 100356) define it so for cases whose origin is known.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array, Table, ratio
from netspread.data.panel import Panel
from netspread.data.scopes import GROUP, TOTAL, UNITS, Scopes
from netspread.errors import InputError
from netspread.models.interface import Fit, Model
from netspread.models.parts import HasParts, MeanParts, Route

FEWEST_CASES = 0.001
_ROUNDING = 1e-9
_BLEND = "it blends the forecasts of its members and has no mean of its own to split; fit a member as a model"
_BY_EVENT = "its infections happen at unseen times, and the fit keeps no record of who was the source"
_WHY_NOT = {
    "latent_ar": "its network acts on the log of a hidden rate, so no case belongs to one link",
    "ensemble": _BLEND,
    "preset": _BLEND,
    "sir": _BY_EVENT,
    "point_si": _BY_EVENT,
}


def source_tables(model: Model[Any], fit: Fit, family: str) -> dict[str, Table]:
    """`sources`, `flows` and `local_reproduction`, averaged over a posterior. An InputError says why there are none."""
    if not isinstance(model, HasParts):
        raise InputError(_WHY_NOT.get(family, "its family does not split the mean by link"))
    if not fit.converged:
        raise InputError("its fit did not converge")
    scopes, draws = Scopes(model.panel), 0
    sums: dict[str, Array] = {}
    for parts in model.mean_parts(fit):
        draws += 1
        for name, values in vars(_attribute(parts, scopes)).items():
            sums[name] = sums.get(name, 0.0) + values
    found = _Attribution(**{name: values / draws for name, values in sums.items()})
    counts = scopes.sum(np.nansum(parts.counts, axis=1))
    return {
        "sources": _sources(found, counts, scopes),
        "flows": _flows(found.flows, parts.routes, model.panel),
        "local_reproduction": _over_time(found, counts, parts.periods, scopes, model.panel),
    }


@dataclass(frozen=True)
class _Attribution:
    """`own`, `expected_own` and `lagged` are (parts, periods, series), the own lag first and then the routes.

    `flows` has the links of one route after another, and the others are (series,).
    """

    own: Array
    expected_own: Array
    lagged: Array
    endemic: Array
    imported: Array
    exported: Array
    flows: Array


def _attribute(parts: MeanParts, scopes: Scopes) -> _Attribution:
    arriving = [_arriving(route, parts.periods, route.links) for route in parts.routes]
    used = np.isfinite(parts.counts)
    pieces = np.where(used, [parts.endemic, parts.own, *arriving], 0.0)
    mean = pieces.sum(axis=0)
    if (pieces < -_ROUNDING * np.abs(mean)).any():
        raise InputError("a part of its mean is below 0, and so is no share of the cases; use the log link")
    mean = mean if mean.shape == parts.counts.shape else mean.sum(axis=1, keepdims=True)
    # Counted cases for each expected one.
    counted_per_expected = ratio(np.nan_to_num(parts.counts), mean)

    n = parts.counts.shape[-1]
    # For each scope, the series that holds each unit.
    homes = {UNITS: np.arange(n), GROUP: scopes.group_of, TOTAL: np.zeros(n, int)}
    own, expected = np.zeros((2, 1 + len(parts.routes), len(parts.periods), len(scopes)))
    own[0], expected[0] = scopes.sum((counted_per_expected * pieces[1]).sum(axis=1)), scopes.sum(pieces[1].sum(axis=1))
    imported, exported = np.zeros((2, len(scopes)))
    flows = []
    for k, route in enumerate(parts.routes, 1):
        weights, rates = route.weights, np.where(used, counted_per_expected * route.rate, 0.0)
        by_stratum = zip(route.sent.swapaxes(0, 1), rates.swapaxes(0, 1), strict=True)
        flows.append(np.sum([weights.link_totals(route.links, parts.periods, *pair) for pair in by_stratum], axis=0))
        for scope, series in scopes.slices.items():
            source, target = homes[scope][weights.source], homes[scope][weights.target]
            inside, size = source == target, series.stop - series.start
            imported[series] += np.bincount(target, flows[-1] * ~inside, size)
            exported[series] += np.bincount(source, flows[-1] * ~inside, size)
            if inside.any():
                staying = np.where(used, _arriving(route, parts.periods, weights.only(route.links, inside)), 0.0)
                own[k, :, series] = scopes.sum((counted_per_expected * staying).sum(axis=1))[:, series]
                expected[k, :, series] = scopes.sum(staying.sum(axis=1))[:, series]
    lagged = scopes.sum(np.array([parts.lagged, *(route.lagged for route in parts.routes)]) * used.any(axis=1))
    endemic = scopes.sum((counted_per_expected * pieces[0]).sum(axis=(0, 1)))
    return _Attribution(own, expected, lagged, endemic, imported, exported, np.concatenate([np.zeros(0), *flows]))


def _arriving(route: Route, periods: range, links: Array) -> Array:
    received = [route.weights.received_in(periods, sent, links) for sent in route.sent.swapaxes(0, 1)]
    return np.asarray(route.rate * np.stack(received, axis=1))


def _reproduction(own: Array, lagged: Array) -> Array:
    """NaN where there was no case to pass anything on."""
    return np.where(lagged.any(axis=0), ratio(own, lagged).sum(axis=0), np.nan)


def _sources(found: _Attribution, counts: Array, scopes: Scopes) -> Table:
    return scopes.columns() | {
        "cases": counts.sum(axis=0),
        "own": found.own.sum(axis=(0, 1)),
        "endemic": found.endemic,
        "imported": found.imported,
        "exported": found.exported,
        "between_units": scopes.sum(found.imported[scopes.slices[UNITS]]) - found.imported,
        "local_reproduction": _reproduction(found.own.sum(axis=1), found.lagged.sum(axis=1)),
    }


def _flows(cases: Array, routes: list[Route], panel: Panel) -> Table:
    """Routes that link the same pair share its row."""
    keys = [route.weights.source.astype(np.int64) * panel.n_units + route.weights.target for route in routes]
    pairs, position = np.unique(np.concatenate([np.zeros(0, np.int64), *keys]), return_inverse=True)
    cases, (source, target) = np.bincount(position, cases, len(pairs)), np.divmod(pairs, panel.n_units)
    kept = np.flatnonzero((cases >= FEWEST_CASES) & (source != target))
    kept, units = kept[np.argsort(-cases[kept], kind="stable")], np.array(panel.units)
    return {"source": units[source[kept]], "target": units[target[kept]], "cases": cases[kept]}


def _over_time(found: _Attribution, counts: Array, periods: range, scopes: Scopes, panel: Panel) -> Table:
    estimate = _reproduction(found.own, found.lagged)
    cells = np.nonzero(~np.isnan(estimate))
    return {
        "time": np.array(panel.calendar.labels(periods.start, periods.stop))[cells[0]],
        **scopes.columns(cells[1]),
        "cases": counts[cells],
        "own": found.own.sum(axis=0)[cells],
        "estimate": estimate[cells],
        "fitted": _reproduction(found.expected_own, found.lagged)[cells],
    }
