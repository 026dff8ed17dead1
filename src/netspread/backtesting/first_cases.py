"""How well past forecasts told which units would be next, beside a ranking by the distance to the nearest case."""

from collections.abc import Mapping

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.backtesting.known import known_counts
from netspread.backtesting.tables import Cells, Forecaster
from netspread.errors import InputError
from netspread.outlook.first_cases import recent_counts
from netspread.weights.pairs import distances

_EDGES = np.array([0, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
_RUN = list(Forecaster._fields[1:])
_SCORES = ["step", "n", "first_cases", "expected", "auc", "auc_distance", "brier", "brier_constant"]
_CALIBRATION = ["step", "lower", "upper", "n", "probability", "observed"]


def first_case_tables(cells: Cells, observed: Array, forecasts: Mapping[Forecaster, Array]) -> tuple[Table, Table]:
    """The scores and the calibration. Probabilities are (origins, steps, n), and NaN for units that were not quiet."""
    counts = observed[..., : cells.panel.n_units]
    # A span with a missing count is left out even if it has a case, or such spans would all count as hits.
    had_case = np.where(np.isnan(counts.cumsum(axis=1)), np.nan, counts.cumsum(axis=1) > 0)
    is_needed = any(np.isfinite(own).any() for own in forecasts.values())
    nearness = _nearness(cells) if is_needed else np.zeros(0)
    scores, calibration = [], []
    for who, probabilities in forecasts.items():
        for step in range(cells.steps):
            used = np.nonzero(~np.isnan(probabilities[:, step] + had_case[:, step]))
            if not len(origin := used[0]):
                continue
            probability, outcome = probabilities[:, step][used], had_case[:, step][used]
            sums = (len(outcome), outcome.sum(), probability.sum())
            ranks = (auc(probability, outcome, origin), auc(nearness[used], outcome, origin))
            scores.append((*who[1:], step + 1, *sums, *ranks, np.mean((probability - outcome) ** 2), outcome.var()))
            bins = np.digitize(probability, _EDGES[1:-1])
            for k in np.unique(bins):
                means = (probability[bins == k].mean(), outcome[bins == k].mean())
                calibration.append((*who[1:], step + 1, _EDGES[k], _EDGES[k + 1], (bins == k).sum(), *means))
    return table_from_rows(_RUN + _SCORES, scores), table_from_rows(_RUN + _CALIBRATION, calibration)


def auc(score: Array, outcome: Array, origin: Array) -> float:
    """The share of pairs from one origin, one with a case and one without, that the score puts in order.

    A tie counts half. Pairs across origins would reward a model for knowing the season.
    """
    ordered = pairs = 0.0
    for each in np.unique(origin):
        hit, spared = (np.sort(score[(origin == each) & (outcome == value)]) for value in (1, 0))
        ordered += (spared.searchsorted(hit, "left") + spared.searchsorted(hit, "right")).sum() / 2
        pairs += len(hit) * len(spared)
    return ordered / pairs if pairs and not np.isnan(score).any() else np.nan


def _nearness(cells: Cells) -> Array:
    """(origins, n): minus the distance to the nearest unit with a recent case, or else with any; NaN if unknown."""
    panel, units = cells.panel, np.arange(cells.panel.n_units)
    result = np.zeros((len(cells.origins), panel.n_units))
    for row, origin in zip(result, cells.origins, strict=True):
        counts = known_counts(panel, origin)
        recent = (recent_counts(counts) > 0).any(axis=0)
        sources = units[recent if recent.any() else (counts > 0).any(axis=0)]
        try:
            row[:] = -distances(panel, sources[:, None], units[None]).min(axis=0, initial=np.inf)
        except InputError:
            return np.full(result.shape, np.nan)
    return result
