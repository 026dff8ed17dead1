"""Times netspread on one problem, in a process of its own: worker.py '["function", arguments...]' [FOLDER].

Prints one line of JSON. With a folder, leaves the counts, weights and population there for a peer.
With TRACE_MEMORY set, one more pass measures what the work itself allocates.
"""

import json
import os
import statistics
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import problems

from netspread.attribution import source_tables
from netspread.models.forecasting import rolling_forecasts
from netspread.models.interface import Problem, build_model
from netspread.models.paths import ahead
from netspread.outlook.first_cases import next_table, paths_and_first_cases
from netspread.outlook.sums import outlook_table
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.null_spec import null_spec
from netspread.placebos.variants import variant_findings
from netspread.weights.pairs import has_coordinates
from netspread.weights.weights import Weights

REPEATS, REPEAT_SECONDS = 5, 5.0


def solve(work: problems.Work | problems.Decision) -> dict[str, float]:
    """Everything between a panel in memory and the answer."""
    if isinstance(work, problems.Decision):
        fitted, periods = work.fitted, work.periods
        table = fitted.scenario(work.scenario, periods) if work.scenario else fitted.levers(periods)
        return {"averted": table["averted"].max()}
    if work.placebos:
        spec = null_spec(work.spec, work.scheme, work.panel.calendar.frequency, work.panel.n_periods)
        trial = PlaceboTest(spec, Weights(work.scheme, work.panel))
        findings = trial.findings(work.placebos, seed=1)
        if work.variants:
            variants = variant_findings(trial, work.placebos, seed=1)
            if not variants or not all(each.was_tested for each in variants.values()):
                sys.exit("not all variants were tested")
        if not all(each.was_tested for each in findings) or len(findings) < 2 + has_coordinates(work.panel):
            sys.exit("not all questions were tested")
        return {each.question: each.p_value for each in findings}
    model = build_model(work.spec, Problem(work.panel, Weights(work.scheme, work.panel)))
    model.check(work.panel.n_periods)
    if work.origins:
        forecasts = rolling_forecasts(model, work.origins)
        if forecasts.failed:
            sys.exit(f"{len(forecasts.failed)} refits did not converge")
        observed, predictive = work.panel.counts[forecasts.period, forecasts.unit], forecasts.predictive
        return {"logs": -predictive.log_pmf(observed).mean(), "ses": np.mean((observed - predictive.mean) ** 2)}
    fit = model.fit(work.panel.n_periods)
    if not fit.converged:
        sys.exit("the fit did not converge")
    if work.ahead:
        source_tables(model, fit, work.spec.family)
        drawn = ahead(model, fit, work.ahead, partial(paths_and_first_cases, work.panel, model))
        paths, probabilities = drawn or (None, None)
        outlook_table(work.panel, paths, None)
        next_table(work.panel, probabilities)
    summary = model.summarise(fit)
    answers = {"loglik": summary.statistics.get("penalised_loglik", summary.statistics.get("loglik"))}
    for name, estimate, se in zip(*(summary.estimates[key] for key in ("parameter", "estimate", "se")), strict=True):
        if name in ("lambda", "rho", "sd", "ar.intercept"):
            name = name.removesuffix(".intercept")
            answers |= {name: estimate, f"{name}_se": se}
    return answers


def export(work: problems.Work, folder: Path) -> None:
    weights = Weights(work.scheme, work.panel)
    dense = np.zeros((work.panel.n_units, work.panel.n_units))
    dense[weights.source, weights.target] = weights.at().value[0]
    for name, values in {
        "counts": work.panel.counts,
        "weights": dense,
        "population": work.panel.population.values,
    }.items():
        np.savetxt(folder / f"{name}.csv", values, "%.17g", ",")


def main(call: list[Any], folder: str | None = None) -> None:
    # A tiny problem of the same family pays for the imports that are put off until first use.
    latent = call[0] == "swiss" or "latent" in call[0] or "latent" in call
    solve((problems.simulated_latent if latent else problems.simulated_epidemic)(64, 6))
    work = getattr(problems, call[0])(*call[1:])
    seconds: list[float] = []
    while len(seconds) < REPEATS and sum(seconds) < REPEAT_SECONDS:
        started = time.process_time()
        answers = solve(work)
        seconds.append(time.process_time() - started)
    if folder:
        export(work, Path(folder))
    if os.getenv("TRACE_MEMORY"):
        tracemalloc.start()
        solve(work)
    allocated = tracemalloc.get_traced_memory()[1] / 1e6
    print(json.dumps({"seconds": statistics.median(seconds), "answers": answers, "allocated": allocated}))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), *sys.argv[2:])
