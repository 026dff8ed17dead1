"""A latent fit as tables."""

from typing import Any

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.distributions.observation import Observation, with_size
from netspread.models.interface import ESTIMATE_COLUMNS, Summary
from netspread.models.latent_ar.dynamics import Links
from netspread.models.latent_ar.hyperparameters import Hyperparameters
from netspread.models.latent_ar.likelihood import Likelihood
from netspread.models.latent_ar.posterior import Cells, Posterior
from netspread.models.latent_ar.shares import case_shares
from netspread.models.latent_ar.structure import Structure
from netspread.models.latent_ar.terms import Term, Values
from netspread.models.seasonality import seasonality_table
from netspread.numerics import marginals
from netspread.weights.spectrum import outer_eigenvalues, spectral_radius
from netspread.weights.summary import weights_by_distance

PART = "predictor"
_SAMPLE = 16384


def summarise(
    structure: Structure, hyper: Hyperparameters, links: Links | None, fit: Posterior, z: Array | None
) -> Summary:
    """`z` (periods, draws, n) is drawn from its posterior; None if the model has no z or the fit failed."""
    used, places = structure.used(fit.periods), _coefficient_places(structure)
    statistics: dict[str, Any] = {"n_obs": int(used.sum()), "n_parameters": len(hyper.names) + len(places)}
    if fit.cells is None:
        rows = [(name, *[np.nan] * 4) for name in (*hyper.names, *places)]
        fitted = {name: np.full(used.shape, np.nan) for name in ("mean", "residual")}
        return Summary(statistics, table_from_rows(ESTIMATE_COLUMNS, rows), fitted)
    shares = np.array([node.weight for node in fit.nodes])
    means, variances = np.swapaxes([node.coefficients for node in fit.nodes], 0, 1)
    chosen = list(places.values())
    curves = dict(zip(places, marginals.of_mixtures(means[:, chosen], variances[:, chosen], shares), strict=True))
    values, tables = fit.nodes[0].values, dict[str, Table]()
    rows = [(name, value, np.nan, np.nan, np.nan) for name, value in values.items()]
    if fit.density:
        u, weights, _ = fit.density.sample(_SAMPLE)
        with np.errstate(all="ignore"):
            sample = hyper.transform(fit.density.point(u))[0]
        curves = {name: marginals.of_sample(x, weights, hyper.link(name)) for name, x in sample.items()} | curves
        values, rows = {name: curves[name].mean for name in sample}, []
        if links:
            statistics |= _stationarity(links, fit, values, sample, weights)
    rows += [(name, curve.mean, curve.sd, curve.lower, curve.upper) for name, curve in curves.items()]
    size = 1 / (shares @ [1 / node.values["size"] for node in fit.nodes]) if "size" in values else None
    observation = with_size(size)
    observed = structure.panel.counts[: fit.periods][used]
    effective = 2 * (Likelihood(observed, observation).loglik(fit.cells.log_mean).sum() - fit.cells.loglik)
    statistics |= {
        "effective_parameters": float(effective),
        "dic": float(effective - 2 * fit.cells.loglik),
        "marginal_loglik": float(fit.log_evidence),
    }
    if shown := {name: curve for name, curve in curves.items() if not name.startswith(f"{PART}.unit[")}:
        points = [(name, *pair) for name, c in shown.items() for pair in zip(c.x, c.density, strict=True)]
        tables["marginals"] = table_from_rows(["parameter", "x", "density"], points)
    if links:
        tables |= _weights_by_distance(links.terms, values, fit.periods)
    if links and z is not None:
        parts = case_shares(links, values, z, np.where(used, structure.panel.counts[: fit.periods], 0))
        shared_out = [(part, share, np.nan, np.nan) for part, share in parts.items()]
        tables["shares"] = table_from_rows(["part", "estimate", "lower", "upper"], shared_out)
        if links.terms:
            statistics["network_share"] = sum(parts[term.part] for term in links.terms)
    tables |= _random_effects(structure, shares @ means) | _seasonality(structure, shares @ means)
    return Summary(
        statistics, table_from_rows(ESTIMATE_COLUMNS, rows), _fitted(fit.cells, observed, used, observation), tables
    )


