"""The rules as a Snakemake user meets them: their files, their commands, their graph, and Snakemake's options."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
from helpers import ROOT
from studies import command, contents, planned_jobs, succeed, write_study

from netspread.config.plan import load_plan
from netspread.results.layout import RULES, log_of, record_of
from netspread.study.graph import jobs_of

pytestmark = [pytest.mark.study, pytest.mark.xdist_group("rules")]
SMALL = """\
datasets:
  farms:
    counts: farms.csv
    holdout: 2
    evidence: false
    models:
      local: {family: endemic_epidemic, ar: "1", endemic: "1"}
"""
EVERY_RULE = f"""\
validation:
  published: {ROOT}/data/published.csv
  runs: {ROOT}/data/published_runs.csv
  pieces: {ROOT}/data/published_pieces.yaml
datasets:
  farms:
    counts: farms.csv
    holdout: 2
    fit_on: training
    horizon: 1
    in_sample: true
    simulate: 2
    levers: true
    frequency: 4
    alarms: true
    backtest: {{steps: 1}}
    evidence: {{power: true}}
    weights: {{all: "1"}}
    models:
      linked: {{family: endemic_epidemic, network: "1"}}
  late_simulated:
    counts: {{file: {ROOT}/examples/weekly/nowcast/reports_simulated.csv, layout: delays}}
    nowcast: true
    models:
      plain: {{family: endemic_epidemic, endemic: "1"}}
  ages:
    counts: {{file: farms.csv, columns: {{stratum: unit}}}}
    holdout: 2
    models:
      matrix: {{family: stratified, ar: "1", transmission: separate}}
  towns_simulated:
    stand_in: {{kind: tsir}}
    counts: counts.csv
    backtest: {{steps: 1}}
    models:
      plain: {{family: endemic_epidemic, endemic: "1"}}
