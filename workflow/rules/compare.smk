# Needs all runs of a dataset. Makes its tables.


rule compare:
    input:
        inputs("compare"),
    output:
        outputs("compare", shown=["runs", "estimates", "scores", "comparisons"]),
    log:
        logged("compare"),
    params:
        command=command("compare"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(10, 1),
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"


rule compare_in_sample:
    input:
        inputs("compare_in_sample"),
    output:
        outputs("compare_in_sample"),
    log:
        logged("compare_in_sample"),
    params:
        command=command("compare_in_sample"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(10, 1),
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"


rule describe:
    input:
        inputs("describe"),
    output:
        outputs("describe"),
    log:
        logged("describe"),
    params:
        command=command("describe"),
    resources:
        mem_mb=growing(2000, 40),
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"
