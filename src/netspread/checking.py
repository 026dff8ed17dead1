"""Read all data and build every model, so that a fault stops the study before any fit."""

import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import indent
from typing import Any

import numpy as np

from netspread.advice.reading import STRICT_STOP, load_advised, refuse_suspicions
from netspread.config.base import NONE
from netspread.config.family import ModelSpec
from netspread.config.plan import StudyPlan
from netspread.config.portable import unportable_names
from netspread.config.study import is_simulated
from netspread.config.unused import without_effect
from netspread.data.ledger import ledger_lines
from netspread.data.panel import Panel
from netspread.data.revisions.triangle import Triangle
from netspread.errors import NO_CASES, InputError, Issue, listing, located
from netspread.models.forecasting import held_out
from netspread.models.interface import Model, Problem, build_model
from netspread.models.paths import check_horizon, simulated_periods
from netspread.nowcasts.table import check_nowcast
from netspread.results.nowcast_tables import DOUBTS, FEW_RELEASES
from netspread.scenarios.cut import measure_of
from netspread.validation.omissions import check_claims

MISREAD = "WARNING, the data may be misread"


def check_study(plan: StudyPlan, names: list[str], draw: Callable[[str, Panel], str] | None = None) -> Iterator[str]:
    """Lines that say what was read for these datasets, and which runs that implies. A strict study stops after them.

    `draw` is shown each panel, and gives a line.
    """
    unchecked, suspicions = check_claims(plan), []
    for name in names:
        with located(f"dataset {name}"):
            panel = read_dataset(plan, name)
        yield from _describe(name, panel)
        if draw:
            yield draw(name, panel)
        yield from check_dataset(plan, name, panel)
        suspicions += [f"{name} [{Issue.of(warning).code}]" for warning in panel.warnings]
    for name, files in plan.skipped.items():
        yield f"{name}: left out until there is {listing(files)}"
    yield from unchecked
    if suspicions and plan.study.strict:
        raise InputError(f"{STRICT_STOP}. See above: {listing(dict.fromkeys(suspicions), 20)}")
    but = f", unless misread; see above: {listing(dict.fromkeys(suspicions), 20)}" * bool(suspicions)
    yield f"{plan.document.name} and its data are in order{but}."


