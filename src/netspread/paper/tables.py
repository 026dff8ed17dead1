"""The tables of a paper. Their captions and cells are plain text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from netspread.arrays import Table
from netspread.paper.markup import SIMULATED, Column, PaperTable
from netspread.paper.selection import Selection
from netspread.report import wording
from netspread.results.dataset import Row, Run, as_number, is_robust

_RUN = [Column("model"), Column("weights"), Column("prior"), Column("label", "Model")]
_ONE, _TWO, _THREE = (partial(wording.fixed, decimals=decimals) for decimals in (1, 2, 3))
_LIMITS = [Column("lower", "2.5%", wording.number), Column("upper", "97.5%", wording.number)]
# The scores that read a forecast's mean or variance.
_OF_MOMENTS = ("dss", "ses")
_INTERVALS = {
    **dict.fromkeys(("endemic_epidemic", "stratified", "sir", "tsir"), "confidence"),
    **dict.fromkeys(("endemic_epidemic_bayes", "latent_ar", "point_si"), "credible"),
}
_LATENT = (
    "The latent λ and ρ carry a hidden log risk from one period to the next. They are not cases per case, and cannot "
    "be set against the λ and ρ of an endemic-epidemic model."
)


def tables_of(selection: Selection) -> Iterator[PaperTable]:
    """Those that have rows, each without the columns that are empty."""
    for make in (comparison, fit, backtest, estimates, prior_sensitivity, evidence, variants):
        if (table := make(selection)).rows:
            columns = [column for column in table.columns if any(_holds(row, column) for row in table.rows)]
            rows = [{column.key: row.get(column.key, math.nan) for column in columns} for row in table.rows]
            caption = f"{SIMULATED} " * selection.whole.simulated + table.caption
            yield replace(table, caption=caption, columns=columns, rows=rows)


def _holds(row: Row, column: Column) -> bool:
    return not math.isnan(as_number(row.get(column.key))) if column.shown else row.get(column.key, "") != ""


def columns_of(rows: Sequence[Row]) -> Table:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _named(selection: Selection, run: Run) -> Row:
    return run._asdict() | {"label": selection.whole.label(run)}


def _left_out(selection: Selection) -> str:
    names = wording.joined(map(selection.whole.label, selection.failed))
    return f" Not converged, and so left out: {names}." if names else ""


def comparison(selection: Selection) -> PaperTable:
    results = selection.results
    runs, rows = list(results.scores), []
    for run in runs:
        rows.append(results.scores[run] | _named(selection, run))
        if run != runs[0]:
            gap = results.difference(run, runs[0])
            rows[-1] |= {"difference": gap.value, "margin": gap.margin, "p_value": gap.p_value}
    by_period = all(results.difference(run, runs[0]).by_period for run in runs[1:])
    caption = "Mean scores of forecasts one step ahead; smaller is better. LogS is the logarithmic score, RPS the "
    caption += "ranked probability score, DSS the Dawid–Sebastiani score and SES the squared error."
    if len(runs) > 1:
        test = "allow for dependence between units and periods" if by_period else "take the counts as independent"
        caption += f" Diff. is LogS minus that of the first row, ± the margin of its 95% interval. It and p {test}, "
        caption += "and make no allowance for the number of comparisons."
    marked = frozenset((k, key) for k, row in enumerate(rows) if row.get("heavy_tail") for key in _OF_MOMENTS)
    if marked:
        caption += " † The forecasts' moments hang on a far tail, so this score is not reliable."
    columns = [
        *_RUN,
        Column("n", "", wording.fixed),
        *(Column(key, header, _THREE) for key, header in (("logs", "LogS"), ("rps", "RPS"), ("dss", "DSS"))),
        Column("ses", "SES", wording.number),
        *(Column("difference", "Diff.", _THREE), Column("margin", "±", _THREE)),
        Column("p_value", "p", wording.p_value),
        Column("heavy_tail"),
    ]
    return PaperTable("comparison", caption + _left_out(selection), columns, rows, marked)


def fit(selection: Selection) -> PaperTable:
    columns = [
        *_RUN,
        Column("family"),
        Column("n_obs", "Counts", wording.fixed),
        Column("n_parameters", "Param.", wording.fixed),
        Column("loglik", "Log-lik.", _ONE),
        Column("marginal_loglik", "Marg. log-lik.", _ONE),
        *(Column(key, key.upper(), _ONE) for key in ("aic", "dic", "waic")),
        Column("warnings"),
    ]
    rows = [selection.whole.runs[run] | _named(selection, run) for run in selection.shown]
    caption = "Fit to the counts. A criterion compares only models of one family that were fitted to the same counts."
    return PaperTable("fit", caption + _left_out(selection), columns, rows)


def backtest(selection: Selection) -> PaperTable:
    rows = [
        row | {"label": selection.whole.label(Run.of(row)) if row["kind"] == "run" else row["model"]}
        for row in selection.results.rows("backtest")
        if (row["scope"], row["step"]) == ("units", "all") and row["ranked"]
    ]
    columns = [
        *_RUN,
        Column("kind"),
        Column("n", "Forecasts", wording.fixed),
        Column("wis", "WIS", wording.number),
        Column("relative_wis", "Relative", _TWO),
        *(Column(f"coverage_{level}", f"{level}%", wording.percent) for level in (50, 95)),
    ]
    caption = (
        "Forecasts from past origins, over all units and steps: the mean weighted interval score (WIS), the same "
        "relative to the baseline, and the coverage of the central intervals."
    )
    return PaperTable("backtest", caption + _left_out(selection), columns, rows)


def prior_sensitivity(selection: Selection) -> PaperTable:
    """Over all of a model's priors, whichever of them are shown."""
    runs, rows = {run[:2]: run for run in selection.shown}, []
    for row in selection.whole.rows("priors"):
        run = runs.get((row["model"], row["weights"]))
        if run and row["quantity"] in {"logs", *(own["parameter"] for own in selection.estimates(run))}:
            symbol = _symbol(row["quantity"], selection.whole.family(run))
            rows.append(row | {"label": selection.whole.label(Run.of(row)), "symbol": symbol})
    columns = [
        *(Column("model"), Column("weights"), Column("label", "Model")),
        *(Column("quantity"), Column("symbol", "Quantity"), Column("priors", "Priors", wording.fixed)),
        *(Column("least", "Least", wording.number), Column("least_prior", "under")),
        *(Column("greatest", "Greatest", wording.number), Column("greatest_prior", "under")),
    ]
    caption = "The range of each posterior mean, and of the mean logarithmic score (logs), over the priors."
    return PaperTable("prior_sensitivity", caption, columns, rows)


