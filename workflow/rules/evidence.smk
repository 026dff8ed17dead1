# Needs the prepared data. Tests each weight scheme against placebo networks; with the runs' tables, gives the answer.


rule evidence:
    input:
        when_stale("evidence"),
        data=ancient("results/work/{dataset}/data"),
    output:
        findings="results/evidence/{dataset}/{weights}/findings.json",
        record="results/records/{dataset}/evidence/{weights}.json",
    log:
        "results/logs/{dataset}/evidence/{weights}.log",
    params:
        step=STEP,
        settings=settings_of("evidence"),
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(20, 20),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} evidence --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --findings {output.findings:q}"


rule power:
    input:
        when_stale("power"),
        data=ancient("results/work/{dataset}/data"),
        findings=ancient("results/evidence/{dataset}/{weights}/findings.json"),
    output:
        power="results/evidence/{dataset}/{weights}/power.json",
        record="results/records/{dataset}/power/{weights}.json",
    log:
        "results/logs/{dataset}/power/{weights}.log",
    params:
        step=STEP,
        settings=settings_of("power"),
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(60, 200),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} power --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --findings {input.findings:q} --power {output.power:q}"


rule variants:
    input:
        when_stale("variants"),
        data=ancient("results/work/{dataset}/data"),
        findings=ancient("results/evidence/{dataset}/{weights}/findings.json"),
    output:
        variants="results/evidence/{dataset}/{weights}/variants.json",
        record="results/records/{dataset}/variants/{weights}.json",
    log:
        "results/logs/{dataset}/variants/{weights}.log",
    params:
        step=STEP,
        settings=settings_of("variants"),
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(60, 100),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} variants --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --findings {input.findings:q} --variants {output.variants:q}"


rule answer:
    input:
        when_stale("answer"),
        runs=ancient("results/tables/{dataset}/runs.csv"),
        findings=each("results/evidence/{dataset}/{weights}/findings.json"),
        power=each("results/evidence/{dataset}/{weights}/power.json"),
        variants=each("results/evidence/{dataset}/{weights}/variants.json"),
        backtest=each("results/tables/{dataset}/backtest.csv"),
    output:
        answer="results/tables/{dataset}/answer.json",
        evidence=shown("results/tables/{dataset}/evidence.csv"),
        placebos="results/tables/{dataset}/placebos.csv",
        power="results/tables/{dataset}/power.csv",
        variants="results/tables/{dataset}/variants.csv",
        record="results/records/{dataset}/answer.json",
    log:
        "results/logs/{dataset}/answer.log",
    params:
        step=STEP,
        settings=settings_of("answer"),
        tests=folder("results/evidence/{dataset}"),
        tables=folder("results/tables/{dataset}"),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} answer --settings {params.settings:q} --log {log:q}"
        " --tests {params.tests:q} --tables {params.tables:q}"
