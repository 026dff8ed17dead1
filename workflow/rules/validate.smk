# Needs the runs and their tables. Makes results/validation.csv, and fails if a published number has drifted.
#
# Snakemake deletes the outputs of a failed job but keeps its logs, so the table is a log of `validate`.
# The report reads the copy that `recompute` makes, and so shows a failure too.


rule recompute:
    input:
        published=published_table("published"),
        mapping=published_table("runs"),
        results=[file for name in real_datasets() for file in run_tables(name) + compared_files(name)],
    output:
        table="results/work/.validation.csv",
    log:
        "results/logs/recompute.log",
    params:
        settings=recompute_settings,
        code=code("recompute"),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.recompute \
            --published {input.published:q} --mapping {input.mapping:q} --results results --table {output.table:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule validate:
    input:
        recomputed=rules.recompute.output.table,
    output:
        passed="results/work/.validated",
    log:
        text="results/logs/validate.log",
        table="results/validation.csv",
    params:
        code=code("validate"),
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.validate \
            --recomputed {input.recomputed:q} --table {log.table:q} --passed {output.passed:q} \
            > {log.text:q} 2>&1
        """
