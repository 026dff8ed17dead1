"""A latent fit as tables."""

import itertools
from typing import Any

import numpy as np
from scipy import special

from netspread.arrays import Array, Table, table_from_rows
from netspread.distributions.observation import Observation, with_size
from netspread.models.estimates import Row, wald_row, with_robust
from netspread.models.interface import ESTIMATE_COLUMNS, Summary
from netspread.models.latent_ar.config import Values
from netspread.models.latent_ar.gaussian import Gaussian
from netspread.models.latent_ar.hyperparameters import Hyperparameters
from netspread.models.latent_ar.likelihood import Likelihood
from netspread.models.latent_ar.network_terms import NetworkRate
from netspread.models.latent_ar.posterior import FittedValues, Posterior
from netspread.models.latent_ar.predictor import LatentPredictor
from netspread.models.latent_ar.process import Transition
from netspread.models.latent_ar.shocks import robust_rates
from netspread.models.network_terms import tables_of_terms
from netspread.models.seasonality import seasonality_table
from netspread.models.weight_limits import with_possible_limits
from netspread.numerics import marginals
from netspread.numerics.persistence import Persistence, TMixture, leaves_swings
from netspread.terms.smooth import smooth_table
from netspread.weights.spectrum import outer_eigenvalues, spectral_radius
from netspread.weights.summary import weights_by_distance

PART = "predictor"
_SAMPLE = 16384


def summarise(
    predictor: LatentPredictor,
    hyper: Hyperparameters,
    transition: Transition | None,
    fit: Posterior,
    gaussian: Gaussian | None,
    z: Array | None,
) -> Summary:
    """`z` (periods, draws, n) is drawn from the mode's `gaussian`; None if the model has no z or the fit failed."""
    used = predictor.used(fit.periods)
    indices = _coefficient_indices(predictor)
    statistics: dict[str, Any] = {"n_obs": int(used.sum()), "n_parameters": len(hyper.names) + len(indices)}
    if fit.fitted is None:
        rows: list[Row] = [(name, np.nan, np.nan, np.nan, np.nan) for name in (*hyper.names, *indices)]
        fitted = {name: np.full(used.shape, np.nan) for name in ("mean", "residual")}
        return Summary(statistics, table_from_rows(ESTIMATE_COLUMNS, rows), fitted)
    node_weights = fit.weights
    means, variances = np.swapaxes([node.coefficients for node in fit.nodes], 0, 1)
    chosen = list(indices.values())
    curves = dict(
        zip(indices, marginals.of_mixtures(means[:, chosen], variances[:, chosen], node_weights), strict=True)
    )
    values = fit.nodes[0].values
    tables: dict[str, Table] = {}
    robust: list[Row] = []
    rows = [(name, value, np.nan, np.nan, np.nan) for name, value in values.items()]
    if fit.density:
        u, weights, _ = fit.density.sample(_SAMPLE)
        with np.errstate(all="ignore"):
            sample = hyper.transform(fit.density.point(u))[0]
        curves = {name: marginals.of_sample(x, weights, hyper.link(name)) for name, x in sample.items()} | curves
        values = {name: curves[name].mean for name in sample}
        rows = []
        if transition:
            statistics |= _stationarity(transition, fit, values, sample, weights)
        if gaussian and fit.converged and not predictor.spec.predictor.period_effect and used.any(axis=0).sum() > 1:
            robust = robust_rates(gaussian, hyper, fit.nodes[0].point, curves)
    rows += [(name, curve.mean, curve.sd, curve.lower, curve.upper) for name, curve in curves.items()]
    for term in transition.terms if transition else ():
        rows = with_possible_limits(rows, term.weight_names, term.weights, wald=False)
    size = 1 / (node_weights @ [1 / node.values["size"] for node in fit.nodes]) if "size" in values else None
    observation = with_size(size)
    observed = predictor.panel.counts[: fit.periods][used]
    effective = 2 * (Likelihood(observed, observation).loglik(fit.fitted.log_mean).sum() - fit.fitted.loglik)
    statistics |= {
        "effective_parameters": float(effective),
        "dic": float(effective - 2 * fit.fitted.loglik),
        "marginal_loglik": float(fit.log_evidence),
    }
    if shown := {name: curve for name, curve in curves.items() if not name.startswith(f"{PART}.unit[")}:
        points = [(name, *pair) for name, c in shown.items() for pair in zip(c.x, c.density, strict=True)]
        tables["marginals"] = table_from_rows(["parameter", "x", "density"], points)
    if transition:
        tables |= _weights_by_distance(transition.terms, values, fit.periods)
    if transition and z is not None:
        parts = _case_shares(transition, values, z, np.where(used, predictor.panel.counts[: fit.periods], 0))
        shared_out = [(part, share, np.nan, np.nan) for part, share in parts.items()]
        tables["shares"] = table_from_rows(["part", "estimate", "lower", "upper"], shared_out)
        if transition.terms:
            statistics["network_share"] = sum(parts[term.part] for term in transition.terms)
    tables |= _random_effects(predictor, node_weights @ means) | _seasonality(predictor, node_weights @ means)
    tables |= _smooths(predictor, fit) | _period_effect(predictor, fit)
    estimates, fitted = table_from_rows(ESTIMATE_COLUMNS, rows), _fitted(fit.fitted, observed, used, observation)
    errors = _errors_of_shared_shocks(predictor, fitted["mean"], fit.fitted.log_mean, node_weights @ means)
    robust += [wald_row(name, curves[name].mean, se) for name, se in errors.items()]
    return Summary(statistics, with_robust(estimates, robust) if robust else estimates, fitted, tables)


