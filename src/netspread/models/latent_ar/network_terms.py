"""The network terms of the latent process: unit i receives rate[t, i] * sum_j w[j, i] * z[t - 1, j] from each."""

from functools import cached_property

import numpy as np

from netspread.arrays import Array
from netspread.config.formula import Terms
from netspread.errors import InputError
from netspread.expressions.jet import Jet
from netspread.models.interface import Problem
from netspread.models.latent_ar.config import LatentAR, Values
from netspread.models.network_terms import NetworkWeights, network_terms
from netspread.terms.predictor import linear_predictor
from netspread.terms.term import Supported
from netspread.terms.variables import Variables

_INTERCEPT: Terms = ((),)
# Of a scaled column, whose root mean square is 1: with less than this left beside the others, it is collinear.
_COLLINEAR = 1e-8
_SUPPORTED = Supported(
    "in a latent model the rate of a network",
    advice="each of its coefficients would be a hyperparameter, so put it in the predictor, or use the "
    "endemic-epidemic family",
)


class NetworkRate:
    """rate[t, i] = sum_c coefficient[c] * column[c, t, i].

    The coefficients, called `rate_names`, are `from_standard @ s`, where s are those of the standardised columns.
    """

    def __init__(self, term: NetworkWeights, formula: Terms) -> None:
        self._term, self._formula = term, formula
        self.weights, self.part, self.weight_names = term.weights, term.part, term.names
        self.constant = tuple(formula) == _INTERCEPT
        self.rate_names = [f"rho{term.suffix}"]
        self.from_standard = np.ones((1, 1))
        if not self.constant:
            self._stop = 0
            self._evaluate(self.weights.panel.n_periods + 1)
            self.rate_names = [f"{self.part}.{column.name}" for column in self._regressors]
            self._check_formula()
            self.from_standard = self._standardisation()

    def columns(self, periods: range) -> Array:
        """(coefficients, 1 or periods, n). They are 0 in the first periods, where a lagged covariate is not known."""
        self._evaluate(periods.stop)
        result = np.array(np.broadcast_arrays(*(column.values(periods) for column in self._regressors)))
        if self._first > max(periods.start, 1):
            result[:, : self._first - periods.start] = 0
        return result

    def entries(self, values: Values, periods: range, derivatives: bool = False) -> tuple[Array, dict[str, Array]]:
        """rate * w on the term's links, (1 or periods, links), and its derivatives by each of the term's parameters."""
        weights = self.weights
        jet = weights.at(self.parameters(values), derivatives) if self.weight_names else self._fixed_weights
        jet = jet.linear(lambda each: weights.rows(each, periods.start, periods.stop))
        columns = np.ones((1, 1, 1)) if self.constant else self.columns(periods)[..., weights.target]
        rate = np.tensordot([values[name] for name in self.rate_names], columns, 1)
        by_parameter = {}
        if derivatives:
            by_parameter = {self.weight_names[k]: rate * d_weights for k, d_weights in jet.first.items()}
            by_parameter |= {name: column * jet.value for name, column in zip(self.rate_names, columns, strict=True)}
        return rate * jet.value, by_parameter

    @cached_property
    def _fixed_weights(self) -> Jet:
        return self.weights.at()

    def parameters(self, values: Values) -> Array:
        return np.array([values[name] for name in self.weight_names])

    def is_known(self, period: int) -> bool:
        """Whether the weights and covariates for the step into this period are known."""
        if self.weights.periods is not None and period not in self.weights.periods:
            return False
        return self.constant or bool(np.isfinite(self.columns(range(period, period + 1))).all())

    def require(self, periods: range) -> None:
        """Raise unless the term is known in all these periods."""
        with self._term.named_in_errors():
            self.weights.require(periods.start, periods.stop)
            if not self.constant:
                self._require_columns(periods)

    def _evaluate(self, stop: int) -> None:
        """Make the formula's columns reach this far."""
        if stop <= self._stop:
            return
        predictor = linear_predictor(self._formula, Variables(self.weights.panel, stop), _SUPPORTED)
        self._stop, self._regressors, self._inputs = stop, predictor.fixed, predictor.inputs
        self._first = predictor.inputs.first_period(1)

    def _require_columns(self, periods: range) -> None:
        self._evaluate(periods.stop)
        self._inputs.require(periods[max(self._first - periods.start, 0) :])

    def _check_formula(self) -> None:
        if not self._regressors:
            raise InputError("the formula has no terms; write 1 for a constant rate")
        if any(column.units is not None for column in self._regressors):
            raise InputError(
                "in a latent model the rate of a network cannot have terms by unit, as each would be a hyperparameter; "
                "use a covariate of the units, or put 'unit' in the predictor"
            )
        if self._first >= self.weights.panel.n_periods:
            raise InputError("no period is left in which the formula is known; use a shorter lag or more periods")
        self._require_columns(range(1, self.weights.panel.n_periods))

    def _standardisation(self) -> Array:
        """Columns are centred, if there is an intercept, and scaled to a root mean square of 1."""
        columns = self.columns(range(self._first, self.weights.panel.n_periods)).reshape(len(self.rate_names), -1).T
        for k, name in enumerate(self.rate_names):
            scaled = columns[:, : k + 1] / np.maximum(np.linalg.norm(columns[:, : k + 1], axis=0), np.finfo(float).tiny)
            if np.linalg.matrix_rank(scaled, _COLLINEAR) <= k:
                raise InputError(f"{name} is 0, or collinear with the terms before it; drop it")
        intercept = np.array([column.name == "intercept" for column in self._regressors])
        centring = np.eye(len(intercept)) - np.outer(intercept, columns.mean(axis=0) * ~intercept)
        return np.asarray(centring / np.sqrt(((columns @ centring) ** 2).mean(axis=0)))


def network_rates(spec: LatentAR, problem: Problem) -> list[NetworkRate]:
    formulas, rates = {f".{name}": term.formula for name, term in spec.networks.items()}, []
    for term in network_terms(spec, problem).values():
        with term.named_in_errors():
            rates.append(NetworkRate(term, formulas.get(term.suffix, _INTERCEPT)))
    return rates
