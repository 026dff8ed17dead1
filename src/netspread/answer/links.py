"""What the tests against placebo networks say about a dataset's weight schemes."""

import math
from dataclasses import dataclass

from netspread.placebos.findings import LEVEL
from netspread.results.dataset import DatasetResults, Row, as_number

# The controls' rise in log-likelihood from which other units count as a help: 10 in deviance.
_CLEAR_GAIN = 5.0
_POWER_SHARE = 0.25


def is_tested(row: Row) -> bool:
    return not math.isnan(as_number(row["p_value"]))


def passes(row: Row, column: str = "p_adjusted") -> bool:
    return as_number(row[column]) <= LEVEL


@dataclass(frozen=True)
class Scheme:
    """A scheme's rows of evidence.csv, by the questions that were put, and its rows of power.csv for `links`."""

    name: str
    questions: dict[str, Row]
    power: list[Row]

    @property
    def links(self) -> Row:
        return self.questions["links"]

    @property
    def is_uniform(self) -> bool:
        return bool(self.links["code"] == "uniform_weights")

    def passes(self, question: str) -> bool:
        """A further question counts only after `links`."""
        return passes(self.links) and question in self.questions and passes(self.questions[question])

    @property
    def passed(self) -> int:
        """How many of `links` and `beyond_distance` it passes."""
        return self.passes("links") + self.passes("beyond_distance")

    @property
    def has_little_power(self) -> bool:
        """Whether it would mostly be missed if it carried a quarter of the cases."""
        return any(row["share"] == _POWER_SHARE and row["found_adjusted"] < row["worlds"] / 2 for row in self.power)

    @property
    def has_smallest_p_value(self) -> bool:
        """Whether only more placebos could give a smaller one."""
        return bool(self.links["p_value"] <= 1.01 / (self.links["placebos"] + 1))


class LinkEvidence:
    """`tested` has the strongest scheme first."""

    def __init__(self, results: DatasetResults) -> None:
        questions: dict[str, dict[str, Row]] = {}
        for row in results.rows("evidence"):
            questions.setdefault(row["weights"], {})[row["question"]] = row
        power = [row for row in results.rows("power") if row["question"] == "links"]
        self.schemes = {
            name: Scheme(name, rows, [row for row in power if row["weights"] == name])
            for name, rows in questions.items()
        }
        self.untested = [scheme for scheme in self.schemes.values() if not is_tested(scheme.links)]
        self.tested = sorted(
            (scheme for scheme in self.schemes.values() if is_tested(scheme.links)),
            key=lambda scheme: (-scheme.passed, not passes(scheme.links, "p_value"), -scheme.links["gain"]),
        )

    def passed(self, name: str) -> int:
        return self.schemes[name].passed if name in self.schemes else 0

    @property
    def credited(self) -> str | None:
        """The strongest scheme, if its links matter."""
        return self.tested[0].name if self.tested and self.tested[0].passed else None

    @property
    def borderline(self) -> bool:
        """Whether the strongest scheme passes alone, but not once the other schemes are allowed for."""
        return bool(self.tested) and not self.tested[0].passed and passes(self.tested[0].links, "p_value")

    @property
    def other_units_help(self) -> bool:
        return any(scheme.links["controls_gain"] >= _CLEAR_GAIN for scheme in self.tested)
