"""Which questions can be put to a panel."""

import numpy as np

from netspread.data.panel import Panel
from netspread.placebos.findings import Obstacle, Question
from netspread.placebos.outbreak import is_one_outbreak
from netspread.weights.pairs import has_coordinates

FEWEST_UNITS = 6
MOST_COUNTS = 5_000_000
MOST_LINKS = 9_000_000
SAME_PERIOD = "a model with lag 0 cannot be tested, as its placebo networks would have cycles"

# Weights are no more than their expected ones if under this share of them lies elsewhere.
LEAST_STRUCTURE = 0.02
UNIFORM_WEIGHTS = Obstacle("uniform_weights", "the scheme is flat: it links all units alike, apart from their totals")
STAR = Obstacle("star", "all links start or end in one unit, so they cannot be told from the other units' totals")
TOO_MANY_LINKS = Obstacle("too_large", f"the test is limited to {MOST_LINKS:,} linked pairs of units")
NO_COORDINATES = Obstacle("no_coordinates", "some units have no coordinates, or all have the same")


def questions(panel: Panel) -> list[Question]:
    asked: list[Question] = ["links", "beyond_distance", "timing"] if has_coordinates(panel) else ["links", "timing"]
    return [*asked, "arrival"] if is_one_outbreak(panel) else asked


def obstacle(panel: Panel) -> Obstacle | None:
    """Why no network can be tested on these counts."""
    if panel.n_units < FEWEST_UNITS:
        note = f"placebo networks need at least {FEWEST_UNITS} units, and there are {panel.n_units}"
        return Obstacle("too_few_units", note)
    if not np.nansum(panel.counts[1:]):
        return Obstacle("no_cases", "there are no cases after the first period")
    if np.nansum(panel.counts, axis=0).max() <= 1:
        note = "no unit has more than one case, as with single individuals, and the test needs counts by region"
        return Obstacle("individuals", note)
    if panel.counts.size > MOST_COUNTS:
        return Obstacle("too_large", f"the test is limited to {MOST_COUNTS:,} counts")
    return None
