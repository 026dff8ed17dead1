"""`netspread run`, and the workflow in the hands of a Snakemake user."""

import json

import pytest
from studies import command, planned_jobs, read, succeed, write_study

from netspread.cli import main
from netspread.errors import InputError
from netspread.launch.command import parse

ONE_FIT = "datasets: {town: {counts: town.csv, models: {plain: {family: endemic_epidemic, endemic: '1'}}}}\n"
FIT = "results/runs/town/plain/none/none/fit.json"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_study(tmp_path, ONE_FIT))
    return tmp_path


def own_profile(folder, text):
    (folder / "profiles/default").mkdir(parents=True)
    (folder / "profiles/default/config.yaml").write_text(text)


def test_options_mean_what_they_mean_to_snakemake(folder):
    given = parse(["--forcerun", "compare", "--", "tables"])[1]
    assert (set(given.forcerun), given.targets) == ({"compare"}, ["tables"])
    assert given.cores >= 1
    given = parse(["-Fnc3"])[1]
    assert (given.forceall, given.dryrun, given.cores) == (True, True, 3)
    given = parse(["--profile", "slurm"])[1]
    assert (given.executor, given.cores, given.nolock) == ("slurm", None, True)


def test_a_studys_own_profile_adds_to_the_defaults(folder):
    own_profile(folder, "cores: 7\nkeep-going: false\nset-resources: {fit: {mem_mb: 9000}}\n")
    given = parse([])[1]
    assert (given.cores, given.keep_going, given.nolock, given.rerun_incomplete) == (7, False, True, True)
    assert "fit" in given.set_resources
    assert parse(["--cores", "2"])[1].cores == 2


@pytest.mark.parametrize(
    "text", ["precommand: reboot", "snakefile: other", "__use_yte__: true", "set-threads: {fit: \"open('x', 'w')\"}"]
)
def test_a_profile_that_could_run_code_must_be_asked_for(folder, text):
    own_profile(folder, f"cores: 1\n{text}\n")
    with pytest.raises(InputError, match=r"config\.yaml line 2: .* add --workflow-profile"):
        parse([])


def test_a_config_that_is_a_template_is_refused(folder, capsys):
    (folder / "other.yaml").write_text("__use_yte__: true\nseed: ?open('sprung', 'w')\n")
    assert main(["run", "--configfile", "other.yaml"]) == 1
    assert "cannot be a template" in capsys.readouterr().err
    assert not (folder / "sprung").exists()


def test_only_a_run_ends_with_the_closing_lines(folder):
    assert "town: " in succeed(folder, "netspread", "run", "tables")
    assert "town: " in succeed(folder, "netspread", "run", "tables")
    for option in ("-Fn", "--unlock", "--d3dag"):
        output = succeed(folder, "netspread", "run", option)
        assert output.strip()
        assert "town: " not in output
    assert json.loads(output[output.index("{") : output.rindex("}") + 1])["nodes"]
    done = command(folder, "netspread", "run", "no_such_target")
    assert done.returncode != 0
    assert "no_such_target" in done.stdout
    assert "town: " not in done.stdout


def test_two_configs_are_merged_and_results_go_to_the_working_folder(tmp_path):
    write_study(tmp_path / "other", ONE_FIT)
    (tmp_path / "more.yaml").write_text("datasets: {town: {models: {plain: {distribution: negbin}}}}")
    succeed(tmp_path, "netspread", "run", "fits", "--configfile", "other/config.yaml", "more.yaml")
    assert json.loads((tmp_path / FIT).read_text())["settings"]["model"]["distribution"] == "negbin"


def test_snakemake_runs_in_a_new_study(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    assert "Using workflow specific profile" in succeed(tmp_path, "snakemake", "--cores", "2", "fits")
    assert len(list(tmp_path.glob("results/runs/measles/*/*/*/fit.json"))) == 3
    assert "report" in planned_jobs(tmp_path)


def test_the_workflow_is_a_module(folder):
    (folder / "config.yaml").rename(folder / "study.yaml")
    (folder / "Snakefile").write_text(
        """\
import netspread
configfile: "study.yaml"
module spread:
    snakefile: netspread.snakefile()
    config: config
    prefix: "part"
onsuccess:
    print("the host's own handler")
use rule * from spread as spread_*
rule mine:
    input: "part/results/tables/town/estimates.csv"
    output: "mine.csv"
    shell: "cp {input} {output}"
"""
    )
    assert "the host's own handler" in succeed(folder, "snakemake", "--cores", "2", "mine")
    before = read(folder / "mine.csv").estimate[0]
    (folder / "town.csv").write_text((folder / "town.csv").read_text().replace("20,town,", "20,town,9"))
    succeed(folder, "snakemake", "--cores", "2", "mine")
    assert read(folder / "mine.csv").estimate[0] > before
