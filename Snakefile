# The study: dataset × model × weights × prior. Run it with `snakemake --cores N`; the config is ./config.yaml.

from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/evidence.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/report.smk"


report: "workflow/report.rst"


localrules:
    all,
    fits,
    tables,
    figures,


rule all:
    default_target: True
    input:
        "results/report.html",
        collect(rules.plot.output, dataset=PLAN.datasets),
        all_tables(),
        validation_files(),


rule fits:
    input:
        [file for name in PLAN.datasets for file in run_files(name, "fit.json")],


rule tables:
    input:
        all_tables(),


rule figures:
    input:
        collect(rules.plot.output, dataset=PLAN.datasets),


onstart:
    start_study()


onsuccess:
    close_study()


onerror:
    close_study(failed=True)
