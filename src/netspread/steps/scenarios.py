"""Put a dataset's scenarios and levers to every run, and add the evidence for the networks behind each answer."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from netspread.answer.links import LinkEvidence
from netspread.answer.scenarios import evidence_for
from netspread.arrays import Table, stacked, table_from_rows
from netspread.config.scenarios import FACTORS, Scenario
from netspread.data.panel import Panel
from netspread.models.branching import CannotAnswer
from netspread.results.arrays import read_arrays
from netspread.results.dataset import Run
from netspread.results.readers import read_dataset
from netspread.results.scenario_tables import LEVER_SETS, LEVERS, MEASURES, SCENARIOS, SCENARIOS_BY_TIME, UNANSWERED
from netspread.results.table import ResultTable
from netspread.scenarios.cut import Measure, measure_of
from netspread.scenarios.effects import effect
from netspread.scenarios.levers import ranking
from netspread.steps import Given, Labelled
from netspread.steps.run import RunSettings, prepared_model, prepared_panel, recipe_of

_LEVERS = ""  # in place of a scenario's name


class Settings(Labelled):
    """`runs` has the settings by model/weights/prior. `best` is 0 without levers."""

    scenarios: dict[str, dict[str, Any]]
    best: int
    horizon: int
    nowcast: bool
    runs: dict[str, RunSettings]


def main(given: Given[Settings], *, data: Path, states: Path, tables: Path) -> None:
    settings, panel, results = given.settings, prepared_panel(data, []), read_dataset(tables)
    horizon, evidence = settings["horizon"], LinkEvidence(results)
    measures = {
        name: measure_of(Scenario.model_validate(keys), panel, horizon) for name, keys in settings["scenarios"].items()
    }
    questions = [*measures, *[_LEVERS] * bool(settings["best"])]
    pieces: dict[ResultTable, list[Table]] = defaultdict(list)
    unanswered: list[tuple[str, ...]] = []
    for path, own in settings["runs"].items():
        run = Run(*path.split("/"))
        try:
            if run in given.crashed_runs:
                raise CannotAnswer("its fit crashed")
            model = prepared_model(Given(own, networks=given.networks), data)
            fit = read_arrays(states / path / "fit.arrays")
            counted = ahead = model.branching(fit, horizon)
            if settings["nowcast"] and horizon:
                model, fit = recipe_of(own, nowcast=True).looking_ahead(model, fit)
                ahead = model.branching(fit, horizon)
        except CannotAnswer as error:
            unanswered += [(name, *run, str(error)) for name in questions]
            continue
        schemes = results.network_parts(run)
        for name in questions:
            try:
                if name == _LEVERS:
                    found = ranking(ahead, panel, horizon, settings["best"], own["seed"])
                    declared, front = (LEVERS, LEVER_SETS), run._asdict()
                else:
                    branching = counted if measures[name].is_past else ahead
                    found = effect(branching, measures[name], panel, schemes, own["seed"])
                    declared, front = (SCENARIOS, SCENARIOS_BY_TIME), {"scenario": name, **run._asdict()}
            except CannotAnswer as error:
                unanswered.append((name, *run, str(error)))
                continue
            networks = sorted({schemes[part] for part in found.networks})
            basis = {"evidence": evidence_for(evidence, networks), "networks": " + ".join(networks)}
            for table, rows in zip(declared, found.labelled(front, basis), strict=True):
                pieces[table].append(rows)

    pieces[MEASURES] = [_described(name, measure, panel) for name, measure in measures.items()]
    pieces[UNANSWERED] = [table_from_rows(UNANSWERED.names, unanswered)]
    for table in (SCENARIOS, SCENARIOS_BY_TIME, MEASURES, LEVERS, LEVER_SETS, UNANSWERED):
        parts = pieces[table] or [table_from_rows([name for name in table.names if "<" not in name], [])]
        table.write(tables / table.file, stacked(parts), settings["simulated"])


def _described(name: str, measure: Measure, panel: Panel) -> Table:
    span, active = measure.span, measure.active
    times = map(panel.calendar.label, (span[0], span[-1], active[0], min(active[-1], span[-1])))
    factors = (getattr(measure.scenario, key) for key in FACTORS)
    return table_from_rows(MEASURES.names, [(name, measure.is_past, *times, measure.units.sum(), *factors)])