def check_dataset(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    yield from _check_names(plan, name)
    if np.nansum(panel.counts):
        yield from _check_models(plan, name, panel)
        return
    try:
        yield from _check_models(plan, name, panel)
    except InputError as error:
        if len(plan.datasets) == 1:
            raise InputError(error.issue.prefixed(f"dataset {name}: {NO_CASES}")) from None
        yield f"  warning: some of its runs will fail, which stops no other dataset: {error}"
    yield f"  warning: {NO_CASES}"


def _check_names(plan: StudyPlan, name: str) -> Iterator[str]:
    """Elsewhere such names work, until the results are copied to Windows."""
    for key, fault in unportable_names(name, plan.datasets[name]):
        if plan.study.strict or sys.platform == "win32":
            raise InputError(f"{plan.where(*key)}: {fault}")
        yield f"  warning: {plan.where(*key)}: {fault}"


def _check_models(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    yield from _check_runs(plan, name, panel)
    yield from _check_scenarios(plan, name, panel)
    yield from _check_nowcast(plan, name, panel)
    yield from _check_alarms(plan, name, panel)
    if plan.datasets[name].backtest:
        yield from _check_backtest(plan, name, panel)


def read_dataset(plan: StudyPlan, name: str) -> Panel:
    dataset = plan.datasets[name]
    if not dataset.stand_in:
        return load_advised(dataset, plan.root)
    with TemporaryDirectory() as temporary:
        import_module(f"netspread.stand_ins.{dataset.stand_in.kind}").write(Path(temporary), dataset.stand_in.seed)
        return load_advised(dataset, Path(temporary))


def can_run(spec: ModelSpec, panel: Panel, holdout: int) -> bool:
    """Whether the data have what the model needs without weights."""
    try:
        _check_periods(build_model(spec, Problem(panel)), holdout)
    except InputError:
        return False
    return True


def _check_periods(model: Model[Any], holdout: int) -> None:
    if holdout:
        model.check(held_out(model, holdout).start)
    model.check(model.panel.n_periods)


def _describe(name: str, panel: Panel) -> Iterator[str]:
    first, last = panel.calendar.label(0), panel.calendar.label(panel.n_periods - 1)
    yield name + " (simulated data)" * is_simulated(name)
    yield f"  periods: {panel.n_periods:,}, {first} to {last}, {panel.calendar.frequency} a year"
    cases, missing = np.nansum(panel.counts), np.isnan(panel.counts).sum()
    yield f"  units: {panel.n_units:,}; cases: {cases:,.0f}; missing counts: {missing:,}"
    yield from (indent(f"{MISREAD}: {text}", "  ") for text in panel.warnings)
    if panel.ledger:
        yield from (f"  {line}" for line in ledger_lines(panel.ledger))
    if panel.columns:
        yield f"  columns: {listing(panel.columns, 20)}"
    if panel.strata:
        yield f"  strata: {listing(panel.strata.names, 20)}"
    yield from (f"  note: {note}" for note in panel.notes if note not in panel.warnings)
    for key, network in panel.networks.items():
        yield f"  network {key}: {len(network.source):,} directed links" + ", by period" * (network.first is not None)
        yield from (f"  note: {note}" for note in network.notes)


def _check_backtest(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    from netspread.backtesting.rolling import check_origin
    from netspread.backtesting.setting import read_setting
    from netspread.outlook.recipe import Recipe

    dataset = plan.datasets[name]
    assert dataset.backtest
    with located(plan.where("datasets", name, "backtest")):
        if dataset.stand_in and (dataset.backtest.truth or dataset.backtest.others):
            raise InputError("simulated data have neither 'truth' nor 'others'; remove these keys")
        setting = read_setting(panel, dataset, dataset.backtest, plan.root, bool(dataset.nowcast))
        if plan.study.strict:
            refuse_suspicions([f"truth: {text} [{Issue.of(text).code}]" for text in setting.suspicions])
    origins = setting.cells.origins
    for run in {run[:2]: run for run in plan.runs(name)}.values():
        prior = dataset.priors.get(run.prior) or Problem(panel).prior
        recipe = Recipe(dataset.models[run.model], dataset.weights.get(run.weights), prior, plan.study.seed)
        with located(plan.where("datasets", name, "models", run.model)):
            check_origin(recipe, panel, origins[0], dataset.backtest)
    first, last = (panel.calendar.label(origins[k].period) for k in (0, -1))
    yield f"  backtest: {dataset.backtest.steps} steps from each of {len(origins):,} origins, {first} to {last}"
    release = f", as released on {origins[0].as_of}" * bool(origins[0].as_of)
    yield f"    the first forecasts {first} onwards from the counts before it{release}"
    if setting.others:
        yield f"    ranked beside the runs: {listing(setting.others, 20)}"
    yield from (f"    note: {note}" for note in setting.notes)
    yield from (f"    WARNING, the final counts may be misread: {text}" for text in setting.suspicions)
    yield from (f"    WARNING, {text}" for text in setting.warnings)


def _check_scenarios(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    dataset = plan.datasets[name]
    for key, scenario in dataset.scenarios.items():
        with located(plan.where("datasets", name, "scenarios", key)):
            measure = measure_of(scenario, panel, dataset.horizon)
        first, last = (panel.calendar.label(measure.span[k]) for k in (0, -1))
        units = "all units" if measure.units.all() else listing(np.array(panel.units)[measure.units])
        kind = "counted" if measure.is_past else "expected"
        yield f"  scenario {key}: {kind} cases from {first} to {last}; in {units}"


def _check_nowcast(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    if not (settings := plan.datasets[name].nowcast):
        return
    with located(plan.where("datasets", name, "nowcast")):
        check_nowcast(panel, settings)
    yield f"  nowcast: up to {panel.calendar.label(panel.n_reported - 1)}"
    if Triangle.of(panel).is_too_short:
        yield f"    warning: {DOUBTS[FEW_RELEASES]}"


def _check_alarms(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    if not (settings := plan.datasets[name].alarms):
        return
    from netspread.detection.table import too_short

    with located(plan.where("datasets", name, "alarms")):
        if settings.weights:
            Problem(panel).weights_for(settings.weights)
        lack = too_short(panel, settings)
    yield f"  alarms: from {panel.calendar.label(max(panel.n_periods - settings.periods, 0))} on"
    if lack:
        yield f"    warning: {lack}"


def _check_runs(plan: StudyPlan, name: str, panel: Panel) -> Iterator[str]:
    dataset, runs = plan.datasets[name], plan.runs(name)
    if dataset.holdout >= panel.n_periods:
        place = plan.where("datasets", name, "holdout")
        raise InputError(f"{place}: {dataset.holdout} leaves none of the {panel.n_periods} periods to fit")
    for scheme in (NONE, *dataset.weights):
        weights = None
        if scheme != NONE:
            with located(plan.where("datasets", name, "weights", scheme)):
                weights = Problem(panel).weights_for(dataset.weights[scheme])
            yield from (f"  weights {scheme}: {note}" for note in weights.notes)
        # What a model asks of the data does not depend on its prior, so one run stands for all priors.
        for run in {run.model: run for run in runs if run.weights == scheme}.values():
            spec, prior = dataset.models[run.model], dataset.priors.get(run.prior) or Problem(panel).prior
            with located(plan.where("datasets", name, "models", run.model) + f" with weights {scheme}" * bool(weights)):
                model = build_model(spec, Problem(panel, weights, prior, plan.study.seed))
                _check_periods(model, dataset.holdout)
                if dataset.horizon:
                    check_horizon(model, dataset.horizon)
                if dataset.simulate:
                    simulated_periods(model, dataset.simulate.draws, dataset.simulate.periods)
    scored = f"forecasting the last {dataset.holdout} of the periods" if dataset.holdout else "no holdout, so no scores"
    scored = "no holdout" if dataset.backtest and not dataset.holdout else scored
    yield f"  runs (model/weights/prior): {len(runs)}; {scored}"
    yield from (f"    {run}" for run in runs)
    if models := plan.evidence_models(name):
        from netspread.placebos.scope import SAME_PERIOD, obstacle, questions

        if reason := obstacle(panel):
            yield f"  no test against placebo networks: {reason.note}"
        else:
            tests = listing((f"{scheme} (from {model})" for scheme, model in models.items()), 20)
            yield f"  questions to each network ({', '.join(questions(panel))}): {tests}"
            if at_0 := [key for key, model in models.items() if getattr(dataset.models[model], "same_period_parts", 0)]:
                yield Issue(f"  warning: no test of {listing(at_0)}: {SAME_PERIOD}", "without_effect")
    yield from (Issue(f"  warning: {text}", "without_effect") for text in without_effect(dataset))
