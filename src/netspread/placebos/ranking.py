"""The p-value of a gain in log-likelihood: its rank among the gains of placebos."""

import math
from collections.abc import Iterator

# Drawing stops once this many placebos have done as well as the real network (Besag and Clifford 1991).
ENOUGH_WINS = 20
_TIE = 1e-2


def ranked(real: float, placebo_gains: Iterator[float], most: int, give_up_above: float) -> tuple[float, list[float]]:
    """The p-value, never below that of the likelihood-ratio test, and the gains drawn. NaN if any gain is NaN."""
    if math.isnan(real):
        return math.nan, []
    # The rate cannot be negative, which halves the chi-square's tail.
    floor = math.erfc(math.sqrt(real)) / 2 if real > _TIE else 1.0
    if floor > give_up_above:
        return floor, []
    gains: list[float] = []
    wins = 0
    while len(gains) < most and wins < ENOUGH_WINS and (wins + 1) / (most + 1) <= give_up_above:
        gains.append(next(placebo_gains))
        if math.isnan(gains[-1]):
            return math.nan, []
        wins += gains[-1] >= real - _TIE
    return max(floor, wins / len(gains) if wins == ENOUGH_WINS else (wins + 1) / (len(gains) + 1)), gains
