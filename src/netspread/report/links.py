"""What the tests against placebo networks say about a dataset's weight schemes, in plain words."""

import math
from dataclasses import dataclass
from functools import cached_property

from netspread.answer.ranking import rank
from netspread.placebos.findings import LEVEL
from netspread.report.wording import counted, fixed, joined, p_equals, percent, quoted
from netspread.results.dataset import DatasetResults, Row, as_number

# The controls' rise in log-likelihood from which other units count as a help: 10 in deviance.
_CLEAR_GAIN = 5.0
_POWER_SHARE = 0.25


@dataclass(frozen=True)
class Scheme:
    """A scheme's rows of evidence.csv. Without coordinates it has none for `beyond_distance`."""

    links: Row
    beyond_distance: Row | None

    @property
    def name(self) -> str:
        return str(self.links["weights"])

    @property
    def tested(self) -> bool:
        return not math.isnan(as_number(self.links["p_value"]))

    @property
    def flat(self) -> bool:
        return str(self.links["note"]).startswith("the scheme is flat")

    @property
    def passed(self) -> int:
        """How many of the two questions it passes. The second counts only after the first."""
        if not _passes(self.links):
            return 0
        return 2 if self.beyond_distance and _passes(self.beyond_distance) else 1


def _passes(row: Row, column: str = "p_adjusted") -> bool:
    return as_number(row[column]) <= LEVEL


class LinkEvidence:
    def __init__(self, results: DatasetResults) -> None:
        self.results = results
        rows = {(row["weights"], row["question"]): row for row in results.rows("evidence")}
        schemes = [Scheme(row, rows.get((name, "beyond_distance"))) for (name, q), row in rows.items() if q == "links"]
        self.untested = [scheme for scheme in schemes if not scheme.tested]
        # The strongest first.
        self.tested = sorted(
            (scheme for scheme in schemes if scheme.tested),
            key=lambda scheme: (-scheme.passed, not _passes(scheme.links, "p_value"), -scheme.links["gain"]),
        )

    @cached_property
    def borderline(self) -> bool:
        """Whether the strongest scheme passes alone, but not once the other schemes are allowed for."""
        return bool(self.tested) and not self.tested[0].passed and _passes(self.tested[0].links, "p_value")

    @property
    def other_units_help(self) -> bool:
        return any(scheme.links["controls_gain"] >= _CLEAR_GAIN for scheme in self.tested)

    def title(self, scheme: Scheme) -> str:
        return quoted(self.results.scheme_title(scheme.name))

    def findings(self) -> list[tuple[str, str]]:
        findings = []
        if self.tested:
            best = self.tested[0]
            findings.append(("Against placebos", self._against_placebos(best)))
            findings.append(("Beyond nearness", self._beyond(best)))
            if len(self.tested) > 1:
                findings.append(("Other networks", self._others(best)))
            if power := self._power(best):
                findings.append(("Could these data have told?", power))
            findings.append(("Tested through", self._through(best)))
        reasons: dict[str, list[str]] = {}
        for scheme in self.untested:
            reasons.setdefault(scheme.links["note"], []).append(self.title(scheme))
        return findings + [("Not tested", f"{joined(names)}: {reason}.") for reason, names in reasons.items()]

    def _against_placebos(self, scheme: Scheme) -> str:
        text = f"Beside terms for a rise in all units at once, {self.title(scheme)} {self._outcome(scheme.links)}"
        if self.borderline and scheme.links["p_value"] <= 1.01 / (scheme.links["placebos"] + 1):
            text += " No smaller p-value is possible with so few placebos: raise evidence.placebos."
        return text

    def _beyond(self, scheme: Scheme) -> str:
        if not (row := scheme.beyond_distance):
            return "Not tested: the units have no coordinates. Give x and y, lon and lat, or a map."
        if row["note"]:
            return f"{'Not tested' if math.isnan(as_number(row['p_value'])) else 'Nothing to find'}: {row['note']}."
        return f"Beside terms for spread by distance too, it {self._outcome(row)}"

    def _outcome(self, row: Row) -> str:
        key = row["weights"], row["question"]
        gains = [each["gain"] for each in self.results.rows("placebos") if (each["weights"], each["question"]) == key]
        text = f"gains {fixed(row['gain'], 1)} in log-likelihood"
        if gains:
            text += f", and the best of {counted(len(gains), 'placebo network')} gains {fixed(max(gains), 1)}"
        evidence = p_equals(row["p_value"])
        if row["p_adjusted"] > row["p_value"]:
            evidence += f"; {p_equals(row['p_adjusted'])} allowing for the schemes tried"
        return f"{text}. That {'is unlikely to' if _passes(row) else 'could'} be chance ({evidence})."

    def _others(self, best: Scheme) -> str:
        sentences: list[str] = []
        for passed, words in enumerate(("No clear sign for", "The links matter for", "Beyond nearness too for")):
            if names := [self.title(each) for each in self.tested if each is not best and each.passed == passed]:
                sentences.insert(0, f"{words} {joined(names)}.")
        if sum(bool(each.passed) for each in self.tested) > 1:
            sentences.append("Networks that resemble each other pass together; that does not say which is the route.")
        return " ".join(sentences)

    def _power(self, scheme: Scheme) -> str:
        rows = [r for r in self.results.rows("power") if (r["weights"], r["question"]) == (scheme.name, "links")]
        if not rows:
            return ""
        found = [f"{fixed(row['found_adjusted'])} at {percent(row['carried'], 0)}" for row in rows]
        text = (
            f"Of {fixed(rows[0]['worlds'])} simulated datasets in which {self.title(scheme)} carries a share of the "
            f"cases, its links are found to matter in {joined(found)}."
        )
        weak = any(row["share"] == _POWER_SHARE and row["found_adjusted"] < row["worlds"] / 2 for row in rows)
        return text + " So finding nothing says little here." * (weak and not scheme.passed)

    def _through(self, scheme: Scheme) -> str:
        results, model = self.results, scheme.links["model"]
        family = next((results.family(run) for run in results.runs if run.model == model), None)
        text = (
            f"The model {quoted(results.model_title(model))}"
            if family == "endemic_epidemic"
            else "An endemic-epidemic model"
        )
        text += f" ({scheme.links['tested_through']}), with a level for each unit, on all periods."
        best = next(iter(rank(results).runs), None)
        if best and results.family(best) != "endemic_epidemic":
            text += f" The best run is of the family {results.family(best)}, which has no such test of its own."
        return text
