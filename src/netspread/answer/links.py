"""What the tests against placebo networks say about a dataset's weight schemes."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

from netspread.placebos.findings import LEVEL
from netspread.results.dataset import DatasetResults, Row, as_number

# The controls' rise in log-likelihood from which other units count as a help: 10 in deviance.
_CLEAR_GAIN = 5.0
# The reversed network fits clearly better if its gain is higher by both this much and this share. A rule of thumb.
_CLEAR_LEAD, _CLEAR_SHARE = 2.0, 0.25
_POWER_SHARE = 0.25
# They ask more of links that have passed `links`, and mean nothing without that.
_FURTHER_QUESTIONS = ("beyond_distance", "timing")

Standing = Literal["ruled_out", "not_ruled_out", "not_tested"]


def is_tested(row: Row) -> bool:
    return not math.isnan(as_number(row["p_value"]))


def passes(row: Row, column: str = "p_adjusted") -> bool:
    return as_number(row[column]) <= LEVEL


@dataclass(frozen=True)
class Scheme:
    """A scheme's rows of evidence.csv, by the questions that were put, and its rows of power.csv and variants.csv."""

    name: str
    questions: dict[str, Row]
    power: list[Row]
    variants: list[Row]

    @property
    def links(self) -> Row:
        return self.questions["links"]

    @property
    def is_uniform(self) -> bool:
        return bool(self.links["code"] == "uniform_weights")

    def is_tested(self, question: str) -> bool:
        return question in self.questions and is_tested(self.questions[question])

    @property
    def first_test(self) -> Row:
        """Of a tested scheme: `links`, or `arrival` where only that could be made."""
        return self.questions["links" if self.is_tested("links") else "arrival"]

    def passes(self, question: str) -> bool:
        counts = question not in _FURTHER_QUESTIONS or passes(self.links)
        return counts and question in self.questions and passes(self.questions[question])

    @property
    def is_beyond_distance(self) -> bool:
        """`arrival` allows for distance wherever there are coordinates."""
        row = self.questions.get("beyond_distance")
        has_coordinates = row is not None and row["code"] != "no_coordinates"
        return self.passes("beyond_distance") or (self.passes("arrival") and has_coordinates)

    @property
    def passed(self) -> int:
        """0, 1 if it matters who is linked to whom, or 2 if that holds beyond distance."""
        return (self.passes("links") or self.passes("arrival")) + self.is_beyond_distance

    @property
    def shows_spread(self) -> bool:
        return self.passes("timing") or self.passes("arrival")

    @property
    def timing(self) -> Literal["follows", "no_sign", "not_tested"]:
        if not self.is_tested("timing"):
            return "not_tested"
        return "follows" if passes(self.questions["timing"]) else "no_sign"

    @property
    def variant_tally(self) -> dict[str, int]:
        tried = [row for row in self.variants if is_tested(row)]
        return {"passed": sum(passes(row, "p_value") for row in tried), "tried": len(tried)}

    @property
    def disagreeing_variants(self) -> list[str]:
        """Those that pass where the scheme itself does not, or the other way round, by unadjusted p-values."""
        if not self.is_tested("links"):
            return []
        own = passes(self.links, "p_value")
        return [row["variant"] for row in self.variants if is_tested(row) and passes(row, "p_value") != own]

    @property
    def better_reverse(self) -> Row | None:
        """The variant `reversed`, if it passes and fits clearly better."""
        own = as_number(self.links["gain"])
        bar = own + max(_CLEAR_LEAD, _CLEAR_SHARE * own)
        return next(
            (r for r in self.variants if r["variant"] == "reversed" and passes(r, "p_value") and r["gain"] >= bar), None
        )

    @property
    def other_explanations(self) -> dict[str, Standing]:
        """How each other explanation stands, by the question that would rule it out."""
        ruled_out = {question: self.passes(question) for question in ("links", "beyond_distance", "timing", "arrival")}
        ruled_out["beyond_distance"] = self.is_beyond_distance
        if "arrival" not in self.questions:
            del ruled_out["arrival"]
        tested = {question: self.is_tested(question) for question in ruled_out}
        tested["variants"] = self.is_tested("links") and self.variant_tally["tried"] > 0
        ruled_out["variants"] = tested["variants"] and not self.disagreeing_variants
        return {
            question: "ruled_out" if is_out else "not_ruled_out" if tested[question] else "not_tested"
            for question, is_out in ruled_out.items()
        }

    def has_little_power(self, question: str) -> bool:
        """Whether it would mostly be missed if a quarter of the cases came through it."""
        rows = (row for row in self.power if (row["question"], row["share"]) == (question, _POWER_SHARE))
        return any(row["found_adjusted"] < row["worlds"] / 2 for row in rows)

    @property
    def has_smallest_p_value(self) -> bool:
        """Whether only more placebos could give a smaller one."""
        return bool(self.first_test["p_value"] <= 1.01 / (self.first_test["placebos"] + 1))


class LinkEvidence:
    """`tested` has the strongest scheme first."""

    def __init__(self, results: DatasetResults) -> None:
        questions: dict[str, dict[str, Row]] = {}
        for row in results.rows("evidence"):
            questions.setdefault(row["weights"], {})[row["question"]] = row

        def own(table: str, name: str) -> list[Row]:
            return [row for row in results.rows(table) if row["weights"] == name]

        self.schemes = {
            name: Scheme(name, rows, own("power", name), own("variants", name)) for name, rows in questions.items()
        }
        tested = [each for each in self.schemes.values() if each.is_tested("links") or each.is_tested("arrival")]
        self.untested = [scheme for scheme in self.schemes.values() if scheme not in tested]
        self.tested = sorted(tested, key=_weakness)

    def passed(self, name: str) -> int:
        return self.schemes[name].passed if name in self.schemes else 0

    @property
    def credited(self) -> str | None:
        """The strongest scheme, if it matters who is linked to whom."""
        return self.tested[0].name if self.tested and self.tested[0].passed else None

    @property
    def borderline(self) -> bool:
        """Whether the strongest scheme passes alone, but not once the other schemes are allowed for."""
        return bool(self.tested) and not self.tested[0].passed and passes(self.tested[0].first_test, "p_value")

    @property
    def other_units_help(self) -> bool:
        return any(as_number(scheme.links["controls_gain"]) >= _CLEAR_GAIN for scheme in self.tested)

    def floor(self, row: Row) -> float:
        """The least gain with which this test could pass, however its placebos do.

        A p-value is never below the one-sided likelihood ratio's, 1 - Φ(√(2 gain)), and Holm's method multiplies it by
        the number of tests whose p-values are no smaller.
        """
        rows = [each.questions[row["question"]] for each in self.schemes.values() if row["question"] in each.questions]
        tries = sum(other["placebos"] > 0 and other["p_value"] >= row["p_value"] for other in rows)
        return NormalDist().inv_cdf(1 - LEVEL / max(tries, 1)) ** 2 / 2


def _weakness(scheme: Scheme) -> tuple[float, ...]:
    first = scheme.first_test
    is_borderline = passes(first, "p_value")
    return -scheme.passed, not scheme.shows_spread, not is_borderline, not scheme.is_tested("links"), -first["gain"]
