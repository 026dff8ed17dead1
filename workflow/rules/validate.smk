# Needs the runs and their tables. Makes results/validation.csv, and fails if a published number has drifted.
#
# Snakemake deletes the outputs of a failed job but keeps its logs, so the table is a log of `validate`.
# The report reads the copy that `recompute` makes, and so shows a failure too.


rule recompute:
    input:
        inputs("recompute"),
    output:
        outputs("recompute"),
    log:
        logged("recompute"),
    params:
        command=command("recompute"),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"


rule validate:
    input:
        inputs("validate"),
    output:
        record("validate"),
    log:
        logged("validate"),
        output("validate", "table"),
    params:
        command=command("validate"),
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"