"""
SNAKEMAKE = ("snakemake", "--cores", "2")
RUN = "results/runs/farms/local/none/none"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("small"), SMALL)
    (folder / "Snakefile").write_text((ROOT / "Snakefile").read_text().replace('"workflow/', f'"{ROOT}/workflow/'))
    shutil.copytree(ROOT / "profiles", folder / "profiles")
    succeed(folder, *SNAKEMAKE)
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "a study")


def edit(study, old, new):
    text = (study / "config.yaml").read_text()
    assert old in text
    (study / "config.yaml").write_text(text.replace(old, new))


def printed_commands(study, *options):
    return re.findall(r"(?m)^(?:Shell command: )?(\S+ -PS .*)$", succeed(study, *SNAKEMAKE, "-n", "-p", *options))


def by_hand(study, line):
    return subprocess.run(line, shell=True, cwd=study, capture_output=True, text=True, check=False)


def test_the_rules_name_the_files_that_the_records_cover(tmp_path):
    folder = write_study(tmp_path, EVERY_RULE)
    jobs = jobs_of(load_plan(folder / "config.yaml"))
    assert {job.rule for job in jobs.values()} == set(RULES)
    found = {}
    for block in re.split(r"(?m)^ *(?:local)?rule \w+:", succeed(folder, "netspread", "run", "-n", "all", "paper"))[1:]:
        files = {key: text.split(", ") for key, text in re.findall(r"(?m)^ +(input|output|log): (.*)", block)}
        found[files.get("log", [""])[0]] = files
    writers = {f"results/{path}".rstrip("/"): name for name, job in jobs.items() for path in job.outputs.values()}
    for name, job in jobs.items():
        files = found[f"results/{log_of(name)}"]
        own = {path for path, writer in writers.items() if writer == name} | {f"results/{record_of(name)}"}
        assert {*files["output"], *files["log"][1:]} == own, name
        assert {writers[path] for path in files["input"] if path.startswith("results/")} == set(job.reads), name


def test_the_printed_commands_make_the_study_by_hand(study, finished):
    for made in ("results", ".snakemake"):
        shutil.rmtree(study / made)
    lines = {line.split()[3]: line for line in printed_commands(study)}
    assert "results/work/farms/data/panel.arrays is not there" in by_hand(study, lines["fit"]).stderr
    for job in jobs_of(load_plan(study / "config.yaml")).values():
        if job.rule == "paper":
            continue
        done = by_hand(study, lines[job.rule])
        assert (done.returncode, done.stderr) == (0, ""), job.name
    made = contents(finished / "results")
    assert contents(study / "results") == {name: made[name] for name in made if "/.snakemake" not in name}
    assert not planned_jobs(study)


def test_a_command_pointed_at_other_files_vouches_for_nothing(study):
    (line,) = printed_commands(study, "--force", f"{RUN}/fit.json")
    shutil.copytree(study / "results/work/farms/data", study / "other")
    (study / "results/records/farms/runs/local/none/none/fit.json").unlink()
    done = by_hand(study, line.replace("results/work/farms/data", "other"))
    assert (done.returncode, "other is not its own" in done.stderr) == (0, True)
    assert "fit farms/local/none/none" in planned_jobs(study)


def test_one_file_is_a_target_and_a_run_outside_the_config_is_named(study):
    edit(study, 'ar: "1"', 'ar: "1", distribution: negbin')
    assert planned_jobs(study, targets=[f"{RUN}/fit.json"]) == {"fit farms/local/none/none"}
    done = command(study, *SNAKEMAKE, "results/runs/farms/locl/none/none/fit.json")
    assert done.returncode != 0
    assert "did you mean 'farms/local/none/none'" in done.stdout


def test_a_new_model_refits_no_other_once_the_cache_is_gone(study):
    shutil.rmtree(study / "results/work")
    edit(study, "    models:\n", "    models:\n      plain: {family: endemic_epidemic, endemic: 1}\n")
    before = (study / RUN / "fit.json").stat().st_mtime_ns
    succeed(study, *SNAKEMAKE, "tables")
    assert (study / RUN / "fit.json").stat().st_mtime_ns == before
    assert (study / "results/runs/farms/plain/none/none/scores.csv").exists()


def test_files_that_are_dated_ahead_fail_no_job(study):
    for file in study.rglob("*"):
        os.utime(file, (time.time() + 1e6,) * 2)
    edit(study, "holdout: 2", "holdout: 3\n    end: 29")
    succeed(study, *SNAKEMAKE, "tables")
    edit(study, "holdout: 3", "holdout: 2")
    for file in (study / "results").rglob("*"):
        os.utime(file, (time.time() + 1e6,) * 2)
    succeed(study, *SNAKEMAKE, "tables")


def test_the_manual_shows_the_rule_graph(tmp_path):
    graph = succeed(tmp_path, "netspread", "run", "--rulegraph", "--configfile", str(ROOT / "config.yaml"))
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    picture = (ROOT / "docs/images/rulegraph.svg").read_text()
    shown = dict(re.findall(r"(?s)class=\"node\">\s*<title>(\d+)</title>.*?>(\w+)</text>", picture))
    real = {(rules[source], rules[target]) for source, target in re.findall(r"(\d+) -> (\d+)", graph)}
    drawn = {(shown[source], shown[target]) for source, target in re.findall(r"<title>(\d+)&#45;&gt;(\d+)", picture)}
    # A user's additions to the config can bring in further rules.
    assert ("prepare", "fit") in drawn <= real
    assert "changes" not in rules.values()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--touch"], "--touch cannot mark results as current"),
        (["--rerun-triggers", "mtime"], "without 'params' would keep stale results"),
        ([f"{RUN}/fit.json", "--allowed-rules", "fit"], "needs the rule 'changes'"),
        (["--config", "datasets.farms.holdout=3"], "nest the others in its value"),
    ],
)
def test_an_option_that_cannot_keep_its_meaning_is_refused_and_changes_nothing(study, options, reason):
    edit(study, "holdout: 2", "holdout: 3")
    before = contents(study / "results")
    done = command(study, "netspread", "run", *options)
    assert (done.returncode, reason in done.stdout, "Traceback" in done.stdout) == (1, True, False), done.stdout
    assert contents(study / "results") == before


def test_results_that_were_not_judged_are_not_called_current(study):
    edit(study, "holdout: 2", "holdout: 3")
    output = succeed(study, "netspread", "run", "--allowed-rules", "fit")
    assert "none of its results was checked" in output
    assert "farms: " not in output


def test_touch_and_rerun_triggers_work_where_they_keep_nothing_stale(study):
    before = contents(study / "results")
    succeed(study, "netspread", "run", "--touch", "--force", "fits")
    assert contents(study / "results") == before
    (study / "farms.csv").write_text((study / "farms.csv").read_text().replace("30,u5,", "30,u5,1"))
    assert "fit farms/local/none/none" in planned_jobs(study, *SNAKEMAKE, "--rerun-triggers", "mtime")


def test_nested_values_of_config_keep_their_types(study):
    nested = "datasets={farms: {holdout: 3, in_sample: true, title: '007', models: {local: {ar: null}}}}"
    succeed(study, *SNAKEMAKE, "results/provenance.json", "--config", "seed=5", nested)
    config = json.loads((study / "results/provenance.json").read_text())["config"]
    farms = config["datasets"]["farms"]
    assert (config["seed"], farms["holdout"], farms["in_sample"], farms["title"]) == (5, 3, True, "007")
    assert farms["models"]["local"]["ar"] is None


@pytest.mark.parametrize("start", [("netspread", "run", "--cores", "2"), SNAKEMAKE])
def test_ctrl_c_is_no_failure_and_says_how_to_resume(study, start):
    edit(study, "holdout: 2", "holdout: 2\n    simulate: 20000")
    waiting = study / "results/logs/farms/runs/local/none/none/simulate.log"
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", *start, f"{RUN}/simulations.csv"],
        cwd=study,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not waiting.exists():
        assert process.poll() is None
        time.sleep(0.002)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert process.returncode != 0
    assert output.count("start the same command again to resume") == 1, output
    assert not re.search("job failed|Exception|Error in rule|Traceback|WorkflowError", output), output
