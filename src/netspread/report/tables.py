"""The page's tables, as text."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from netspread.answer.choice import under_first_prior
from netspread.answer.priors import LOG_SCORE, prior_ranges
from netspread.answer.ranking import State
from netspread.answer.verdict import Answer
from netspread.data.ledger import Entry, as_cells
from netspread.report import wording
from netspread.report.wording import MISSING, fixed, number, p_value, percent
from netspread.results.dataset import NONE, DatasetResults, Row, Run, as_number, is_robust, rows_of, trusted
from netspread.validation.statuses import counted_once

_STATUSES = ("reproduced", "differs", "failed", "needs data")
_MOST_COLUMNS = 7
_RANKED: dict[State, str] = {
    "ranked": "ranked",
    "ranked_in_backtest": "ranked in the backtest",
    "only_run": "the only run",
}
_NOT_RANKED: dict[State, str] = {
    "crashed": "crashed; not ranked",
    "not_converged": "did not converge; not ranked",
    "no_forecasts": "no usable forecasts; not ranked",
    "not_comparable": "not comparable in family, counts or criterion; not ranked",
}
_MARGINAL_NOTE = (
    " A latent model's marginal log-likelihood is its log evidence, which depends on the prior. That of a model with "
    "random intercepts only serves to choose their variances."
)
_INDEPENDENT_NOTE = "se, lower and upper assume that the counts are independent, given the model."
_ROBUST_NOTE = "The robust columns allow for dependence between units and over time."
_AVERAGE_NOTE = (
    "A rate with a formula has an average: that part's fitted cases for each case of the period before. For a network "
    "this sums over a case's links, and so compares with ρ only where the weights have scale: source."
)


@dataclass(frozen=True)
class TextTable:
    """The first `names` columns hold words and the others numbers. The first `shown` rows stay outside the fold."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    names: int = 1
    shown: int = 10


def tabulate(
    title: str, items: Iterable[Any], columns: dict[str, Callable[[Any], str]], note: str = "", **layout: int
) -> list[TextTable]:
    """A table without its empty columns, or none if there are no items."""
    items = list(items)
    cells = {name: [cell(item) for item in items] for name, cell in columns.items()}
    cells = {name: texts for name, texts in cells.items() if set(texts) - {MISSING}}
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    return [TextTable(title, list(cells), rows, note, **layout)] if rows else []


def ranking_tables(answer: Answer) -> list[TextTable]:
    results = answer.results
    scores, runs = results.scores, list(results.scores)

    def gap(run: Run) -> str:
        difference = results.difference(run, runs[0])
        return MISSING if run == runs[0] else f"{number(difference.value, 2)} ± {number(difference.margin, 2)}"

    def field(name: str, show: Callable[..., str], *more: int) -> Callable[[Run], str]:
        return lambda run: show(results.runs[run].get(name), *more)

    forecasts = tabulate(
        "Forecast scores",
        runs,
        {
            "run": results.label,
            "log score": lambda run: number(scores[run]["logs"], 4),
            "behind the best": gap,
            "p": lambda run: p_value(results.difference(run, runs[0]).p_value),
            "RPS": lambda run: number(scores[run]["rps"]),
            "DSS": lambda run: _marked("dss")(scores[run]),
            "SES": lambda run: _marked("ses")(scores[run]),
        },
        "Means over the held-out counts; lower is better. ± gives the 95% interval, and p is from the test "
        "against the best run. RPS: ranked probability score. DSS: Dawid-Sebastiani score. "
        "SES: squared error." + _heavy_tail_note(scores.values(), results.heavy_tails.values()),
    )
    families = {results.family(run) for run in results.converged}
    fits = tabulate(
        "Fit to the counts (in-sample)",
        answer.runs.ranked_first,
        {
            "run": results.label,
            "family": lambda run: results.family(run) if len(families) > 1 else MISSING,
            "counts": field("n_obs", fixed),
            "parameters": field("n_parameters", fixed),
            "effective": field("effective_parameters", fixed, 1),
            "log-likelihood": field("loglik", fixed, 1),
            **{name.upper(): field(name, fixed, 1) for name in ("aic", "dic", "waic")},
            "spectral radius": field("spectral_radius", number),
            "marginal log-likelihood": field("marginal_loglik", fixed, 1),
        },
        "Lower criteria and higher likelihoods are better. Compare them only within a family, and between runs fitted "
        "to the same counts."
        + _MARGINAL_NOTE
        * any(as_number(row.get("marginal_loglik")) < math.inf for row in results.runs.values()),
        names=1 + (len(families) > 1),
        shown=0 if forecasts else 10,
    )
    ratios = tabulate(
        "Likelihood-ratio tests (in-sample)",
        results.rows("likelihood_ratios"),
        {
            "run": lambda row: results.label(Run.of(row)),
            "against": lambda row: results.label(Run.of(row, "null_")),
            "statistic": lambda row: fixed(row["statistic"], 2),
            "df": lambda row: fixed(row["df"]),
            "p": lambda row: p_value(row["p_value"]),
        },
        names=2,
        shown=0 if forecasts else 10,
    )
    in_sample = results.rows("scores_in_sample") if results.config.get("in_sample") else []
    seen = tabulate(
        "Scores of predictions from fits that had seen the counts (in-sample)",
        in_sample,
        {"run": lambda row: results.label(Run.of(row)), "log score": _number_in("logs"), "RPS": _number_in("rps")}
        | {name.upper(): _marked(name) for name in ("dss", "ses")},
        "These flatter larger models, and play no part in the ranking." + _heavy_tail_note(in_sample),
        shown=0,
    )
    return forecasts + fits + ratios + seen


