# Needs the prepared data. Tests each weight scheme against placebo networks; with the runs' tables, gives the answer.


rule evidence:
    input:
        inputs("evidence"),
    output:
        outputs("evidence"),
    log:
        logged("evidence"),
    params:
        command=command("evidence"),
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(20, 20),
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"


rule power:
    input:
        inputs("power"),
    output:
        outputs("power"),
    log:
        logged("power"),
    params:
        command=command("power"),
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(60, 200),
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"


rule answer:
    input:
        inputs("answer"),
    output:
        outputs("answer", shown=["evidence"]),
    log:
        logged("answer"),
    params:
        command=command("answer"),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.command:q}"
