"""The `netspread` command. Each sub-command imports what it needs, so that --help and --version are quick."""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from netspread import __version__
from netspread.errors import InputError

CONFIG = Path("config.yaml")
# With one of these, Snakemake does something other than running the study.
_NO_STUDY = {
    *("-n", "--dry-run", "--dryrun", "-h", "--help", "-l", "--list", "--list-rules", "--lint", "--report", "--unlock"),
    *("--dag", "--rulegraph", "--filegraph", "-S", "--summary", "-D", "--detailed-summary", "--delete-all-output"),
}


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    try:
        if argv[:1] == ["run"] and argv[1:] not in (["-h"], ["--help"]):
            return _run(argv[1:])
        given = _parser().parse_args(argv)
        given.action(given)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> ArgumentParser:
    parser = ArgumentParser("netspread", description="Does this network explain, and help to forecast, the spread?")
    parser.add_argument("--version", action="version", version=f"netspread {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="start a study: a commented config and small example files")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--papers", action="store_true", help="the bundled study of the papers instead")
    init.set_defaults(action=_init)

    check = commands.add_parser("check", help="check ./config.yaml and its data, and list the runs")
    check.add_argument("--configfile", type=Path, default=CONFIG, metavar="FILE", help="check this config instead")
    check.set_defaults(action=_check)

    commands.add_parser(
        "run",
        help="run the study of ./config.yaml",
        usage="netspread run [snakemake options] [fits | tables | figures | FILE ...]",
        description="Runs what has changed, on all cores. Options go to Snakemake: --cores 2, --dry-run, "
        "--configfile FILE, --profile slurm.",
    )

    schema = commands.add_parser("schema", help="print the config's JSON schema, for editors")
    schema.set_defaults(action=_schema)

    importer = commands.add_parser("import-coxiellosis", help="import the Coxiellosis data of Schrödle, Held and Rue")
    importer.add_argument("rdata", type=Path, metavar="data_web_appendix_A.RData")
    importer.add_argument("--trade", type=Path, metavar="FILE", help="a table of source, target, value")
    importer.add_argument("--cattle", type=Path, metavar="FILE", help="a table of unit, cattle")
    importer.set_defaults(action=_import)
    return parser


def _init(given: Namespace) -> None:
    from netspread.scaffold import start_study

    start_study(given.folder, given.papers)
    print(f"Started a study in {given.folder}. There, `netspread check` reads its data and `netspread run` runs it.")


def _check(given: Namespace) -> None:
    from netspread.config.plan import load_plan
    from netspread.steps.check import check_study

    plan = load_plan(given.configfile)
    for line in check_study(plan, list(plan.datasets)):
        print(line, flush=True)
    print(f"{given.configfile} and its data are in order.")


def _schema(given: Namespace) -> None:
    from netspread.config.schema import schema_text

    print(schema_text(), end="")


def _import(given: Namespace) -> None:
    from netspread.importers.coxiellosis import import_supplement

    print(*import_supplement(given.rdata, Path("data/coxiellosis"), given.trade, given.cattle), sep="\n")


def _run(options: list[str]) -> int:
    import subprocess

    from netspread.scaffold import workflow_home

    def has(*names: str) -> bool:
        return any(o.split("=")[0] == name or (len(name) == 2 and o[:2] == name) for o in options for name in names)

    def value(name: str, default: str) -> str:
        words = [word for option in options for word in (option.split("=", 1) if option[:2] == "--" else [option])]
        return words[words.index(name) + 1] if name in words[:-1] else default

    home, studies = workflow_home(), not has(*_NO_STUDY)
    config = Path(value("--configfile", str(Path(value("--directory", value("-d", ".")), CONFIG))))
    if not has("--profile", "--executor", "-e", "--cores", "-c", "--jobs", "-j"):
        options = [*options, "--cores", "all"]
    if studies and not has("--quiet", "-q", "--verbose", "--printshellcmds", "-p"):
        options = [*options, "--quiet", "rules", "host"]
    if value("--profile", "") == "slurm":
        options = [o for o in options if o not in ("--profile", "slurm", "--profile=slurm")]
        options += ["--profile", str(home / "workflow" / "profiles" / "slurm")]
    if has("--configfile") and config.exists():
        # Snakemake parses such a file itself first, and would answer bad YAML with a traceback.
        from netspread.config.document import read_document

        read_document(config)
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(home / "Snakefile"), *options]
    status = subprocess.run(command, env=os.environ | {"NETSPREAD_CLOSES": "1"}, check=False).returncode
    if studies and not status:
        from netspread.config.plan import load_plan
        from netspread.steps.closing import closing_lines

        results = Path(value("--directory", value("-d", ".")), "results")
        print("", *closing_lines(load_plan(config), results), sep="\n")
    return status
