"""Susceptibles from births and cases.

Where nearly everyone is infected in the end, cumulative births = constant + cumulative cases / reporting rate + Z.
A regression gives the rate, and its residual Z is how far the susceptibles are from their mean.
"""

from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array, carried_forward
from netspread.data.panel import Panel
from netspread.errors import listing


@dataclass(frozen=True)
class Reconstruction:
    """Reporting rates (fitted periods, n), and the regression's constants (n,). Later periods keep the last rate.

    `is_own` (n,) says where the regression gave the rates.
    """

    rates: Array
    constant: Array
    is_own: Array
    warnings: tuple[str, ...] = ()

    @property
    def is_complete(self) -> bool:
        """Whether every infection is known to be counted."""
        return bool((self.rates >= 1).all() and not self.is_own.any())

    def rates_until(self, stop: int) -> Array:
        return self.rates[np.minimum(np.arange(stop), len(self.rates) - 1)]

    def infections(self, counts: Array) -> Array:
        return np.asarray(filled_counts(counts) / self.rates_until(len(counts)))

    def surplus(self, infections: Array, births: Array) -> Array:
        """Z at the end of each period."""
        return np.asarray(np.cumsum(births[: len(infections)] - infections, axis=0) - self.constant)


def filled_counts(counts: Array) -> Array:
    """Missing counts replaced by the unit's last known one, or 0; never by a later one, which a forecast lacks."""
    return np.asarray(np.nan_to_num(carried_forward(counts)))


def reconstruct(panel: Panel, births: Array, rate: float | None, span: int | None) -> Reconstruction:
    """From all the counts of `panel`. Without a given `rate` each unit has its own, which may bend every `span`."""
    cases = filled_counts(panel.counts)
    births = births[: panel.n_periods]
    units = np.array(panel.units)
    rates = np.full(cases.shape, rate or np.nan)
    warnings, is_own = [], np.zeros(panel.n_units, dtype=bool)
    if missing := int(np.isnan(panel.counts).sum()):
        warnings.append(f"{missing:,} missing counts are taken as the unit's last known one to rebuild susceptibles")
    if rate is None:
        drifting, steady = hats(len(cases), span), np.ones((len(cases), 1))
        for unit in range(panel.n_units):
            rates[:, unit] = _regress(cases[:, unit], births[:, unit], drifting)
        is_own = ~np.isnan(rates[0])
        if span and (failed := np.isnan(rates[0])).any():
            warnings.append(f"too few cases for a drifting reporting rate, so it is constant: {listing(units[failed])}")
            for unit in np.flatnonzero(failed).tolist():
                rates[:, unit] = _regress(cases[:, unit], births[:, unit], steady)
        if (failed := np.isnan(rates[0])).any():
            rates[:, failed] = max(cases.sum(), 1) / max(births.sum(), 1)
            warnings.append(f"too few cases or births for a reporting rate of their own: {listing(units[failed])}")
    return Reconstruction(rates, centred(cases, births, rates), is_own, tuple(warnings))


def centred(counts: Array, births: Array, rates: Array) -> Array:
    """The constants that give Z the mean 0."""
    return np.asarray(np.cumsum(births[: len(rates)] - filled_counts(counts) / rates, axis=0).mean(axis=0))


def hats(periods: int, span: int | None) -> Array:
    """The basis (periods, knots) of the broken lines with evenly spaced knots; a constant if the span is too long."""
    pieces = periods // span if span else 0
    return np.asarray(np.maximum(1 - np.abs(np.linspace(0, pieces, periods)[:, None] - np.arange(pieces + 1)), 0))


def _regress(cases: Array, births: Array, basis: Array) -> Array:
    """The reporting rate in each period, with its inverse in the span of `basis`; NaN unless it is positive."""
    design = np.cumsum(cases[:, None] * basis, axis=0)
    slopes, _, rank, _ = np.linalg.lstsq(design - design.mean(axis=0), np.cumsum(births))
    usable = rank == len(slopes) and (slopes > 1e-9).all()
    return np.asarray(1 / (basis @ slopes)) if usable else np.full(len(cases), np.nan)