def estimates(selection: Selection) -> PaperTable:
    caption = "Estimates with standard errors (SE) and 95% limits."
    rows = []
    for run in selection.shown:
        family = selection.whole.family(run)
        about = _named(selection, run) | {"family": family, "interval": _INTERVALS.get(family, "")}
        rows += [row | about | {"symbol": _symbol(row["parameter"], family)} for row in selection.estimates(run)]
    bayesian = dict.fromkeys(selection.whole.model_title(row["model"]) for row in rows if row["interval"] == "credible")
    if bayesian:
        caption += f" For {wording.joined(bayesian, len(bayesian))}, they are posterior means, sds and credible limits."
    caption += " These assume that the counts are independent, given the model."
    if any(map(is_robust, rows)):
        caption += " The robust limits allow for dependence between units and over time; draw conclusions from them."
    if any(row["family"] == "latent_ar" for row in rows):
        caption += f" {_LATENT}"
    columns = [
        *_RUN,
        *(Column("family"), Column("parameter"), Column("symbol", "Parameter")),
        *(Column("estimate", "Estimate", wording.number), Column("se", "SE", wording.number), *_LIMITS),
        Column("interval"),
        Column("robust_lower", "Robust 2.5%", wording.number),
        Column("robust_upper", "Robust 97.5%", wording.number),
    ]
    return PaperTable("estimates", caption + _left_out(selection), columns, rows)


def _symbol(parameter: str, family: str) -> str:
    kind, _, term = parameter.partition(".")
    if kind not in ("lambda", "rho"):
        return parameter
    return "latent " * (family == "latent_ar") + ("λ" if kind == "lambda" else "ρ") + f" ({term})" * bool(term)


def evidence(selection: Selection) -> PaperTable:
    """Of all schemes, whichever runs are shown: the adjusted p-values allow for them all."""
    columns = [
        Column("question", "Question"),
        Column("gain", "Gain", _ONE),
        Column("placebos", "Placebos", wording.fixed),
        Column("p_value", "p", wording.p_value),
        Column("p_adjusted", "Holm's p", wording.p_value),
    ]
    caption = (
        "Tests of each weight scheme. The gain is in log-likelihood, over the controls; for timing it is z²/2 if "
        "z > 0, and else 0. Holm's p allows for the schemes tried."
    )
    return _of_schemes(selection, "evidence", caption, columns)


def variants(selection: Selection) -> PaperTable:
    columns = [Column("variant", "Variant"), Column("gain", "Gain", _ONE), Column("p_value", "p", wording.p_value)]
    caption = "The test of the links, with one thing changed in the scheme. The p-values are not adjusted."
    return _of_schemes(selection, "variants", caption, columns)


def _of_schemes(selection: Selection, name: str, caption: str, columns: list[Column]) -> PaperTable:
    rows = [row | {"label": selection.whole.scheme_title(row["weights"])} for row in selection.whole.rows(name)]
    return PaperTable(
        name, caption, [Column("weights"), Column("label", "Weights"), *columns, Column("note", "Note")], rows
    )
