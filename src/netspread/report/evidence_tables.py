"""The page's tables of the tests against placebo networks."""

from netspread.report.tables import TextTable, tabulate
from netspread.report.wording import MISSING, fixed, p_value, percent
from netspread.results.dataset import DatasetResults

_QUESTIONS = {
    "links": "do the links matter?",
    "beyond_distance": "beyond nearness?",
    "timing": "do sources lead?",
    "arrival": "who is reached first?",
}
VARIANT_TITLES = {
    "scale_source": "scaled by source",
    "scale_target": "scaled by target",
    "scale_mean": "scaled by the mean",
    "sqrt": "square root",
    "presence": "presence of a link",
    "reversed": "reversed",
}


def evidence_tables(results: DatasetResults) -> list[TextTable]:
    tests = tabulate(
        "Each scheme against its placebos",
        results.rows("evidence"),
        {
            "weights": lambda row: results.scheme_title(row["weights"]),
            "question": lambda row: _QUESTIONS[row["question"]],
            "note": lambda row: row["note"] or MISSING,
            "gain": lambda row: fixed(row["gain"], 1),
            "placebos": lambda row: fixed(row["placebos"]),
            "p": lambda row: p_value(row["p_value"]),
            "p, allowing for all schemes": lambda row: p_value(row["p_adjusted"]),
        },
        "The gain is the rise in log-likelihood when the scheme joins the controls. Drawing stops early once enough "
        "placebos have done as well.",
        names=2 + any(row["note"] for row in results.rows("evidence")),
        shown=14,
    )
    power = tabulate(
        "How often a real network would be found, in simulated data",
        results.rows("power"),
        {
            "weights": lambda row: results.scheme_title(row["weights"]),
            "question": lambda row: _QUESTIONS[row["question"]],
            "share of the cases": lambda row: percent(row["carried"], 0),
            "simulated datasets": lambda row: fixed(row["worlds"]),
            "found": lambda row: fixed(row["found"]),
            "allowing for all schemes": lambda row: fixed(row["found_adjusted"]),
            "without a test": lambda row: fixed(row["untested"]) if row.get("untested") else MISSING,
            "note": lambda row: row.get("note") or MISSING,
        },
        "Counts are simulated from the fit to these data, with the scheme carrying that share of as many cases.",
        names=2,
        shown=12,
    )
    variants = tabulate(
        "The test of the links, with one thing changed in the scheme",
        results.rows("variants"),
        {
            "weights": lambda row: results.scheme_title(row["weights"]),
            "variant": lambda row: VARIANT_TITLES[row["variant"]] if row["variant"] else "none was tried",
            "note": lambda row: row["note"] or MISSING,
            "gain": lambda row: fixed(row["gain"], 1),
            "p": lambda row: p_value(row["p_value"]),
        },
        "Variants that equal the scheme or are flat are left out. The p-values do not allow for the number tried.",
        names=2 + any(row["note"] for row in results.rows("variants")),
        shown=12,
    )
    return tests + variants + power
