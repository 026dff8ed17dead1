"""`netspread export`: from a study's current fit to the file that a hub takes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from netspread.checking import read_dataset
from netspread.config.backtest import HubKeys
from netspread.config.plan import Run, StudyPlan
from netspread.config.priors import Prior
from netspread.config.study import is_simulated
from netspread.data.calendar import iso_dates
from netspread.data.panel import Panel
from netspread.errors import InputError, listing, located, suggestion
from netspread.models.interface import Fit, Model
from netspread.models.paths import ahead, exploding_units, explosion_warning, fit_to_all_periods, hub_quantiles
from netspread.outlook.recipe import Recipe
from netspread.results.arrays import read_arrays
from netspread.results.files import checksum
from netspread.results.layout import RULES
from netspread.study.graph import jobs_of
from netspread.study.records import read_record
from netspread.study.staleness import assess
from netspread.submission.examples import example_files, offset_shown
from netspread.submission.matching import Locations, Timing, locations_of, timing_of
from netspread.submission.names import model_id
from netspread.submission.rules import broken_rules
from netspread.submission.table import submission_table, write_submission
from netspread.submission.tasks import QUANTILE, SAMPLE, read_tasks

_RESULTS = Path("results")


@dataclass(frozen=True)
class Request:
    """The command's options. Those in `keys` that are not given come from the dataset's `backtest.others`."""

    tasks: Path
    team: str
    model: str
    output: Path
    keys: HubKeys
    dataset: str | None = None
    run: str | None = None
    reference_date: date | None = None
    with_total: bool = True
    allow_exploding: bool = False
    with_samples: bool = False


def export(plan: StudyPlan, request: Request) -> list[str]:
    """Write the file, and say what it holds."""
    our_id = model_id(request.team, request.model, request.tasks)
    name = _chosen("--dataset", request.dataset, list(plan.datasets))
    run = _chosen_run(request.run, plan.runs(name))
    dataset = plan.datasets[name]
    of_backtest = dataset.backtest and dataset.backtest.others
    keys = (of_backtest or HubKeys()).model_copy(update=request.keys.model_dump(exclude_none=True))
    with located(f"dataset {name}"):
        panel = read_dataset(plan, name)
    with located(str(request.tasks)):
        tasks = read_tasks(request.tasks, keys.target)
        others = [plan.path(file) for file in of_backtest.paths(plan.root)] if of_backtest else []
        offset = offset_shown(example_files(request.tasks, map(Path, others), our_id), tasks[0].target, panel.calendar)
        timing = timing_of(tasks, panel, keys.first_horizon, request.reference_date, offset)
        output_types = timing.task.output_types(request.with_samples)
        locations = locations_of(timing.task, panel, keys.location, keys.total, request.with_total)

    with located(f"{name}/{run}"):
        scheme, prior = dataset.weights.get(run.weights), dataset.priors.get(run.prior) or Prior()
        recipe = Recipe(dataset.models[run.model], scheme, prior, plan.study.seed, bool(dataset.nowcast))
        model = recipe.on(panel)
        steps = max(timing.periods.values()) + 1 - panel.n_periods
        model, fit = recipe.looking_ahead(model, _current_fit(plan, name, run, model))
        fit = fit_to_all_periods(model, fit)
        # With the dataset's own horizon these are the paths of horizon.csv.
        if not (drawn := ahead(model, fit, max(steps, dataset.horizon), partial(recipe.paths, panel, model))):
            raise InputError("the fit did not converge, so there is no forecast to export")
        paths = drawn[0]
        exploding = exploding_units(model.panel, hub_quantiles(paths[:, :steps]))
        if exploding and not request.allow_exploding:
            raise InputError(f"{explosion_warning(exploding)}. --allow-exploding exports them as they are")
    with located(str(request.tasks)):
        table = submission_table(panel, paths, timing, locations, output_types)
        if broken := list(broken_rules(table, timing.task)):
            raise InputError(f"nothing was written, since the hub would reject it: {'; '.join(broken)}")

    this_round = timing.task.round
    round_id = timing.reference_date if this_round.round_id_from_variable else this_round.round_id
    if not re.fullmatch(r"[\w-]+", round_id):
        raise InputError(f"{request.tasks}: the round_id '{round_id}' cannot be part of a file's name")
    file = request.output / our_id / f"{round_id}-{our_id}.csv"
    try:
        write_submission(file, table)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}") from None
    warnings = [f"the data may be misread: {text}" for text in panel.warnings]
    is_nowcast = model.panel.final_counts is not None
    warnings += _doubts_of_release(panel, timing, is_nowcast)
    if dataset.nowcast and not is_nowcast:
        warnings.append("there are too few releases for a nowcast, so the paths start from the counts as reported")
    warnings += [f"from the fit: {text}" for text in fit.warnings]
    warnings += [explosion_warning(exploding)] if exploding else []
    warnings += ["this forecast is of simulated data"] if is_simulated(name) else []
    return [
        f"Wrote {file}: {len(table['value']):,} rows from {name}/{run}, checked against {request.tasks}.",
        *(f"  {line}" for line in _described(panel, timing, locations, output_types)),
        *(f"  WARNING, {text}" for text in warnings),
    ]


def _chosen(option: str, given: str | None, names: list[str]) -> str:
    if given is None and len(names) > 1:
        raise InputError(f"there are several to export from; choose with {option} from {listing(names, 20)}")
    if given is not None and given not in names:
        raise InputError(f"{option}: unknown name '{given}'; {suggestion(given, names)}")
    return given or names[0]


def _chosen_run(given: str | None, runs: list[Run]) -> Run:
    """The model, or model/weights, is enough where it names one run."""
    by_name = {str(run): run for run in runs}
    if fitting := [name for name in by_name if given and f"{name}/".startswith(f"{given}/")]:
        return by_name[_chosen("--run", None, fitting)]
    return by_name[_chosen("--run", given, list(by_name))]


def _current_fit(plan: StudyPlan, name: str, run: Run, model: Model[Any]) -> Fit:
    """The study's own, which is made again if the cache is gone."""
    job_name = RULES["fit"].job.format(dataset=name, **run._asdict())
    if not (record := read_record(_RESULTS, job_name)):
        raise InputError("it has no results in this folder; start `netspread run` first")
    jobs = jobs_of(plan, record["made_from"].get("libraries", {}).get("environment"))
    own = {key: job for key, job in jobs.items() if key == job_name or job.rule in ("stand_in", "prepare")}
    if job_name in assess(own, _RESULTS, lambda job: None).outdated:
        raise InputError("the data, the config or the code have changed since it was fitted; start `netspread run`")
    state = jobs[job_name].outputs["state"]
    if (_RESULTS / state).is_file() and checksum(_RESULTS / state) == record["outputs"].get(state):
        fit: Fit = read_arrays(_RESULTS / state)
        return fit
    fit = model.fit(model.panel.n_periods - jobs[job_name].settings["left_out"])
    return fit


