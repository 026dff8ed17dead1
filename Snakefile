# The study: dataset × model × weights × prior. Run it with `snakemake --cores N`; the config is ./config.yaml.

from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/backtest.smk"
include: "workflow/rules/evidence.smk"
include: "workflow/rules/scenarios.smk"
include: "workflow/rules/nowcast.smk"
include: "workflow/rules/alarms.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/paper.smk"


report: "workflow/report.rst"


localrules:
    all,
    fits,
    tables,
    figures,
    changes,


# The report, and whatever else the config asks for and no rule reads: simulated paths, the validation.
rule all:
    default_target: True
    input:
        STUDY.final_targets(),


rule fits:
    input:
        STUDY.targets("fit"),


rule tables:
    input:
        STUDY.targets("compare", "compare_in_sample", "describe", "answer", "rank_backtests"),
        STUDY.targets("horizon", "sources", "simulate", "scenarios", "nowcast", "alarms", "provenance"),


rule figures:
    input:
        STUDY.targets("plot"),


# Runs if any job is stale, and sets off those jobs.
rule changes:
    input:
        lambda wildcards: NOTICE if ENGINE.to_run else ancient(NOTICE),
    output:
        touch(CHANGES),


# Before Snakemake 9.17, a module's handlers would replace those of its host.
if not ENGINE.is_module:

    onstart:
        ENGINE.start()

    onsuccess:
        ENGINE.close()

    onerror:
        ENGINE.close_after_failure()