def _errors_of_shared_shocks(
    predictor: LatentPredictor, mean: Array, log_mean: Array, coefficients: Array
) -> dict[str, float]:
    """Of the fixed terms that vary by time alone, if the model has no period effect. Their 95% limits are normal ones.

    However many units there are, such a term rests on one series: each period's level beyond the predictor.
    The errors are those of a regression of that series on the terms, with noise that may last or not.
    """
    if predictor.spec.predictor.period_effect or predictor.smooths:
        return {}
    used, design = predictor.used(len(mean)), predictor.design(range(len(mean)))
    excess = np.zeros(used.shape)
    excess[used] = log_mean - design.predictor(coefficients)[used]
    seen = used.any(axis=1)
    used, mean, counts = used[seen], mean[seen], predictor.panel.counts[: len(mean)][seen]
    cases, expected = (np.sum(each, axis=1, where=used) + 0.5 for each in (counts, mean))
    levels = np.mean(excess[seen], axis=1, where=used) + np.log(cases / expected)
    columns = design.shared[seen]
    first = columns[np.arange(len(used)), used.argmax(axis=1)]
    by_time = (columns == first[:, None])[used].all(axis=0)
    if not by_time.any() or not leaves_swings(terms := first[:, by_time]):
        return {}
    weights, df = np.linalg.pinv(terms), len(terms) - terms.shape[1]
    lasting = Persistence.of(levels[:, None], terms).error_of(weights.T)
    # Persistence reads slow swings alone, which say too little about a term that changes fast.
    scale = np.linalg.norm(weights, axis=1) * np.linalg.norm(levels - terms @ (weights @ levels)) / np.sqrt(df)
    passing = TMixture(np.ones((1, len(scale))), scale[None], df)
    names = [f"{PART}.{term.name}" for term in itertools.compress(predictor.fixed, by_time)]
    return dict(zip(names, np.maximum(lasting.normal_se, passing.normal_se), strict=True))


def _coefficient_indices(predictor: LatentPredictor) -> dict[str, int]:
    """Where each fixed coefficient lies among a node's coefficients."""
    indices = {f"{PART}.{term.name}": index for index, term in enumerate(predictor.fixed)}
    units = predictor.panel.units
    for layer, term in enumerate(predictor.by_unit):
        assert term.units is not None
        start = len(predictor.shared) + layer * len(units)
        indices |= {f"{PART}.{term.unit_name(units[unit])}": start + int(unit) for unit in np.flatnonzero(term.units)}
    return indices


def _weights_by_distance(terms: list[NetworkRate], values: Values, periods: int) -> dict[str, Table]:
    by_part = {}
    for term in terms:
        mean = term.weights.mean(term.weights.at(term.parameters(values)).value, range(1, max(periods, 2)))
        by_part[term.part] = weights_by_distance(term.weights, mean)
    return tables_of_terms(by_part)


def _fitted(fitted: FittedValues, observed: Array, used: Array, observation: Observation) -> dict[str, Array]:
    mean, residual = np.full((2, *used.shape), np.nan)
    mean[used] = fitted.mean
    residual[used] = observation.pearson_residual(observed, fitted.mean)
    return {"mean": mean, "residual": residual}


