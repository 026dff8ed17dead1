"""Estimated reporting rates, moved from the regression's to those under which each count is best predicted.

The regression takes any trend of the susceptibles for a wrong rate, and in a few years of counts is a tenth off. The
rebuilt susceptibles then drift, which passes for lasting shocks. Transmission shows that drift. In each unit,

    log rates = the regression's + basis @ shift,        D'r = P shift,        by steps of (D'D + P)⁻¹ (D'r - P shift)

where r are the unit's Pearson residuals, and D (periods, knots) is the slope of its means in the shift, over their sds.
The regression counts as one observation: shift' P shift is the sum of the squared changes in its residual Z, over Z'Z.
All units are shifted at once to find D, so the work does not grow with the square of their number.
"""

from dataclasses import replace

import numpy as np

from netspread.arrays import Array
from netspread.models.mechanistic.mle import Linearise
from netspread.models.tsir.filtering import Filter
from netspread.models.tsir.reconstruction import Reconstruction, centred, hats
from netspread.models.tsir.transmission import Transmission

_DIFFERENCE, _LONGEST_STEP = 1e-6, 0.2  # of a log rate
_MOST_STEPS = 20
_NEGLIGIBLE_STEP = 0.25  # standard errors


class Rates:
    """`used` are the fitted cells among the `counts` (periods, n). The values in `at` are (1, 1)."""

    def __init__(
        self, transmission: Transmission, counts: Array, used: Array, regressed: Reconstruction, span: int | None
    ) -> None:
        self._transmission, self._counts, self._used, self._regressed = transmission, counts, used, regressed
        self._basis = hats(len(counts), span)
        infections = regressed.infections(counts)
        change = np.cumsum(infections[..., None] * self._basis[:, None], axis=0)
        squares = np.sum(regressed.surplus(infections, transmission.births) ** 2, axis=0)
        self._precision = _products(change - change.mean(axis=0)) / np.maximum(squares, 1)[:, None, None]
        self._precision[~regressed.is_own] = np.eye(self._basis.shape[1])
        self._shift = np.zeros(self._precision.shape[:2])
        self.n_parameters = int(regressed.is_own.sum()) * self._basis.shape[1]

    @property
    def reconstruction(self) -> Reconstruction:
        return self._shifted(self._shift)

    def improve(self, at: dict[str, Array]) -> bool:
        """Given the other parameters. Says whether the rates moved."""
        if not self.n_parameters:
            return False
        damping, step = np.ones((len(self._shift), 1)), np.zeros_like(self._shift)
        for done in range(_MOST_STEPS):
            residuals, slopes, _ = self._linearise(at)
            score = np.einsum("tia,ti->ia", slopes, residuals) - np.einsum("iab,ib->ia", self._precision, self._shift)
            damping[np.sum(score * step, axis=1) < 0] /= 2  # where the last step overshot
            step = damping * self._solve(slopes, score)
            if np.sum(damping * step * score, axis=1).max() < _NEGLIGIBLE_STEP**2:
                return done > 0
            self._shift += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        return True

    def profiled(self, at: dict[str, Array], linearise: Linearise, values: Array) -> Linearise:
        """At these values only, without what the rates could take up of each parameter's effect on the means."""
        _, slopes, root_weight = self._linearise(at)

        def rest(d_log_mean: Array) -> Array:
            own = np.zeros(self._used.shape)
            own[self._used] = root_weight * d_log_mean
            taken = np.einsum("tia,ia->ti", slopes, self._solve(slopes, np.einsum("tia,ti->ia", slopes, own)))
            return np.asarray(d_log_mean - taken[self._used] / np.maximum(root_weight, 1e-100))

        with np.errstate(all="ignore"):
            model = linearise(values)
            result = replace(model, d_log_mean={name: rest(each) for name, each in model.d_log_mean.items()})
        return lambda _: result

    def _solve(self, slopes: Array, score: Array) -> Array:
        return np.asarray(np.linalg.solve(_products(slopes) + self._precision, score[..., None])[..., 0])

    def _linearise(self, at: dict[str, Array]) -> tuple[Array, Array, Array]:
        """r (periods, n), D (periods, n, knots), and mean / sd of the used cells."""
        first, stop = self._transmission.first, len(self._counts)
        shifts = [self._shift, *(self._shift + _DIFFERENCE * axis for axis in np.eye(self._basis.shape[1]))]
        with np.errstate(all="ignore"):
            here, *moved = (Filter(self._transmission, self._counts, self._shifted(s)).run(at, stop) for s in shifts)
            mean = here.mean[first:, 0]
            sd = np.sqrt(mean + mean**2 / here.size[first:, 0])
            slopes = np.stack([(each.mean[first:, 0] - mean) / (_DIFFERENCE * sd) for each in moved], axis=-1)
            residuals, root_weight = (self._counts[first:] - mean) / sd, (mean / sd)[self._used]
            usable = self._used & self._regressed.is_own & np.isfinite(residuals + slopes.sum(axis=-1))
        return np.where(usable, residuals, 0), np.where(usable[..., None], slopes, 0), root_weight

    def _shifted(self, shift: Array) -> Reconstruction:
        rates = self._regressed.rates * np.exp(self._basis @ shift.T * self._regressed.is_own)
        return replace(self._regressed, rates=rates, constant=centred(self._counts, self._transmission.births, rates))


def _products(columns: Array) -> Array:
    """X'X (n, knots, knots) of each unit's X (periods, knots)."""
    return np.asarray(np.einsum("tia,tib->iab", columns, columns))
