"""Where the cases came from and who is next, in words and tables."""

from collections.abc import Callable

from netspread.answer.sources import without_shown_spread
from netspread.answer.verdict import Answer
from netspread.report.action import Action, unit_cell
from netspread.report.tables import tabulate
from netspread.report.wording import MISSING, chance, counted, fixed, joined, percent, quoted
from netspread.results.dataset import Row, Run, as_number

_LEAST_CHANCE, _LEAST_SHARE = 0.001, 0.01
# The first cases that came and those that were expected may differ by this factor without a warning.
_MISCALIBRATED = 1.5


def _on_spread(answer: Answer, run: Run) -> tuple[str, str]:
    """A sentence for the lead if spread was shown along all the run's networks, and else one for the warning."""
    results, doubtful = answer.results, without_shown_spread(answer, run)
    names = joined(quoted(results.scheme_title(name)) for name in doubtful or results.networks(run))
    if doubtful:
        return "", f"Spread along {names} is not shown. These numbers are what would follow if it were the route."
    return f" Spread along {names} is shown, but no single infection was traced." * bool(names), ""


def sources_actions(answer: Answer, found: Row | None) -> list[Action]:
    results, heading = answer.results, "Where the cases came from"
    reasons: dict[str, dict[str, None]] = {}
    for row in results.rows("without_sources"):
        reasons.setdefault(row["reason"], {})[quoted(results.model_title(row["model"]))] = None
    why_not = " ".join(f"Of {joined(names)} there is no such table: {why}." for why, names in reasons.items())
    if not found:
        return [Action(heading, why_not)] if why_not else []
    run, total = Run(*found["run"]), found["total"]
    shown, warning = _on_spread(answer, run)
    shares = (total["own"] - total["between_units"], total["between_units"], total["endemic"])
    own, between, endemic = (chance(cases / total["cases"], _LEAST_SHARE) for cases in shares)
    lead = (
        f"Of the {counted(total['cases'], 'case')} that it was fitted to, {quoted(results.label(run))} puts {own} down "
        f"to earlier cases in the same unit, {between} to other units and {endemic} to the background.{shown}"
    )

    def cases(column: str) -> Callable[[Row], str]:
        return lambda row: fixed(row[column], 0 if total["cases"] >= 1000 else 1)

    columns = {
        "cases": lambda row: fixed(row["cases"]),
        "from itself": cases("own"),
        "background": cases("endemic"),
        "imported": cases("imported"),
        "exported": cases("exported"),
        "R without imports": lambda row: fixed(row["local_reproduction"], 2),
    }
    note = (
        "R without imports is the cases from itself for each earlier case, over all periods. It takes the model's "
        f"lags for the time from one case to the next. {why_not}"
    ).strip()
    tables = [
        *tabulate("By group", found["groups"], {"group": lambda row: row["unit"], **columns}),
        *tabulate("Units that exported most", found["units"], {"unit": unit_cell(), **columns}, note),
    ]
    return [Action(heading, lead, tables, warning)]


def next_actions(answer: Answer, found: Row | None) -> list[Action]:
    if not found:
        return []
    results, run, score = answer.results, Run(*found["run"]), found["score"]
    shown, warning = _on_spread(answer, run)
    warnings = [warning]
    lead = (
        f"{counted(found['quiet'], 'unit')} had no recent case. {quoted(results.label(run))} expects "
        f"{fixed(found['expected'], 1)} of them to have one by {found['times'][-1]}.{shown}"
    )
    if not results.has_network(run):
        warnings.append("This run has no network, so the list does not depend on where the cases are.")
    if not score:
        warnings.append(
            "The backtest had too few outcomes to test such a list."
            if results.backtest
            else "Such lists have not been tested. Set backtest to learn how far they can be trusted."
        )
    else:
        lead += _tested(score)
        if as_number(score["auc_distance"]) > as_number(score["auc"]):
            warnings.append("In the backtest, the distance to the nearest case ranked the units better.")
        if side := miscalibration(score):
            warnings.append(f"In the backtest, the probabilities were far too {side}.")

    def by(step: int) -> Callable[[Row], str]:
        return lambda row: chance(row["probabilities"][step], _LEAST_CHANCE)

    columns = {"unit": unit_cell(), "last case": lambda row: row["last_case"] or "never"}
    columns |= {f"by {time}": by(step) for step, time in enumerate(found["times"])}
    tables = tabulate("Probability of a case", found["rows"], columns, names=2)
    return [Action("Who is next", lead, tables, " ".join(filter(None, warnings)), "next")]


def miscalibration(score: Row) -> str:
    """Whether the backtest's probabilities were far too "high" or "low"; empty if neither."""
    if 1 / _MISCALIBRATED < score["expected"] / score["first_cases"] < _MISCALIBRATED:
        return ""
    return "high" if score["expected"] > score["first_cases"] else "low"


def _tested(score: Row) -> str:
    text = (
        f" In the backtest, over {counted(score['step'], 'period')}, it expected {fixed(score['expected'])} first "
        f"cases where {fixed(score['first_cases'])} came."
    )
    own, by_distance = (percent(score[name], 0) for name in ("auc", "auc_distance"))
    if own != MISSING:
        text += f" It ranked a unit that had one above one that did not in {own} of the pairs (AUC)"
        text += f", and the distance to the nearest case did so in {by_distance}." if by_distance != MISSING else "."
    return text
