"""The `netspread` command. Each sub-command imports what it needs, so that --help and --version are quick."""

import atexit
import gc
import os
import sys
from argparse import ArgumentParser, Namespace
from datetime import date
from io import TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING

from netspread import __version__
from netspread.errors import InputError

if TYPE_CHECKING:
    from netspread.data.panel import Panel


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    # Python would search all that was imported for garbage before it exits, which takes up to half a second.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, TextIOWrapper):
        # A console that cannot show a name must stop neither this command nor the jobs that it starts.
        sys.stdout.reconfigure(errors="backslashreplace")
        os.environ.setdefault("PYTHONIOENCODING", ":backslashreplace")
    try:
        if argv[:1] == ["run"] and argv[1:] not in (["-h"], ["--help"]):
            return _run(argv[1:])
        given = _parser().parse_args(argv)
        given.action(given)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # A reader such as `head` has seen enough. Python would fail again when it flushes the output at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("Interrupted. Start the same command again to resume.", file=sys.stderr)
        return 130
    return 0


def _parser() -> ArgumentParser:
    parser = ArgumentParser("netspread", description="Does this network explain, and help to forecast, the spread?")
    parser.add_argument("--version", action="version", version=f"netspread {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="start a study: a commented config and small example files")
    init.add_argument("folder", type=Path, metavar="DIR", help="the study's folder")
    origin = init.add_mutually_exclusive_group()
    origin.add_argument("--papers", action="store_true", help="the bundled study of the papers instead")
    origin.add_argument(
        "--from",
        dest="files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="write the config for your own counts, units, covariates, map and networks instead",
    )
    init.set_defaults(action=_init)

    check = commands.add_parser("check", help="check ./config.yaml and its data, and list the runs")
    check.add_argument(
        "--configfile", type=Path, nargs="+", default=[Path("config.yaml")], metavar="FILE", help="check these instead"
    )
    check.add_argument("--plot", action="store_true", help="draw the counts as read, into results/check/DATASET.png")
    check.set_defaults(action=_check)

    commands.add_parser(
        "run",
        help="run the study of ./config.yaml",
        usage="netspread run [snakemake options] [fits | tables | figures | paper | FILE ...]",
        description="Runs what has changed, on all cores. Options go to Snakemake: --cores 2, --dry-run, "
        "--configfile FILE, --profile slurm.",
    )

    _add_export(commands.add_parser("export", help="write a run's forecast as a submission to a hubverse hub"))

    schema = commands.add_parser("schema", help="print the config's JSON schema, for editors")
    schema.set_defaults(action=_schema)

    importer = commands.add_parser("import-coxiellosis", help="import the Coxiellosis data of Schrödle, Held and Rue")
    importer.add_argument("rdata", type=Path, metavar="data_web_appendix_A.RData", help="the file of the supplement")
    importer.add_argument("--trade", type=Path, metavar="FILE", help="a table of source, target, value")
    importer.add_argument("--cattle", type=Path, metavar="FILE", help="a table of unit, cattle")
    importer.set_defaults(action=_import)
    return parser


def _add_export(export: ArgumentParser) -> None:
    export.description = "Writes the forecast past the end of the data for a hub. Start `netspread run` first."
    export.add_argument("tasks", type=Path, metavar="tasks.json", help="the hub's hub-config/tasks.json")
    export.add_argument("--team", required=True, help="your team's name at the hub")
    export.add_argument("--model", required=True, help="your model's name at the hub")
    export.add_argument("--dataset", help="needed if the study has several")
    export.add_argument("--run", metavar="MODEL[/WEIGHTS[/PRIOR]]", help="needed if the dataset has several")
    export.add_argument("--target", help="needed if the hub has several of counts")
    export.add_argument("--location", metavar="COLUMN", help="the units' column with the hub's codes; found by default")
    total = export.add_mutually_exclusive_group()
    total.add_argument(
        "--total",
        metavar="CODE",
        help="the hub's code for the sum of all units; US, total and national are found by default",
    )
    total.add_argument("--no-total", action="store_true", help="leave the total out")
    export.add_argument(
        "--reference-date",
        type=date.fromisoformat,
        metavar="DATE",
        help="the round, if the counts are late for it, or their last period is all missing",
    )
    export.add_argument(
        "--first-horizon",
        type=int,
        metavar="H",
        help="that of the first period after the counts, if the hub's files leave it open",
    )
    export.add_argument("--samples", action="store_true", help="add joint paths as samples, also if they are optional")
    export.add_argument("--allow-exploding", action="store_true", help="export paths although they explode")
    export.add_argument(
        "--output", type=Path, default=Path("model-output"), metavar="DIR", help="where TEAM-MODEL/ goes; model-output"
    )
    export.add_argument(
        "--configfile", type=Path, nargs="+", default=[Path("config.yaml")], metavar="FILE", help="read these instead"
    )
    export.set_defaults(action=_export)


def _run(options: list[str]) -> int:
    gc.set_threshold(1_000_000)  # Snakemake's imports and its DAG make many objects, and little garbage
    from netspread.study.process import use_one_thread

    use_one_thread()
    from netspread.launch.command import run

    return run(options)


def _init(given: Namespace) -> None:
    from netspread.scaffold import start_from_files, start_study

    if given.files:
        print(*start_from_files(given.folder, given.files), sep="\n")
    else:
        start_study(given.folder, given.papers)
    print(f"Started a study in {given.folder}. There, `netspread check` reads its data and `netspread run` runs it.")


def _check(given: Namespace) -> None:
    from netspread.checking import check_study
    from netspread.config.plan import load_plan

    first, *more = given.configfile
    plan = load_plan(first, more=more)
    for line in check_study(plan, list(plan.datasets), _draw if given.plot else None):
        print(line, flush=True)


def _draw(name: str, panel: "Panel") -> str:
    from netspread.config.study import is_simulated
    from netspread.report.figures.as_read import picture_of

    file = Path("results", "check", f"{name}.png")
    picture = picture_of(panel, name, is_simulated(name))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(picture)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    return f"  the counts as read are drawn in {file}"


def _export(given: Namespace) -> None:
    from netspread.config.backtest import HubKeys
    from netspread.config.plan import load_plan
    from netspread.submission.command import Request, export

    first, *more = given.configfile
    keys = HubKeys(**{key: getattr(given, key) for key in HubKeys.model_fields})
    request = Request(
        given.tasks,
        given.team,
        given.model,
        given.output,
        keys,
        given.dataset,
        given.run,
        given.reference_date,
        not given.no_total,
        given.allow_exploding,
        given.samples,
    )
    print(*export(load_plan(first, more=more), request), sep="\n")


def _schema(given: Namespace) -> None:
    from netspread.config.schema import schema_text

    print(schema_text(), end="")


def _import(given: Namespace) -> None:
    from netspread.importers.coxiellosis import import_supplement

    print(*import_supplement(given.rdata, Path("data/coxiellosis"), given.trade, given.cattle), sep="\n")