def estimate_tables(answer: Answer) -> list[TextTable]:
    results = answer.results
    runs = [run for run in answer.runs.ranked_first if run in results.estimates]
    tables = [table for kind in _by_kind(results, runs) for table in _main_estimates(results, kind)]
    shown = 0 if tables else 10
    for run in answer.runs.best_of_families:
        name = partial(_parameter_of, latent=results.is_latent(run))
        columns = {"parameter": name} | {key: _number_in(key) for key in ("estimate", "se", "lower", "upper")}
        columns |= {f"robust {key}": _number_in(f"robust_{key}") for key in ("se", "lower", "upper")}
        rows = results.estimates.get(run, {}).values()
        note = _INDEPENDENT_NOTE + f" {_ROBUST_NOTE}" * any(map(is_robust, rows))
        tables += tabulate(f"All estimates of {results.label(run)}", rows, columns, note, shown=shown)
    return tables


def _parameter_of(row: Row, latent: bool) -> str:
    return wording.parameter_name(row["parameter"], latent)


def _by_kind(results: DatasetResults, runs: list[Run]) -> list[list[Run]]:
    """Latent models apart from the others, since their λ and ρ must not share a column."""
    kinds = dict.fromkeys(map(results.is_latent, runs))
    return [[run for run in runs if results.is_latent(run) == latent] for latent in kinds]


def _main_names(results: DatasetResults, found: Iterable[str]) -> list[str]:
    """Of the parameters found, those that get a column: `rho.trade` does because `rho` is a main parameter."""
    found = list(dict.fromkeys(found))
    names = [name for main in (*results.main_parameters, "weights") for name in found if name.split(".")[0] == main]
    return [name for name in names if not name.startswith("size.")][:_MOST_COLUMNS]


def _main_estimates(results: DatasetResults, runs: list[Run]) -> list[TextTable]:
    averages, latent = results.average_rates, results.is_latent(runs[0])
    names = _main_names(results, (name for run in runs for name in (*results.estimates[run], *averages.get(run, ()))))

    def cell(name: str) -> Callable[[Run], str]:
        def text(run: Run) -> str:
            if row := results.estimates[run].get(name):
                return wording.interval(trusted(row))
            average = averages.get(run, {}).get(name)
            return MISSING if average is None else f"{number(average)} on average"

        return text

    declared = (results.info["models"][run.model].get("main_parameters", {}) for run in runs)
    used = {name.partition(".")[0] for name in names}
    meanings = {name: meaning for own in declared for name, meaning in own.items() if name in used}
    # Stored results may give a latent model's rates the meanings of the others.
    told = {name: meaning for name, meaning in meanings.items() if not (latent and name in ("lambda", "rho"))}
    notes = [wording.LATENT_RATES] * (told != meanings)
    notes += [f"{wording.parameter_name(name)}: {meaning}." for name, meaning in told.items()]
    notes += [
        wording.on_dependence([row for run in runs for name, row in results.estimates[run].items() if name in names])
    ]
    notes += [_AVERAGE_NOTE] * any(averages.get(run) for run in runs)
    return tabulate(
        f"Main estimates{' of latent models' * latent}, with 95% intervals",
        [run for run in runs if set(names) & {*results.estimates[run], *averages.get(run, ())}],
        {"run": results.label, **{wording.parameter_name(name, latent): cell(name) for name in names}},
        " ".join(notes),
    )


def prior_tables(results: DatasetResults) -> list[TextTable]:
    ranges: dict[tuple[str, str], dict[str, Row]] = {}
    for row in rows_of(prior_ranges(results)):
        ranges.setdefault((row["model"], row["weights"]), {})[row["quantity"]] = row

    def span(name: str, digits: int = 3) -> Callable[[Run], str]:
        def text(run: Run) -> str:
            row = ranges[run[:2]].get(name)
            return f"{number(row['least'], digits)} to {number(row['greatest'], digits)}" if row else MISSING

        return text

    tables = []
    for runs in _by_kind(results, [run for run in under_first_prior(results.converged) if run[:2] in ranges]):
        latent = results.is_latent(runs[0])
        names = _main_names(results, (name for run in runs for name in ranges[run[:2]]))
        columns = {
            "run": lambda run: results.label(run._replace(prior=NONE)),
            "priors": lambda run: str(sum(other[:2] == run[:2] for other in results.converged)),
            **{wording.parameter_name(name, latent): span(name) for name in names},
            "log score": span(LOG_SCORE, 4),
        }
        tables += tabulate("Range over the priors", runs, columns, "priors.csv has the range of every parameter.")
    return tables


