"""The weekly routine on simulated counts: run, report and export."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hubs import FLUSIGHT, MODEL, UNITS, day, long, needs_flusight, release, simulated_counts, write_tasks
from studies import read, succeed

import netspread
from netspread.cli import main
from netspread.config.plan import load_plan
from netspread.errors import InputError
from netspread.study.graph import jobs_of
from netspread.submission.matching import locations_of, timing_of
from netspread.submission.rules import broken_rules
from netspread.submission.table import submission_table
from netspread.submission.tasks import read_tasks

CONFIG = f"""\
datasets:
  steady_simulated:
    counts: releases.csv
    units: units.csv
    horizon: 3
    backtest: {{steps: 2, start: {day(36)}, truth: final.csv}}
    models:
      plain: {json.dumps(MODEL)}
  growing:
    counts: growing.csv
    units: units.csv
    horizon: 3
    models:
      plain: {json.dumps(MODEL)}
"""
COUNTS = simulated_counts(43)
EXPORT = ["export", "tasks.json", "--team", "Lab", "--model", "ee", "--dataset", "steady_simulated"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weekly")
    pd.concat([release(COUNTS[:week] + week % 2, week) for week in range(35, 41)]).to_csv(
        folder / "releases.csv", index=False
    )
    long(COUNTS).to_csv(folder / "final.csv", index=False)
    growing = np.random.default_rng(1).poisson(5 * 1.6 ** np.arange(-28, 12)[:, None] + 1, (40, 3))
    long(growing).to_csv(folder / "growing.csv", index=False)
    UNITS.to_csv(folder / "units.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
    write_tasks(folder / "tasks.json")
    return folder, succeed(folder, "netspread", "run", "--cores", "1")


@pytest.fixture
def study(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished[0], tmp_path / "study"))
    return tmp_path / "study"


def exported(study):
    (file,) = study.glob("model-output/Lab-ee/*")
    return file.name, pd.read_csv(file, dtype={"location": str})


def test_the_study_gives_what_the_library_gives(study):
    panel, truth = (netspread.panel_from_frames(pd.read_csv(name)) for name in ("releases.csv", "final.csv"))
    expected = netspread.fit(panel, MODEL).backtest(2, day(36), truth=truth).summary
    table = read(study / "results/tables/steady_simulated/backtest.csv").query("kind == 'run'")
    assert table["n"].tolist() == [30, 15, 15, 10, 5, 5]
    assert table["relative_wis"].to_numpy() == pytest.approx(expected["relative_wis"])
    assert set(table["data"]) == {"simulated"}


def test_the_report_shows_the_backtest_and_warns_of_explosions(finished):
    folder, said = finished
    page = (folder / "results/report.html").read_text()
    for text in ("Skill and coverage by step", "Past forecasts and what happened", "Forecasts of growing explode"):
        assert text in page
    assert "could not be drawn" not in page
    assert "steady_simulated explode" not in page
    assert said.count("paths explode") == 1
    assert "backtest from 5 origins" in said


def test_only_the_ranking_reads_the_final_counts(study):
    before = jobs_of(load_plan(study / "config.yaml"))
    assert [job.rule for job in before.values() if "backtest" in job.rule] == ["backtest", "rank_backtests"]
    long(COUNTS + 1).to_csv("final.csv", index=False)
    after = jobs_of(load_plan(study / "config.yaml"))
    assert {job.rule for name, job in after.items() if job != before[name]} == {"rank_backtests", "provenance"}


@pytest.mark.parametrize("has_cache", [True, False])
def test_export(study, has_cache):
    if not has_cache:
        shutil.rmtree(study / "results/work")
    assert main(EXPORT) == 0
    name, table = exported(study)
    assert name == f"{day(40)}-Lab-ee.csv"
    assert list(table)[:5] == ["reference_date", "target", "horizon", "location", "target_end_date"]
    assert table["location"].unique().tolist() == ["US", "01", "02", "10"]
    assert set(zip(table["horizon"], table["target_end_date"], strict=True)) == {(h, day(40 + h)) for h in range(3)}
    own = read(study / "results/runs/steady_simulated/plain/none/none/horizon.csv")
    own = own.query("location == 'b' and output_type_id in [0.1, 0.5, 0.9]")
    assert table.query("location == '02'")["value"].tolist() == own["value"].tolist()
    # The units are independent, so the total's interval is near 1 / sqrt(3) of the sum of theirs.
    widths = table.groupby(["location", "horizon"])["value"].agg(np.ptp)
    assert widths["US"].sum() / widths.drop("US").sum() == pytest.approx(3**-0.5, abs=0.07)


@pytest.mark.parametrize(("first_release", "last_count"), [(25, 1), (39, 0.4)])
def test_export_starts_from_the_nowcast_or_says_that_it_cannot(
    tmp_path, monkeypatch, capsys, first_release, last_count
):
    """Each release has only two fifths of its last week."""
    monkeypatch.chdir(tmp_path)
    releases = [
        release(np.vstack([COUNTS[: week - 1], (0.4 * COUNTS[week - 1]).round()]), week)
        for week in range(first_release, 41)
    ]
    pd.concat(releases).to_csv("releases.csv", index=False)
    UNITS.to_csv("units.csv", index=False)
    dataset = {"counts": "releases.csv", "units": "units.csv", "nowcast": True, "models": {"plain": MODEL}}
    (tmp_path / "config.yaml").write_text(json.dumps({"datasets": {"steady_simulated": dataset}}))
    write_tasks(tmp_path / "tasks.json")
    succeed(tmp_path, "netspread", "run", "results/runs/steady_simulated/plain/none/none/estimates.csv")
    assert main(EXPORT) == 0
    median = exported(tmp_path)[1].query("location == 'US' and horizon == 0 and output_type_id == 0.5")["value"]
    assert median.item() == pytest.approx(3 * 20 + 0.5 * last_count * COUNTS[39].sum(), rel=0.12)
    assert ("too few releases for a nowcast" in capsys.readouterr().out) == (last_count < 1)


def test_export_for_other_horizons_and_a_later_round(study):
    write_tasks(study / "tasks.json", horizons=(1, 2))
    assert main(EXPORT) == 0
    name, table = exported(study)
    assert (name[:10], table["target_end_date"].min()) == (day(39), day(40))
    shutil.rmtree("model-output")
    assert main([*EXPORT, "--reference-date", day(40)]) == 0
    name, later = exported(study)
    assert name[:10] == day(40)
    assert later.query("horizon == 1")["value"].tolist() == table.query("horizon == 2")["value"].tolist()


@pytest.mark.parametrize(
    ("tasks", "options", "message"),
    [
        ({"locations": ("US", "01", "02", "10", "11")}, [], "would be too low"),
        ({"locations": ("01", "02")}, [], "no location for"),
        ({"required": {"location": ["US"]}}, ["--no-total"], "requires the location US"),
        ({"pmf": {"is_required": True}}, [], "also requires pmf"),
        ({}, ["--samples"], "takes no samples"),
        ({}, ["--team", "a+b"], "only letters"),
        ({}, ["--model", "m" * 17], "at most 16"),
        ({"horizons": (0, 10)}, [], "does not take the target_end_date"),
        ({}, ["--reference-date", day(39)], "which the round of"),
        ({}, ["--reference-date", day(10)], "no round on"),
        ({}, ["--team", "../x"], "only letters"),
        ({}, ["--dataset", "growing"], "paths explode"),
    ],
)
def test_export_refuses(study, capsys, tasks, options, message):
    write_tasks(study / "tasks.json", **tasks)
    assert main([*EXPORT, *options]) == 1
    assert message in capsys.readouterr().err
    assert not (study / "model-output").exists()


@pytest.mark.parametrize("is_required", [True, False])
def test_samples_are_whole_paths_with_ids_by_the_hubs_compound_tasks(study, is_required):
    rule = {"min_samples_per_task": 200, "max_samples_per_task": 500, "compound_taskid_set": ["location"]}
    write_tasks(study / "tasks.json", sample={"output_type_id_params": rule, "is_required": is_required})
    assert main(EXPORT + ["--samples"] * (not is_required)) == 0
    table = exported(study)[1]
    samples = table.query("output_type == 'sample'")
    by_id = samples.groupby("output_type_id")
    assert (by_id.ngroups, {*by_id["location"].nunique()}, {*by_id["horizon"].nunique()}) == (800, {1}, {3})
    paths = samples["value"].to_numpy().reshape(4, 3, 200)
    assert (paths[0] == paths[1:].sum(axis=0)).all()
    # The counts were simulated with an autoregression of 0.5.
    assert np.corrcoef(paths[0, 1], paths[0, 2])[0, 1] > 0.2
    medians = table.query("output_type == 'quantile' and output_type_id == 0.5")["value"]
    assert np.median(paths, axis=-1).ravel() == pytest.approx(medians, rel=0.05)


def test_the_hubs_own_schema_limits_names(study, capsys):
    (study / "model-metadata-schema.json").write_text(json.dumps({"properties": {"team_abbr": {"maxLength": 2}}}))
    assert main(EXPORT) == 1
    assert "at most 2" in capsys.readouterr().err


def test_a_location_is_written_as_the_hub_spells_it(study):
    write_tasks(study / "tasks.json", locations=("+1+2", "01", "02", "10"))
    assert main([*EXPORT, "--total=+1+2"]) == 0
    assert exported(study)[1]["location"].iloc[0] == "+1+2"


def test_export_to_a_hub_whose_rounds_close_in_the_week_after_horizon_1(study, capsys):
    """The counts end with week 39, and came out on the Wednesday of week 40. Rounds close on Tuesdays."""
    tasks = json.loads(write_tasks(study / "tasks.json", horizons=(0, 1, 2)).read_text())
    tasks["rounds"][0]["model_tasks"][0]["task_ids"]["reference_date"]["optional"] = [day(k, 3) for k in range(35, 45)]
    (study / "tasks.json").write_text(json.dumps(tasks))
    assert main(EXPORT) == 1
    assert "does not say which period is horizon 0" in capsys.readouterr().err

    def is_right():
        name, table = exported(study)
        shutil.rmtree("model-output")
        dates = set(zip(table["horizon"], table["target_end_date"], strict=True))
        return name[:10] == day(40, 3) and dates == {(1, day(40)), (2, day(41))}

    assert main([*EXPORT, "--first-horizon", "1"]) == 0
    assert is_right()
    example = f"reference_date,horizon,target_end_date\n{day(36, 3)},1,{day(36)}\n"
    (study / f"{day(36, 3)}-other-model.csv").write_text(example)
    assert main(EXPORT) == 0
    assert is_right()
    assert "WARNING, counts were released" not in capsys.readouterr().out
    (study / f"{day(36, 3)}-third-model.csv").write_text(example.replace(",1,", ",2,"))
    assert main(EXPORT) == 1
    assert "disagree" in capsys.readouterr().err


def test_others_are_ranked_from_the_release_that_they_knew(study):
    panel, truth = (netspread.panel_from_frames(pd.read_csv(name)) for name in ("releases.csv", "final.csv"))
    made = netspread.fit(panel, MODEL).backtest(2, day(38), truth=truth)
    rows = made.forecasts.query("scope == 'units'").melt(list(made.forecasts)[:6], var_name="level")
    theirs = pd.DataFrame(
        {
            "model_id": "twin",
            "origin_date": (pd.to_datetime(rows["origin"]) + pd.Timedelta(days=3)).dt.strftime("%Y-%m-%d"),
            "horizon": rows["step"],
            "target_end_date": rows["time"],
            "location": rows["unit"],
            "output_type": "quantile",
            "output_type_id": rows["level"].str[1:].astype(float),
            "value": rows["value"],
        }
    )
    summary = netspread.compare_backtests({"ours": made}, theirs)["summary"].query("scope == 'units'")
    twin, ours = (summary.loc[summary["model"] == name, "wis"].tolist() for name in ("twin", "ours"))
    assert twin == ours != []
    with pytest.raises(InputError, match="add target_end_date"):
        netspread.compare_backtests({"ours": made}, theirs.drop(columns="target_end_date"))
    unrevised = netspread.fit(truth, MODEL).backtest(2, day(38))
    with pytest.raises(InputError, match="do not say what the forecasters knew"):
        netspread.compare_backtests({"ours": unrevised}, theirs)


def test_export_refuses_results_of_last_weeks_data(study, capsys):
    release(COUNTS[:41], 41).to_csv("releases.csv", mode="a", header=False, index=False)
    assert main(EXPORT) == 1
    assert "have changed since it was fitted" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("target", "units"),
    [("wk cum cases", "count"), ("inc_rate", ""), ("ili", "rate"), ("ili", "%"), ("ili", "cases/100,000")],
)
def test_counts_are_not_submitted_as_rates_or_running_totals(tmp_path, target, units):
    file = write_tasks(tmp_path / "tasks.json")
    file.write_text(file.read_text().replace("wk inc cases", target).replace('"count"', f'"{units}"'))
    with pytest.raises(InputError, match="no quantiles of counts"):
        read_tasks(file, None)


def test_empty_rows_after_the_counts_do_not_choose_the_round(tmp_path):
    tasks = read_tasks(write_tasks(tmp_path / "tasks.json"), None)
    counts = long(np.vstack([COUNTS[:38], np.full((2, 3), np.nan)]))
    panel = netspread.panel_from_frames({"frame": counts, "empty": "missing"})
    with pytest.raises(InputError, match="has no counts"):
        timing_of(tasks, panel, None, None)
    assert timing_of(tasks, panel, None, date.fromisoformat(day(40))).periods == {0: 40, 1: 41, 2: 42}


def test_export_warns_of_a_release_after_the_round_and_of_a_doubtful_fit(study, capsys):
    assert main(EXPORT) == 0
    assert "too late" not in capsys.readouterr().out
    dataset = {"counts": "releases.csv", "units": "units.csv", "end": day(37), "models": {"a": {"preset": "forecast"}}}
    (study / "config.yaml").write_text(json.dumps({"datasets": {"steady_simulated": dataset}}))
    succeed(study, "netspread", "run", "fits", "--cores", "1")
    assert main(EXPORT) == 0
    said = capsys.readouterr().out
    assert f"released on {day(40, -3)}, too late" in said
    assert "under a year" in said


@needs_flusight
def test_flusights_rules_on_its_own_sample_and_on_ours():
    tasks = read_tasks(FLUSIGHT / "samples/tasks.json", None)
    sample = pd.read_csv(FLUSIGHT / "samples/2024-01-06-FluSight-baseline.csv", dtype={"location": str})
    counts, units = pd.read_csv(FLUSIGHT / "counts.csv"), pd.read_csv(FLUSIGHT / "units.csv")
    panel = netspread.panel_from_frames(counts, units, end="2023-12-30")
    timing = timing_of(tasks, panel, None, None)
    paths = np.random.default_rng(1).poisson(50, (100, 4, 52))
    ours = pd.DataFrame(submission_table(panel, paths, timing, locations_of(timing.task, panel, None, None, True)))
    keys = list(sample.columns.drop("value"))
    assert len(ours.merge(sample, on=keys)) == len(ours) == (sample["horizon"] >= 0).sum()

    def faults(frame):
        return list(broken_rules({name: frame[name].to_numpy() for name in ours}, timing.task))

    assert faults(sample) == faults(ours) == []
    assert faults(sample[1:]) and faults(sample.assign(value=-1)) and faults(sample.assign(horizon=4))