def _doubts_of_release(panel: Panel, timing: Timing, is_nowcast: bool) -> Iterator[str]:
    if panel.versions is None or not len(panel.versions.day):
        return
    released = panel.versions.day[-1:]
    first_forecast = min(period for period in timing.periods.values() if period >= panel.n_periods)
    last_counted_day, first_forecast_day = panel.calendar.days(np.array([panel.n_periods - 1, first_forecast]))[1]
    if released < last_counted_day and not is_nowcast:
        yield "the last period had not ended when its counts were released; if they are partial, set 'end'"
    if released > max(first_forecast_day, np.datetime64(timing.reference_date, "D").astype(int)):
        yield (
            f"counts were released on {iso_dates(released)[0]}, too late for this round. If they come late, name "
            "today's round as --reference-date; to replay a past one, pick its release with 'where'"
        )


def _described(panel: Panel, timing: Timing, locations: Locations, output_types: list[str]) -> Iterator[str]:
    task, horizons, end = timing.task, list(timing.periods), panel.n_periods
    sizes = {QUANTILE: f"{len(task.levels)} levels", SAMPLE: f"{task.sampling.number} samples"}
    written = " and ".join(sizes[kind] for kind in output_types)
    yield f"target: {task.target}; {task.date_column}: {timing.reference_date}; {written}"
    steps = [timing.periods[horizon] + 1 - end for horizon in (horizons[0], horizons[-1])]
    last = panel.calendar.label(end - 1)
    yield f"horizons {horizons[0]} to {horizons[-1]} are {steps[0]} to {steps[1]} periods after the last count, {last}"
    yield f"locations: {len(locations.series)}" + f", with {locations.total} from joint paths" * bool(locations.total)
    if locations.lacking:
        yield f"without the hub's locations {listing(locations.lacking)}; --total names the sum of all units"
    if missing := [panel.units[unit] for unit in np.flatnonzero(np.isnan(panel.counts[-1]))]:
        yield f"the last count is missing for {listing(missing)}, whose paths start earlier"
    window = task.round.submissions_due
    days = [window.get("start"), window.get("end")]
    if window.get("relative_to") == task.date_column and all(isinstance(day, int) and abs(day) < 366 for day in days):
        days = [date.fromisoformat(timing.reference_date) + timedelta(window[key]) for key in ("start", "end")]
    if all(days):
        yield f"the hub takes this round from {days[0]} to {days[1]}"
