"""What the tests against placebo networks say about a dataset's weight schemes, in plain words."""

from netspread.answer.links import Scheme, is_tested, passes
from netspread.answer.verdict import Answer
from netspread.report.tables import TextTable
from netspread.report.wording import MISSING, counted, fixed, joined, p_equals, percent, quoted
from netspread.results.dataset import Row

# By the question that would rule each out.
_EXPLANATIONS = {
    "links": "Cases rise everywhere at once, so any network would do",
    "beyond_distance": "Near units move together, whatever the links",
    "timing": "Linked units share a cause, and nothing passes between them",
    "arrival": "Large and near units are simply reached first",
    "variants": "The result hangs on one way of scaling the weights",
}
_STANDINGS = {"ruled_out": "ruled out", "not_ruled_out": "not ruled out", "not_tested": "could not be tested"}
_FOUND = {"links": "it beats its placebos", "timing": "its sources are found to lead"}


def explanations_table(answer: Answer) -> TextTable | None:
    if not (scheme := answer.scheme):
        return None
    rows = [
        [_EXPLANATIONS[key], _STANDINGS[standing], _ground(scheme, key)]
        for key, standing in scheme.other_explanations.items()
    ]
    header = [f"Other explanations than {_title(answer, scheme)}", "outcome", "by"]
    return TextTable("Other explanations", header, rows, names=3)


def _ground(scheme: Scheme, question: str) -> str:
    if question == "variants":
        tally = scheme.variant_tally
        return "{passed} of {tried} variants pass".format(**tally) if tally["tried"] else MISSING
    if question == "beyond_distance" and scheme.is_beyond_distance and not scheme.passes(question):
        return "the order of arrival"
    if not scheme.is_tested(question):
        return MISSING
    row = scheme.questions[question]
    return p_equals(row["p_adjusted"]) + ", void without the first" * (passes(row) and not scheme.passes(question))


def link_findings(answer: Answer) -> list[tuple[str, str]]:
    """Pairs of a topic and its sentences."""
    findings = []
    if answer.evidence.tested:
        best, *others = answer.evidence.tested
        findings.append(("Against placebos", _against_placebos(answer, best)))
        if best.is_tested("links"):
            findings.append(("Beyond nearness", _beyond(answer, best)))
            findings += [("Spread or a shared cause", _timing(best))] if "timing" in best.questions else []
        if "arrival" in best.questions:
            findings.append(("Order of arrival", _arrival(answer, best)))
        if variants := _variants(best):
            findings.append(("Other choices of weights", variants))
        if others:
            findings.append(("Other networks", _others(answer, others)))
        if best.power:
            findings.append(("Could these data have told?", _power(answer, best)))
        if best.is_tested("links"):
            findings.append(("Tested through", _through(answer, best)))
    reasons: dict[str, list[str]] = {}
    for scheme in answer.evidence.untested:
        reasons.setdefault(scheme.links["note"], []).append(_title(answer, scheme))
    return findings + [("Not tested", f"{joined(names)}: {reason}.") for reason, names in reasons.items()]


def _title(answer: Answer, scheme: Scheme) -> str:
    return quoted(answer.results.scheme_title(scheme.name))


def _against_placebos(answer: Answer, scheme: Scheme) -> str:
    if not scheme.is_tested("links"):
        return f"Not tested: {scheme.links['note']}."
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


def _timing(scheme: Scheme) -> str:
    row = scheme.questions["timing"]
    if scheme.timing == "not_tested":
        return f"Not tested: {row['note']}."
    if scheme.timing == "no_sign":
        return (
            f"There is no sign that sources lead their targets more than they follow them ({_p_values(row)}). That "
            "says little: this test misses many diseases that do spread."
        )
    text = f"Sources lead their targets more than they follow them ({_p_values(row)})."
    if not scheme.passes("timing"):
        return f"{text} That shows nothing about these links, as they did not beat their placebos."
    return (
        f"{text} A shared cause can do that too if it travels along the links itself, as feed does, or if small units "
        "report later than large ones. Dates of onset would settle the second."
    )


def _arrival(answer: Answer, scheme: Scheme) -> str:
    row = scheme.questions["arrival"]
    if row["code"]:
        return f"{'Nothing to find' if is_tested(row) else 'Not tested'}: {row['note']}."
    return f"For the time of each unit's first case, beside its size and any distances, it {_outcome(answer, row)}"


def _variants(scheme: Scheme) -> str:
    """Only what the table of other explanations leaves open."""
    sentences = [f"Not tested: {row['note']}." for row in scheme.variants if not row["variant"]]
    if names := [quoted(name) for name in scheme.disagreeing_variants]:
        outcome = "does not beat" if passes(scheme.links, "p_value") else "beats"
        sentences.append(f"Changed to {joined(names)}, it {outcome} its placebos. Variants change no verdict.")
    if scheme.better_reverse:
        sentences.append(
            "Its reverse fits clearly better. Check which column is the source; if infection travels both ways, as "
            "with commuters, give the network symmetric: sum."
        )
    return " ".join(sentences)


def _p_values(row: Row) -> str:
    allowing = f"; {p_equals(row['p_adjusted'])} allowing for the schemes tried"
    return p_equals(row["p_value"]) + allowing * (row["p_adjusted"] > row["p_value"])


def _outcome(answer: Answer, row: Row) -> str:
    key = row["weights"], row["question"]
    gains = [each["gain"] for each in answer.results.rows("placebos") if (each["weights"], each["question"]) == key]
    text = f"gains {fixed(row['gain'], 1)} in log-likelihood"
    if gains:
        text += f", and the best of {counted(len(gains), 'placebo network')} gains {fixed(max(gains), 1)}"
    text += f". That {'is unlikely to' if passes(row) else 'could'} be chance ({_p_values(row)})"
    if gains and max(gains) < row["gain"] < (floor := answer.evidence.floor(row)):
        text += f": a gain under {fixed(floor, 1)} is too small to count, whatever the placebos do"
    return text + "."


def _others(answer: Answer, others: list[Scheme]) -> str:
    sentences: list[str] = []
    for passed, words in enumerate(("No clear sign for", "Placebos are beaten by", "Nearness too is beaten by")):
        if names := [_title(answer, each) for each in others if each.passed == passed]:
            sentences.insert(0, f"{words} {joined(names)}.")
    if names := [_title(answer, each) for each in others if each.shows_spread]:
        sentences.insert(0, f"The order of the cases points to spread along {joined(names)}.")
    if any(each.passed for each in others):
        sentences.append("Networks that resemble each other pass together; that does not say which is the route.")
    return " ".join(sentences)


def _power(answer: Answer, scheme: Scheme) -> str:
    if not (simulated := [row for row in scheme.power if not row.get("code")]):
        return f"Not known: {scheme.power[0]['note']}."
    found = []
    for question, words in _FOUND.items():
        if rows := [row for row in simulated if row["question"] == question]:
            counts = [f"{fixed(row['found_adjusted'])} at {percent(row['carried'], 0)}" for row in rows]
            found.append(f"{words} in {joined(counts)}")
    text = (
        f"Of {fixed(simulated[0]['worlds'])} simulated datasets in which {_title(answer, scheme)} carries a share "
        f"of the cases, {'; '.join(found)}."
    )
    is_blind = any(scheme.has_little_power(question) and not scheme.passes(question) for question in _FOUND)
    return text + " So finding nothing says little here." * is_blind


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
