"""Simulated weekly counts, with and without outbreaks. Arrays are (weeks, units)."""

from itertools import product

import numpy as np

from netspread.arrays import Array
from netspread.data.calendar import Calendar
from netspread.data.panel import Network, Panel

Rng = np.random.Generator
YEAR, JUDGED = 52, 49
LINKED_DISPERSION = 1.5
# The settings of Noufaily et al. (2013): level, trend, cosine, sine and dispersion.
_SETTINGS = [
    (0.1, 0.0025, 0.6, 0.6, 1.5),
    (-2, 0.005, 0.1, 0.3, 2),
    (1.5, 0.003, 0.2, -0.4, 1),
    (0.5, 0.002, 0.5, 0.5, 5),
    (2.5, 0.001, 1, 0.1, 3),
    (3.75, 0.001, 0.1, -0.1, 1.1),
    (5, 0.0001, 0.05, 0.01, 1.2),
]


def weekly(counts: Array, links: Array | None = None, groups: int = 0) -> Panel:
    n = counts.shape[1]
    networks = {} if links is None else {"links": Network(*np.nonzero(links), links[links != 0][None] * 1.0)}
    names = tuple(f"g{k * groups // n}" for k in range(n)) if groups else ()
    units = tuple(f"u{k:04}" for k in range(n))
    return Panel(1.0 * counts, units, Calendar(frequency=YEAR), networks=networks, groups=names)


def negative_binomial(rng: Rng, mean: Array, dispersion: Array | float) -> Array:
    """With the variance dispersion × mean."""
    extra = np.maximum(np.asarray(dispersion) - 1, 1e-9)
    return rng.poisson(rng.gamma(mean / extra, extra)).astype(float)


def add_outbreak(rng: Rng, cases: Array, start: int, unit: int, size: float) -> None:
    weeks = start + rng.lognormal(0, 0.5, rng.poisson(size)).astype(int)
    np.add.at(cases[:, unit], weeks[weeks < len(cases)], 1)


def with_past_outbreaks(rng: Rng, mean: Array, dispersion: Array) -> Array:
    counts, weeks = negative_binomial(rng, mean, dispersion), len(mean)
    for unit, _ in product(range(mean.shape[1]), range(4)):
        start = rng.integers(weeks - 6 * YEAR, weeks - JUDGED)
        add_outbreak(rng, counts, start, unit, rng.choice([2, 3, 5, 10]) * np.sqrt(dispersion * mean[start])[unit])
    return counts


def noufaily(rng: Rng, copies: int) -> tuple[Array, Array, Array, Array]:
    """The 42 scenarios: the counts, the cases of each series' last outbreak, the mean, and the dispersion."""
    t, means, dispersions = np.arange(1, 12 * YEAR + 1), [], []
    for (level, trend, cosine, sine, dispersion), has_trend, harmonics in product(_SETTINGS, (0, 1), (0, 1, 2)):
        angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), t) / YEAR
        season = (cosine * np.cos(angles) + sine * np.sin(angles)).sum(axis=0)
        means += [np.exp(level + has_trend * trend * t + season)] * copies
        dispersions += [dispersion] * copies
    mean, dispersion = np.transpose(means), np.array(dispersions)
    cases = np.zeros_like(mean)
    for unit, start in enumerate(rng.integers(len(t) - JUDGED, len(t), len(dispersion))):
        add_outbreak(rng, cases, start, unit, rng.integers(1, 11) * np.sqrt(dispersion[unit] * mean[start, unit]))
    return with_past_outbreaks(rng, mean, dispersion) + cases, cases, mean, dispersion


