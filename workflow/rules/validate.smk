# Needs the runs and their tables. Makes results/validation.csv, and fails if a published number has drifted.
# With `pieces`, it also makes results/reproduction.html: the papers' tables and figures beside the study's own.
#
# Snakemake deletes the outputs of a failed job but keeps its logs, so the table is a log of `validate`.
# The report reads the copy that `recompute` makes, and so shows a failure too.


rule recompute:
    input:
        when_stale("recompute"),
        published=users_files("recompute"),
        fits=each("results/runs/{dataset}/{model}/{weights}/{prior}/fit.json", simulated=False),
        tables=each("results/tables/{dataset}/runs.csv", simulated=False),
        networks=each("results/tables/{dataset}/networks.csv", simulated=False),
    output:
        table="results/work/validation.csv",
        record="results/records/recompute.json",
    log:
        "results/logs/recompute.log",
    params:
        step=STEP,
        settings=settings_of("recompute"),
        results=folder("results"),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} recompute --settings {params.settings:q} --log {log:q}"
        " --results {params.results:q} --table {output.table:q}"


rule validate:
    input:
        when_stale("validate"),
        recomputed=ancient("results/work/validation.csv"),
    output:
        record="results/records/validate.json",
    log:
        text="results/logs/validate.log",
        table="results/validation.csv",
    params:
        step=STEP,
        settings=settings_of("validate"),
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} validate --settings {params.settings:q} --log {log.text:q}"
        " --recomputed {input.recomputed:q} --table {log.table:q}"


rule reproduction:
    input:
        when_stale("reproduction"),
        published=users_files("reproduction"),
        validation=ancient("results/work/validation.csv"),
        data=each("results/work/{dataset}/data"),
        fitted=each("results/runs/{dataset}/{model}/{weights}/{prior}/fitted.csv"),
        forecasts=each("results/runs/{dataset}/{model}/{weights}/{prior}/forecasts.csv"),
        scores=each("results/runs/{dataset}/{model}/{weights}/{prior}/scores.csv"),
        runs=each("results/tables/{dataset}/runs.csv"),
        networks=each("results/tables/{dataset}/networks.csv"),
        answers=each("results/tables/{dataset}/answer.json"),
    output:
        page="results/reproduction.html",
        pieces=directory("results/reproduction"),
        record="results/records/reproduction.json",
    log:
        "results/logs/reproduction.log",
    params:
        step=STEP,
        settings=settings_of("reproduction"),
        results=folder("results"),
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} reproduction --settings {params.settings:q} --log {log:q}"
        " --results {params.results:q} --validation {input.validation:q} --pieces {output.pieces:q} --page {output.page:q}"