def ledger_tables(results: DatasetResults) -> list[TextTable]:
    entries = [
        Entry(row["step"], row["key"], *(int(row[name]) for name in ("rows", "counts", "cases")))
        for row in results.rows("ledger")
    ]
    header, rows = ["step (key)", "rows", "counts", "cases"], list(map(as_cells, entries))
    note = "Counts are the numbers that are not missing, and cases are their sum. The lines add up to the last."
    return [TextTable("From the counts file to the data", header, rows, note, shown=len(rows))] if rows else []


def network_tables(results: DatasetResults) -> list[TextTable]:
    def definition(row: Row) -> str:
        scheme = results.config.get("weights", {}).get(row["name"]) if row["kind"] == "weights" else None
        if not scheme:
            return "network" if row["kind"] == "network" else "weights"
        scale = scheme.get("scale", "none")
        return f"weights: {scheme['expression']}" + f", scaled by {scale}" * (scale != "none")

    return tabulate(
        "Networks and weight schemes",
        results.rows("networks"),
        {
            "name": lambda row: results.scheme_title(row["name"]) if row["kind"] == "weights" else row["name"],
            "what": definition,
            "links": lambda row: fixed(row["pairs"] - row["zeros"]),
            "of all pairs": lambda row: percent(1 - row["zeros"] / row["pairs"]) if row["pairs"] else MISSING,
            **{name: _number_in(name) for name in ("min", "q1", "median", "mean", "q3", "max")},
        },
        "Links are ordered pairs of different units with a positive value; the other columns describe those values.",
        names=2,
    )


def warning_tables(answer: Answer) -> list[TextTable]:
    results, states = answer.results, answer.states
    runs = [run for run, row in results.runs.items() if row.get("warnings") or states[run] in _NOT_RANKED]
    return tabulate(
        "Runs with warnings, or left out of the ranking",
        sorted(runs, key=lambda run: states[run] in _RANKED),
        {
            "run": results.label,
            "state": lambda run: (_RANKED | _NOT_RANKED)[states[run]],
            "warnings": lambda run: results.runs[run].get("warnings") or MISSING,
        },
        names=3,
    )


def validation_tables(checks: list[Row]) -> list[TextTable]:
    rows = counted_once(checks)
    tally = Counter((row["dataset"], row["status"]) for row in rows)

    def count(status: str) -> Callable[[str], str]:
        return lambda dataset: str(tally[dataset, status])

    datasets = dict.fromkeys(row["dataset"] for row in rows)
    statuses = dict.fromkeys([*_STATUSES, *(row["status"] for row in rows)])
    tables = tabulate("Published numbers", datasets, {"dataset": str, **{status: count(status) for status in statuses}})
    columns: dict[str, Callable[[Row], str]] = {
        "source": lambda row: row["source"],
        "number": lambda row: f"{row['dataset']}, {row['model']}: {row['quantity']}",
        "reason": lambda row: row["reason"] or MISSING,
        "published": lambda row: _in_full(row["published"]),
        "recomputed": lambda row: _in_full(row["value"]),
        "tolerance": lambda row: _in_full(row["tolerance"]),
    }
    titles = {
        "failed": "Failed: outside the tolerance",
        "not checked": "Not checked, as the config lacks their dataset",
        "differs": "Known to differ",
        "reproduced": "Reproduced",
        "needs data": "Not checked, for lack of data",
        "dropped": "Dropped on purpose",
    }
    for status, title in titles.items():
        chosen = [row for row in rows if row["status"] == status]
        names = 2 + any(row["reason"] for row in chosen)
        tables += tabulate(title, chosen, columns, names=names, shown=20 if status == "failed" else 0)
    again = [row for row in checks if row not in rows]
    return tables + tabulate("Checked under a second model, and not counted again", again, columns, names=3, shown=0)


def _marked(score: str) -> Callable[[Row], str]:
    return lambda row: number(row[score]) + "†" * bool(row.get("heavy_tail"))


def _heavy_tail_note(rows: Iterable[Row], units_by_run: Iterable[list[str]] = ()) -> str:
    if not any(row.get("heavy_tail") for row in rows):
        return ""
    units = sorted({unit for own in units_by_run for unit in own}) or ["some unit"]
    return f" † Not to be compared: {wording.heavy_tail_text(units)}. The log score and RPS use neither."


def _number_in(column: str) -> Callable[[Row], str]:
    return lambda row: number(row.get(column))


def _in_full(value: Any) -> str:
    return f"{value:.5g}".replace("-", "−") if math.isfinite(as_number(value)) else number(value)