def _stationarity(
    transition: Transition, fit: Posterior, means: Values, sample: dict[str, Array], weights: Array
) -> dict[str, float]:
    """The spectral radius at the posterior means, and the probability that it is below 1."""
    periods = range(1, max(fit.periods, 2))
    if not transition.terms:
        return {"spectral_radius": abs(means["lambda"]), "probability_stationary": 1.0}

    def matrix(values: Values) -> Any:
        return transition.matrix(transition.entries(values, periods).mean(axis=0))

    term, *others = transition.terms
    if others or not term.constant or term.weight_names or term.weights.within is not None:
        # Each draw would need eigenvalues of its own, so the radius is regressed on the nodes' values.
        radius = spectral_radius(matrix(means))
        root = np.sqrt(fit.weights + 1e-3)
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
        own = sample.get("lambda", 0.0)
        sampled = np.zeros(len(weights))
        # Of the real ones, only the two ends can be outermost.
        ends = [eigenvalues.real.argmin(), eigenvalues.real.argmax()]
        turning = eigenvalues.imag > 0 if transition.dense else eigenvalues.imag != 0
        for eigenvalue in np.append(eigenvalues[ends], eigenvalues[turning]):
            real, imaginary = own + sample[rho] * eigenvalue.real, sample[rho] * eigenvalue.imag
            sampled = np.maximum(sampled, real**2 + imaginary**2)
    return {"spectral_radius": float(radius), "probability_stationary": min(float(weights @ (sampled < 1)), 1.0)}


def _case_shares(transition: Transition, values: Values, z: Array, cases: Array) -> dict[str, float]:
    """Each part's share of the observed cases, as an attributable fraction, averaged over draws of z.

    Part k raises the log mean of a cell by increase[k] = max(sum_j max(transition_k[j, i], 0) * z[t - 1, j], 0).
    Without them all, the mean would be exp(-sum(increase)) times as large. That fraction of the cell's cases is
    endemic, and the others are divided among the parts in proportion to their increases.

    z is (periods, draws, n). `cases` (periods, n) is 0 where a count was not fitted.
    """
    increases = {}
    for part, (indices, entries, _) in transition.summands(values, range(1, len(cases))).items():
        positive = np.zeros((len(entries), len(transition.keys)))
        positive[:, indices] = np.maximum(entries, 0)
        increases[part] = np.maximum(transition.carry(z[:-1], [transition.matrix(row) for row in positive]), 0)
    # exprel(-x) = (1 - exp(-x)) / x
    cases_per_increase = cases[1:, None] * special.exprel(-sum(increases.values()))
    total = z.shape[1] * (cases.sum() or 1.0)
    shares = {part: float((cases_per_increase * increase).sum() / total) for part, increase in increases.items()}
    return shares | {"endemic": 1 - sum(shares.values())}


def _random_effects(predictor: LatentPredictor, coefficients: Array) -> dict[str, Table]:
    units = predictor.panel.units
    layers = coefficients[len(predictor.shared) :].reshape(-1, len(units))[len(predictor.by_unit) :]
    kinds = dict(zip(predictor.random_kinds, layers, strict=True))
    if predictor.spec.predictor.random == "bym2":
        kinds = {"bym2": layers.sum(axis=0)} | kinds
    rows = [(PART, kind, *row) for kind, layer in kinds.items() for row in zip(units, layer, strict=True)]
    return {"random_effects": table_from_rows(["part", "kind", "unit", "estimate"], rows)} if rows else {}


def _smooths(predictor: LatentPredictor, fit: Posterior) -> dict[str, Table]:
    if not predictor.smooths:
        return {}
    stops = np.cumsum([len(smooth.grid) for smooth in predictor.smooths])
    bands = np.split(_band([node.curves for node in fit.nodes], fit), stops[:-1], axis=1)
    curves = [(PART, smooth, band[0], band[1], band[2]) for smooth, band in zip(predictor.smooths, bands, strict=True)]
    return smooth_table(curves, predictor.panel.calendar)


def _period_effect(predictor: LatentPredictor, fit: Posterior) -> dict[str, Table]:
    if not predictor.spec.predictor.period_effect:
        return {}
    band = _band([node.period_effect for node in fit.nodes], fit)[:, : fit.periods]
    rows = [(PART, *row) for row in zip(predictor.panel.calendar.labels(0, fit.periods), *band, strict=True)]
    return {"period_effects": table_from_rows(["part", "time", "estimate", "lower", "upper"], rows)}


def _band(by_node: list[tuple[Array, Array]], fit: Posterior) -> Array:
    """The posterior mean and 95% limits (3, points), from each node's means and variances."""
    means, variances = np.swapaxes(by_node, 0, 1)
    points = marginals.of_mixtures(means, variances, fit.weights)
    return np.transpose([(point.mean, point.lower, point.upper) for point in points])


def _seasonality(predictor: LatentPredictor, coefficients: Array) -> dict[str, Table]:
    panel = predictor.panel
    shared, by_unit = np.split(coefficients, [len(predictor.shared)])
    terms = zip(predictor.shared + predictor.by_unit, [*shared, *by_unit.reshape(-1, panel.n_units)], strict=False)
    bases = [(term.basis_key, coefficient * term.loading) for term, coefficient in terms]
    return seasonality_table({PART: bases}, panel.calendar.frequency, panel.units)