def linked(rng: Rng, at_once: bool = False, units: int = 40, outbreaks: int = 12) -> tuple[Array, Array, Array, Array]:
    """Counts, links, each outbreak's cases and the mean. Units of unequal size are linked to their three nearest.

    An outbreak touches a unit and each of its neighbours with the chance 0.75, those up to a week later. It brings each
    1 to 5 standard deviations of cases. `at_once`, it touches all neighbours, in the same week.
    """
    places = rng.random((units, 2))
    nearest = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)[:, 1:4]
    links = np.zeros((units, units), bool)
    links[np.arange(units)[:, None], nearest] = True
    links |= links.T
    weeks, dispersion = 7 * YEAR, np.full(units, LINKED_DISPERSION)
    mean = rng.lognormal(1.5, 0.7, units) * np.exp(0.5 * np.sin(2 * np.pi * np.arange(weeks) / YEAR))[:, None]
    all_cases = []
    for centre, start in zip(
        rng.choice(units, outbreaks, False), rng.integers(weeks - JUDGED, weeks - 2, outbreaks), strict=True
    ):
        cases, size = np.zeros_like(mean), rng.uniform(1, 5) * np.sqrt(dispersion * mean[start])
        add_outbreak(rng, cases, start, centre, size[centre])
        for unit in np.flatnonzero(links[centre] & ((rng.random(units) < 0.75) | at_once)):
            add_outbreak(rng, cases, start + rng.integers(2) * (not at_once), unit, size[unit])
        all_cases.append(cases)
    return with_past_outbreaks(rng, mean, dispersion) + sum(all_cases), links, np.array(all_cases), mean


def _shocks(rng: Rng, shape: tuple[int, int], sd: float, autocorrelation: float) -> Array:
    series = rng.standard_normal(shape)
    for t in range(1, shape[0]):
        series[t] = autocorrelation * series[t - 1] + np.sqrt(1 - autocorrelation**2) * series[t]
    return np.exp(sd * series - sd**2 / 2)


QUIET = (
    "as modelled",
    "sparse",
    "shared shocks",
    "lasting shared shocks",
    "lasting own shocks",
    "contagion",
    "shifting seasons",
    "influenza-like",
)


def quiet(rng: Rng, kind: str, units: int = 30, years: int = 7) -> Array:
    """Counts without an outbreak, in one of the `QUIET` worlds."""
    weeks = years * YEAR
    time, size = np.arange(weeks)[:, None] / YEAR + rng.random(), rng.lognormal(1.5, 1, units)

    def by_year(sd: float) -> Array:
        return np.interp(time, np.arange(years + 2) + 0.25, rng.normal(0, sd, years + 2))

    mean = size * np.exp(0.7 * np.sin(2 * np.pi * time) + 0.05 * time)
    match kind:
        case "sparse":
            mean = mean / 100
        case "shared shocks":
            mean = mean * _shocks(rng, (weeks, 1), 0.3, 0)
        case "lasting shared shocks":
            mean = mean * _shocks(rng, (weeks, 1), 0.3, 0.8)
        case "lasting own shocks":
            mean = mean * _shocks(rng, (weeks, units), 0.3, 0.8)
        case "shifting seasons":
            mean = size * np.exp(1.5 * np.sin(2 * np.pi * (time + by_year(2 / YEAR))))
        case "influenza-like":
            mean = size * np.exp(3 * np.sin(2 * np.pi * (time + by_year(3 / YEAR))) - 1 + by_year(0.5))
    counts = negative_binomial(rng, mean, 1.5)
    if kind == "contagion":
        for t in range(1, weeks):
            counts[t] = negative_binomial(rng, 0.4 * mean[t] + 0.6 * counts[t - 1], 1.5)
    return counts


def long_epidemic(rng: Rng, weeks: int, units: int = 30, touched: int = 3) -> Array:
    """The first units have five times their usual rate in the last `weeks`."""
    mean = np.exp(1.5 + 0.5 * np.sin(2 * np.pi * np.arange(8 * YEAR) / YEAR))[:, None] * np.ones(units)
    mean[-weeks:, :touched] *= 5
    return negative_binomial(rng, mean, 1.5)
