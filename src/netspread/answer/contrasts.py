"""Which runs to set against each other, and whether the gap between two is more than chance."""

import math
from dataclasses import dataclass
from typing import Literal

from netspread.answer.ranking import Ranking
from netspread.results.dataset import NONE, DatasetResults, Run, as_number

LEVEL = 0.05
ENSEMBLE = "ensemble"
# The gap in AIC, DIC or WAIC that counts as clear where there is no test.
CLEAR_GAP = 10.0
# Among the differences between two runs: they were fitted to, or scored on, other counts.
OTHER_COUNTS = "other_counts"
# A network part that carries less than this share of the cases has been estimated as 0.
_NEGLIGIBLE_SHARE = 1e-4

# Why a gap that passes as clear may be chance more often than LEVEL, or may not last.
Caveat = Literal["in_sample", "few_periods", "part_of_year"]


@dataclass(frozen=True)
class Contrast:
    """`run` against `other`. `gain` is above zero if `run` is better; `p_value` is NaN where there is no test."""

    run: Run
    other: Run
    gain: float
    margin: float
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
    return Contrast(run, other, -difference.value, difference.margin, difference.p_value, tries, False)


def caveat_of(results: DatasetResults, pair: Contrast) -> Caveat | None:
    if pair.in_sample:
        return "in_sample"
    if not results.difference(pair.run, pair.other).by_period:
        return "few_periods"
    return "part_of_year" if is_under_a_year(results, results.info["holdout"]) else None


def is_under_a_year(results: DatasetResults, periods: float) -> bool:
    return bool(periods < results.info.get("frequency", 1))


def other_differences(results: DatasetResults, run: Run, other: Run) -> list[str]:
    """What sets two runs apart beside the network: `family`, keys of their models, `prior` or OTHER_COUNTS."""
    if results.family(run) != results.family(other):
        return ["family"]
    first, second = (results.info["models"][each.model]["without_network"] for each in (run, other))
    differences = sorted(key for key in first.keys() & second.keys() if first[key] != second[key])
    if run.prior != other.prior and NONE not in (run.prior, other.prior):
        differences.append("prior")
    # A missing count takes more cells from a model with a network, in the fit and in the refits for forecasts.
    if any(results.runs[run][key] != results.runs[other][key] for key in ("n_obs", "n_forecasts")):
        differences.append(OTHER_COUNTS)
    return differences


def is_same_model(results: DatasetResults, run: Run, other: Run) -> bool:
    """Apart from the network and the prior."""
    return set(other_differences(results, run, other)) <= {"prior", OTHER_COUNTS}


def has_negligible_share(results: DatasetResults, run: Run) -> bool:
    """Of cases attributed to its network: what sets the run apart from the matched model is then something else."""
    return abs(as_number(results.runs[run].get("network_share"))) < _NEGLIGIBLE_SHARE


def most_alike(results: DatasetResults, run: Run, candidates: list[Run]) -> Run:
    """The first of the candidates that differ from `run` in the network alone, or else that come closest to it."""

    def distance(other: Run) -> tuple[bool, ...]:
        differences = set(other_differences(results, run, other))
        return "family" in differences, bool(differences - {"prior", OTHER_COUNTS}), "prior" in differences

    return min(candidates, key=lambda other: (*distance(other), other.model != run.model))


def best_network(results: DatasetResults, ranking: Ranking, scheme: str | None = None) -> Run | None:
    """The best run with a network, or with this one, under the prior that it shares with the runs it is set against."""
    runs = [run for run in ranking.runs if results.has_network(run) and scheme in (None, results.scheme(run))]
    if not runs:
        return None
    plain = [run for run in ranking.runs if not results.has_network(run)]
    # Only the same model without its network can say what the network adds.
    matched = [run for run in runs if any(is_same_model(results, run, other) for other in plain)]
    best = min(matched or runs, key=lambda run: has_negligible_share(results, run))

    def partners(run: Run) -> tuple[bool, int]:
        alike = [other for other in ranking.runs if set(other_differences(results, run, other)) <= {OTHER_COUNTS}]
        schemes = {results.scheme(other) for other in alike}
        return NONE in schemes, len(schemes)

    return max((run for run in runs if run[:2] == best[:2]), key=partners)


def baseline_of(results: DatasetResults, ranking: Ranking, run: Run) -> Run | None:
    plain = [other for other in ranking.runs if not results.has_network(other)]
    return most_alike(results, run, plain) if plain else None


def runs_of_other_schemes(results: DatasetResults, ranking: Ranking, run: Run) -> list[Run]:
    """One run for each other weight scheme, best first."""
    schemes: dict[str, list[Run]] = {}
    for other in ranking.runs:
        if results.scheme(other) not in (NONE, results.scheme(run)):
            schemes.setdefault(results.scheme(other), []).append(other)
    return sorted((most_alike(results, run, runs) for runs in schemes.values()), key=ranking.runs.index)


def with_one_network_less(results: DatasetResults, ranking: Ranking, run: Run) -> dict[str, Run]:
    """For each of a run's several networks, the run that lacks just that one, if there is such a run."""
    found, networks = {}, results.networks(run)
    for name in networks if len(networks) > 1 else ():
        if runs := [other for other in ranking.runs if {*results.networks(other)} == {*networks} - {name}]:
            found[name] = most_alike(results, run, runs)
    return found
