"""How much a network improves one dataset's forecasts, in plain words. docs/report.md gives the rules."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from netspread.answer.ranking import Ranking, rank
from netspread.report import wording
from netspread.report.backtest import backtest_headline
from netspread.report.contrasts import (
    CLEAR_GAP,
    ENSEMBLE,
    OTHER_COUNTS,
    Contrast,
    baseline_of,
    best_network,
    contrast,
    is_idle,
    other_differences,
    rivals_of,
    with_one_network_less,
)
from netspread.report.wording import counted, joined, number, p_equals, quoted
from netspread.results.dataset import DatasetResults, Run

Outcome = Literal["helps", "cannot tell", "no help", "not tested"]


@dataclass(frozen=True)
class ForecastGain:
    """`findings` are pairs of a topic and its sentences; `cautions` say how far the answer reaches."""

    outcome: Outcome
    headline: str
    findings: list[tuple[str, str]]
    cautions: list[str]
    weights: str | None = None
    in_sample: bool = False


def forecast_gain(results: DatasetResults, credited: str | None = None) -> ForecastGain:
    """`credited` is a scheme whose links matter. Its gain is given even if another forecasts better."""
    ranking = rank(results)
    if not results.converged:
        finding = "No fit converged. The warnings say what went wrong; a simpler model may help."
        return ForecastGain("not tested", "There is no answer: no run converged.", [("Why", finding)], [])
    if not results.scores and backtest_headline(results) and not _has_twins(results, ranking):
        return ForecastGain("not tested", f"{_why_untested(results)} {backtest_headline(results)}", [], [])
    if not ranking.values:
        reason = "No held-out forecast was scored" if results.info.get("holdout") else "No period was held out"
        finding = f"{reason}, and no fit has an AIC, DIC or WAIC."
        if not results.info.get("holdout"):
            finding += " Set holdout in the config to compare forecasts."
        headline = "There is no answer: the runs cannot be ranked."
        if len(results.runs) == 1:
            headline = "One model was fitted, so there is nothing to compare it with."
            finding = "Add another model, such as the same without its network, and set holdout to compare forecasts."
        return ForecastGain("not tested", headline, [("Why", finding)], [])
    case = _Case(results, ranking)
    gain = case.with_networks(credited) if any(map(results.has_network, ranking.runs)) else case.without_networks()
    return replace(gain, in_sample=ranking.in_sample)


def _has_twins(results: DatasetResults, ranking: Ranking) -> bool:
    return len({results.has_network(run) for run in ranking.runs}) == 2


def _why_untested(results: DatasetResults) -> str:
    if any(map(results.has_network, results.runs)):
        return "No held-out forecasts test whether a network helps."
    return _why_no_network(results)


def _why_no_network(results: DatasetResults) -> str:
    if any(map(results.has_network, results.runs)):
        return "No run with a network could be ranked."
    return "A single series has no network to test." if results.info.get("units") == 1 else "No network was tried."


class _Case:
    def __init__(self, results: DatasetResults, ranking: Ranking) -> None:
        self.results, self.ranking = results, ranking
        self.verb = "fits" if ranking.in_sample else "forecasts"
        self.measure = ranking.measure.upper() if ranking.in_sample else "mean log score"

    def without_networks(self) -> ForecastGain:
        results, best = self.results, self.ranking.runs[0]
        opening = _why_no_network(results)
        others = [run for run in self.ranking.runs if run.model != best.model]
        findings = [self._best("Best model", best)]
        if not others:
            return ForecastGain("not tested", f"{opening} Only one model was ranked.", findings, self._cautions())
        closest = [contrast(results, self.ranking, best, run) for run in self._one_per_model(others)]
        findings.append(("Against the runner-up", self._against(closest[0])))
        doubt = "" if all(each.wins for each in closest) else ", but not clearly"
        headline = f"{opening} The model {quoted(results.model_title(best.model))} {self.verb} best{doubt}."
        if closest[0].gain == 0:
            names = [quoted(results.model_title(run.model)) for run in (best, closest[0].other)]
            headline = f"{opening} The models {joined(names)} tie for the best {self.measure}."
        return ForecastGain("not tested", headline, findings, self._cautions())

    def with_networks(self, credited: str | None) -> ForecastGain:
        results, ranking = self.results, self._without_ensembles()
        best = best_network(results, ranking)
        assert best
        rivals = [contrast(results, ranking, best, run) for run in rivals_of(results, ranking, best)]
        baseline = baseline_of(results, ranking, best)
        gain = baseline and contrast(results, ranking, best, baseline, tries=len(rivals) + 1)
        findings = [self._best("Best network", best)]
        if self.ranking.runs[0] not in ranking.values:
            findings.insert(0, self._best("Best of all", self.ranking.runs[0]))
        if gain:
            findings.append(("Against no network", self._against(gain) + self._second_opinion(gain)))
        else:
            advice = "No run without a network was ranked. Add the same model without its network part."
            findings.append(("Against no network", advice))
        if rivals:
            findings.append(("Against the runner-up", self._against(rivals[0]) + self._ties(rivals)))
        combined = next((run for run in ranking.runs if len(results.networks(run)) > 1), None)
        for name, smaller in with_one_network_less(results, ranking, combined).items() if combined else ():
            assert combined
            added = self._against(contrast(results, ranking, combined, smaller))
            findings.append(
                (f"What {self._scheme(name)} adds", f"{self._name(combined)}: {added[0].lower()}{added[1:]}")
            )
        own = best_network(results, ranking, credited) if credited else None
        if own and own != best and (twin := baseline_of(results, ranking, own)):
            findings.append(
                (f"With {self._scheme(str(credited))}", self._against(contrast(results, ranking, own, twin)))
            )
        plain = next((run for run in ranking.runs if not self.results.has_network(run)), None)
        if plain and plain != baseline:
            findings.append(("Best without a network", self._against(contrast(results, ranking, best, plain))))
        if baseline and not ranking.in_sample and (test := results.likelihood_ratio(best, baseline)):
            sentence = f"Against no network, the likelihood-ratio test gives {p_equals(test['p_value'])}."
            findings.append(("In-sample", sentence))
        outcome, headline = self._conclusion(best, gain, rivals)
        cautions = self._disagreements(best) + self._cautions()
        return ForecastGain(outcome, headline, findings, cautions, results.scheme(best))

    def _without_ensembles(self) -> Ranking:
        """An ensemble with networks has no twin, and wins by averaging, so single models answer the question."""
        results, values = self.results, self.ranking.values
        single = {r: x for r, x in values.items() if results.family(r) != ENSEMBLE or not results.has_network(r)}
        return replace(self.ranking, values=single) if any(map(results.has_network, single)) else self.ranking

    def _conclusion(self, best: Run, gain: Contrast | None, rivals: list[Contrast]) -> tuple[Outcome, str]:
        name, verb = self._scheme(self.results.scheme(best)), self.verb
        task = "the fit" if self.ranking.in_sample else "the forecasts"
        if gain is None:
            return "not tested", f"Whether a network improves {task} is untested: there is no ranked run without one."
        if gain.gain <= 0 or is_idle(self.results, best):
            which = "No network that was tried improves" if rivals else f"The network {name} does not improve"
            return "no help", f"{which} {task}."
        if not gain.wins:
            lead = f"{name} {verb} better than no network, but the gain could be chance"
            return "cannot tell", f"The data cannot tell whether a network improves {task}: {lead}."
        if differences := other_differences(self.results, best, gain.other):
            lead = f"the run with {name} {verb} better than one without, but they also differ in {joined(differences)}"
            return "cannot tell", f"This study cannot tell whether a network improves {task}: {lead}."
        if not self.results.has_network(self._without_ensembles().runs[0]):
            lead = f"The network {name} improves its own model, but another model {verb} better without a network."
            return "cannot tell", lead
        if not rivals:
            return "helps", f"The network {name} improves {task}."
        if all(rival.wins for rival in rivals):
            return "helps", f"The network {name} {verb} best, clearly ahead of no network and of the others tried."
        return "helps", f"A network improves {task}. {name} leads, but the data cannot tell which network is best."

    def _best(self, topic: str, run: Run) -> tuple[str, str]:
        value = self.ranking.values[run]
        shown = wording.fixed(value, 1) if self.ranking.in_sample else number(value, 4)
        text = f"{self._name(run)}, with {self.measure} {shown} (lower is better)."
        rho = self.results.estimates.get(run, {}).get("rho")
        if rho and self.results.has_network(run):
            text += f" The rate of cases from other units (ρ) is {wording.interval(rho)}."
        return topic, text

    def _against(self, pair: Contrast) -> str:
        other = self._name(pair.other)
        if math.isnan(pair.gain):
            return f"It cannot be compared with {other}: their scores are not finite."
        if is_idle(self.results, pair.run) and not self.results.has_network(pair.other):
            return f"Its network part is estimated as 0, so any gap to {other} is not the network's doing."
        size = wording.fixed(abs(pair.gain), 1) if pair.in_sample else number(abs(pair.gain), 2)
        if math.isfinite(pair.margin):
            size += f" ± {number(pair.margin, 2)}"
        text = f"{'Better' if pair.gain > 0 else 'Worse'} than {other} by {size} in {self.measure}"
        if pair.gain == 0:
            text = f"Equal to {other} in {self.measure}"
        elif not pair.in_sample and 0.001 <= pair.gain < 5:
            share = number(100 * math.expm1(pair.gain), 2)
            text += f": it gives each observed count about {share}% more probability"
        text += f". {self._chance(pair)}"
        if self.results.has_network(pair.run) and (
            differences := other_differences(self.results, pair.run, pair.other)
        ):
            text += f" The two runs also differ in {joined(differences)}."
            if OTHER_COUNTS in differences and self.results.info.get("missing"):
                text += " With missing_lags: fill, endemic-epidemic models keep the same counts."
        return text

    def _chance(self, pair: Contrast) -> str:
        if math.isnan(pair.p_value):
            if not pair.in_sample:
                return "No test was possible."
            return f"That is {'a' if pair.clear else 'no'} clear gap by a rule of thumb ({CLEAR_GAP:g} or more)."
        evidence = p_equals(pair.p_value)
        if pair.tries > 1 and pair.gain > 0:
            evidence += f"; {p_equals(pair.adjusted)} allowing for the pick among {pair.tries} weight schemes"
        elif pair.tries > 1:
            pair = contrast(self.results, self.ranking, pair.run, pair.other)
        test = "likelihood-ratio test, " if pair.in_sample else ""
        return f"That {'is unlikely to' if pair.clear else 'could'} be chance ({test}{evidence})."

    def _second_opinion(self, pair: Contrast) -> str:
        if pair.in_sample:
            return ""
        gain = -self.results.difference(pair.run, pair.other, "rps").value
        return " The ranked probability score puts them the other way round." if gain * pair.gain < 0 else ""

    def _ties(self, rivals: list[Contrast]) -> str:
        tied = [self._scheme(self.results.scheme(rival.other)) for rival in rivals[1:] if not rival.wins]
        if not tied:
            return ""
        return f" {'But it is not' if rivals[0].wins else 'Nor is it'} clearly better than {joined(tied)}."

    def _disagreements(self, best: Run) -> list[str]:
        """Where another family, or the same model under another prior, has another favourite among the schemes."""
        groups: dict[str, list[str]] = {}
        for run in self.ranking.runs:
            if self.results.has_network(run) and self.results.family(run) != self.results.family(best):
                groups.setdefault(f"In the family {self.results.family(run)}", []).append(self.results.scheme(run))
            elif self.results.has_network(run) and run.model == best.model:
                groups.setdefault(f"Under the prior {quoted(run.prior)}", []).append(self.results.scheme(run))
        return [
            f"{group}, {self._scheme(schemes[0])} {self.verb} better than {self._scheme(self.results.scheme(best))}."
            for group, schemes in groups.items()
            if self.results.scheme(best) in schemes[1:] and schemes[0] != self.results.scheme(best)
        ]

    def _cautions(self) -> list[str]:
        results, ranking, cautions = self.results, self.ranking, []
        holdout = results.info.get("holdout") or 0
        if ranking.in_sample:
            reason = "No held-out forecast could be ranked" if holdout else "No period was held out"
            cautions.append(f"{reason}, so this is in-sample: it says what fits these counts, not what forecasts.")
            if len({results.family(run) for run in results.converged}) > 1:
                family = results.family(ranking.runs[0])
                cautions.append(f"{self.measure} cannot compare families, so only {family} is ranked.")
        else:
            cells = counted(results.scores[ranking.runs[0]]["n"], "forecast")
            cautions.append(f"Based on {cells}, each one step ahead, over {counted(holdout, 'held-out period')}.")
            by_cell = len(ranking.runs) > 1 and not results.difference(ranking.runs[0], ranking.runs[1]).by_period
            if by_cell and results.info.get("units") != 1:
                cautions.append("With so few periods the tests take units as independent, and may be too sure.")
        if left_out := len(results.runs) - len(ranking.runs):
            cautions.append(f"The ranking leaves out {left_out} of {len(results.runs)} runs; see the warnings.")
        return cautions

    def _name(self, run: Run) -> str:
        return quoted(self.results.label(run))

    def _scheme(self, name: str) -> str:
        return quoted(self.results.scheme_title(name))

    @staticmethod
    def _one_per_model(runs: list[Run]) -> list[Run]:
        return [run for k, run in enumerate(runs) if all(run.model != earlier.model for earlier in runs[:k])]
