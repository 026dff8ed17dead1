"""Which runs to set against each other, and whether the gap between two is more than chance."""

import math
from dataclasses import dataclass

from netspread.report.results import NONE, DatasetResults, Ranking, Run, as_number

LEVEL = 0.05
# The gap in AIC, DIC or WAIC that counts as clear where there is no test.
CLEAR_GAP = 10.0
_NOT_THE_MODEL = {"network", "weights", "priors"}


@dataclass(frozen=True)
class Contrast:
    """`run` against `other`. `gain` is above zero if `run` is better; `p_value` is NaN where there is no test."""

    run: Run
    other: Run
    gain: float
    se: float
    p_value: float
    tries: int
    in_sample: bool

    @property
    def adjusted(self) -> float:
        """Bonferroni's bound for having picked `run` as the best of `tries`."""
        return min(self.p_value * self.tries, 1.0)

    @property
    def clear(self) -> bool:
        if self.in_sample and math.isnan(self.p_value):
            return abs(self.gain) >= CLEAR_GAP
        return self.adjusted < LEVEL

    @property
    def wins(self) -> bool:
        return self.gain > 0 and self.clear


def contrast(results: DatasetResults, ranking: Ranking, run: Run, other: Run, tries: int = 1) -> Contrast:
    if ranking.in_sample:
        gain = ranking.values[other] - ranking.values[run]
        test = results.likelihood_ratio(run, other) if ranking.measure == "aic" else None
        return Contrast(run, other, gain, math.nan, as_number(test and test["p_value"]), tries, True)
    difference = results.difference(run, other)
    return Contrast(run, other, -difference.value, difference.se, difference.p_value, tries, False)


def other_differences(results: DatasetResults, run: Run, other: Run) -> list[str]:
    """What sets two runs apart beside the network."""
    if results.family(run) != results.family(other):
        return ["family"]
    first, second = (results.config.get("models", {}).get(each.model, {}) for each in (run, other))
    keys = sorted(key for key in {*first, *second} - _NOT_THE_MODEL if first.get(key) != second.get(key))
    return keys + ["prior"] * (run.prior != other.prior and NONE not in (run.prior, other.prior))


def most_alike(results: DatasetResults, run: Run, candidates: list[Run]) -> Run:
    """The first of the candidates that differ from `run` in the network alone, or else that come closest to it."""

    def distance(other: Run) -> tuple[bool, bool, bool]:
        differences = other_differences(results, run, other)
        return "family" in differences, bool(set(differences) - {"prior"}), "prior" in differences

    return min(candidates, key=lambda other: (*distance(other), other.model != run.model))


def best_network(results: DatasetResults, ranking: Ranking) -> Run | None:
    """The best run with a network, but under the prior that it shares with the runs it is to be set against."""
    best = next((run for run in ranking.runs if run.has_network), None)
    if best is None:
        return None

    def partners(run: Run) -> tuple[bool, int]:
        schemes = {other.weights for other in ranking.runs if not other_differences(results, run, other)}
        return NONE in schemes, len(schemes)

    same_scheme = [run for run in ranking.runs if run.weights == best.weights]
    return max((run for run in same_scheme if set(other_differences(results, best, run)) <= {"prior"}), key=partners)


def baseline_of(results: DatasetResults, ranking: Ranking, run: Run) -> Run | None:
    plain = [other for other in ranking.runs if not other.has_network]
    return most_alike(results, run, plain) if plain else None


def rivals_of(results: DatasetResults, ranking: Ranking, run: Run) -> list[Run]:
    """One run for each other weight scheme, best first."""
    schemes: dict[str, list[Run]] = {}
    for other in ranking.runs:
        if other.weights not in (NONE, run.weights):
            schemes.setdefault(other.weights, []).append(other)
    return sorted((most_alike(results, run, runs) for runs in schemes.values()), key=ranking.runs.index)