def _coefficient_places(structure: Structure) -> dict[str, int]:
    """Where each fixed coefficient lies among a node's coefficients."""
    places = {f"{PART}.{term.name}": place for place, term in enumerate(structure.shared)}
    units = structure.panel.units
    for layer, term in enumerate(structure.by_unit):
        assert term.units is not None
        start = len(structure.shared) + layer * len(units)
        places |= {f"{PART}.{term.unit_name(units[unit])}": start + int(unit) for unit in np.flatnonzero(term.units)}
    return places


def _weights_by_distance(terms: list[Term], values: Values, periods: int) -> dict[str, Table]:
    name, tables = "weights_by_distance", []
    for term in terms:
        mean = term.weights.mean(term.weights.at(term.parameters(values)).value, range(1, max(periods, 2)))
        if table := weights_by_distance(term.weights, mean).get(name):
            part = {"part": np.full(len(table["mean"]), term.part)} if any(each.name for each in terms) else {}
            tables.append(table | part)
    return {name: {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}} if tables else {}


def _fitted(cells: Cells, observed: Array, used: Array, observation: Observation) -> dict[str, Array]:
    mean, residual = np.full((2, *used.shape), np.nan)
    mean[used] = cells.mean
    residual[used] = observation.pearson_residual(observed, cells.mean)
    return {"mean": mean, "residual": residual}


def _stationarity(
    links: Links, fit: Posterior, means: Values, sample: dict[str, Array], shares: Array
) -> dict[str, float]:
    """The spectral radius at the posterior means, and the probability that it is below 1."""
    periods = range(1, max(fit.periods, 2))
    if not links.terms:
        return {"spectral_radius": abs(means["lambda"]), "probability_stationary": 1.0}

    def matrix(values: Values) -> Any:
        return links.matrix(links.spread(values, periods)[0].mean(axis=0))

    term, *others = links.terms
    if others or not term.constant or term.weight_names or term.weights.within is not None:
        # Each draw would need eigenvalues of its own, so the radius is regressed on the nodes' values.
        radius, root = spectral_radius(matrix(means)), np.sqrt([node.weight + 1e-3 for node in fit.nodes])
        points = np.array([node.point for node in fit.nodes])
        radii = np.array([spectral_radius(matrix(node.values)) for node in fit.nodes])
        assert fit.density is not None
        terms = np.column_stack([np.ones(len(points)), fit.density.standard(points)])
        line = np.linalg.lstsq(terms * root[:, None], radii * root)[0]
        sampled = line[0] + fit.density.sample(_SAMPLE)[0] @ line[1:]
    else:
        (rho,) = term.rate_names
        eigenvalues = outer_eigenvalues(matrix({rho: 1.0}))
        radius = np.abs(means.get("lambda", 0.0) + means[rho] * eigenvalues).max()
        own, sampled = sample.get("lambda", 0.0), np.zeros(len(shares))
        for eigenvalue in eigenvalues[eigenvalues.imag >= 0] if links.dense else eigenvalues:
            real, imaginary = own + sample[rho] * eigenvalue.real, sample[rho] * eigenvalue.imag
            sampled = np.maximum(sampled, real**2 + imaginary**2)
    return {"spectral_radius": float(radius), "probability_stationary": min(float(shares @ (sampled < 1)), 1.0)}


def _random_effects(structure: Structure, coefficients: Array) -> dict[str, Table]:
    units = structure.panel.units
    layers = coefficients[len(structure.shared) :].reshape(-1, len(units))[len(structure.by_unit) :]
    rows = [
        (PART, kind, unit, value)
        for kind, layer in zip(structure.spec.predictor.kinds, layers, strict=True)
        for unit, value in zip(units, layer, strict=True)
    ]
    return {"random_effects": table_from_rows(["part", "kind", "unit", "estimate"], rows)} if rows else {}


def _seasonality(structure: Structure, coefficients: Array) -> dict[str, Table]:
    panel = structure.panel
    shared, by_unit = np.split(coefficients, [len(structure.shared)])
    terms = zip(structure.shared + structure.by_unit, [*shared, *by_unit.reshape(-1, panel.n_units)], strict=False)
    bases = [(term.basis_key, coefficient * term.loading) for term, coefficient in terms]
    return seasonality_table({PART: bases}, panel.calendar.frequency, panel.units)
