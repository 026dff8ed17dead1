"""What the tests against placebo networks say about a dataset's weight schemes, in plain words."""

from netspread.answer.links import Scheme, is_tested, passes
from netspread.answer.verdict import Answer
from netspread.report.wording import counted, fixed, joined, p_equals, percent, quoted
from netspread.results.dataset import Row


def link_findings(answer: Answer) -> list[tuple[str, str]]:
    """Pairs of a topic and its sentences."""
    findings = []
    if answer.evidence.tested:
        best, *others = answer.evidence.tested
        findings.append(("Against placebos", _against_placebos(answer, best)))
        findings.append(("Beyond nearness", _beyond(answer, best)))
        if others:
            findings.append(("Other networks", _others(answer, others)))
        if best.power:
            findings.append(("Could these data have told?", _power(answer, best)))
        findings.append(("Tested through", _through(answer, best)))
    reasons: dict[str, list[str]] = {}
    for scheme in answer.evidence.untested:
        reasons.setdefault(scheme.links["note"], []).append(_title(answer, scheme))
    return findings + [("Not tested", f"{joined(names)}: {reason}.") for reason, names in reasons.items()]


def _title(answer: Answer, scheme: Scheme) -> str:
    return quoted(answer.results.scheme_title(scheme.name))


def _against_placebos(answer: Answer, scheme: Scheme) -> str:
    text = f"Beside terms for a rise in all units at once, {_title(answer, scheme)} {_outcome(answer, scheme.links)}"
    if answer.evidence.borderline and scheme.has_smallest_p_value:
        text += " No smaller p-value is possible with so few placebos: raise evidence.placebos."
    return text


def _beyond(answer: Answer, scheme: Scheme) -> str:
    if not (row := scheme.questions.get("beyond_distance")):
        return "Not tested: the units have no coordinates. Give x and y, lon and lat, or a map."
    if row["code"]:
        return f"{'Nothing to find' if is_tested(row) else 'Not tested'}: {row['note']}."
    return f"Beside terms for spread by distance too, it {_outcome(answer, row)}"


def _outcome(answer: Answer, row: Row) -> str:
    key = row["weights"], row["question"]
    gains = [each["gain"] for each in answer.results.rows("placebos") if (each["weights"], each["question"]) == key]
    text = f"gains {fixed(row['gain'], 1)} in log-likelihood"
    if gains:
        text += f", and the best of {counted(len(gains), 'placebo network')} gains {fixed(max(gains), 1)}"
    evidence = p_equals(row["p_value"])
    if row["p_adjusted"] > row["p_value"]:
        evidence += f"; {p_equals(row['p_adjusted'])} allowing for the schemes tried"
    return f"{text}. That {'is unlikely to' if passes(row) else 'could'} be chance ({evidence})."


def _others(answer: Answer, others: list[Scheme]) -> str:
    sentences: list[str] = []
    for passed, words in enumerate(("No clear sign for", "The links matter for", "Beyond nearness too for")):
        if names := [_title(answer, each) for each in others if each.passed == passed]:
            sentences.insert(0, f"{words} {joined(names)}.")
    if any(each.passed for each in others):
        sentences.append("Networks that resemble each other pass together; that does not say which is the route.")
    return " ".join(sentences)


def _power(answer: Answer, scheme: Scheme) -> str:
    found = [f"{fixed(row['found_adjusted'])} at {percent(row['carried'], 0)}" for row in scheme.power]
    text = (
        f"Of {fixed(scheme.power[0]['worlds'])} simulated datasets in which {_title(answer, scheme)} carries a share "
        f"of the cases, its links are found to matter in {joined(found)}."
    )
    return text + " So finding nothing says little here." * (scheme.has_little_power and not scheme.passed)


def _through(answer: Answer, scheme: Scheme) -> str:
    results, model = answer.results, scheme.links["model"]
    family = next((results.family(run) for run in results.runs if run.model == model), None)
    text = (
        f"The model {quoted(results.model_title(model))}"
        if family == "endemic_epidemic"
        else "An endemic-epidemic model"
    )
    text += f" ({scheme.links['tested_through']}), with a level for each unit, on all periods."
    best = next(iter(answer.ranking.runs), None)
    if best and results.family(best) != "endemic_epidemic":
        text += f" The best run is of the family {results.family(best)}, which has no such test of its own."
    return text
