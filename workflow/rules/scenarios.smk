# Needs the fits and the answer. Says what each scenario averts, and where to act. It changes no fit.


rule scenarios:
    input:
        when_stale("scenarios"),
        data=ancient("results/work/{dataset}/data"),
        states=each("results/work/{dataset}/runs/{model}/{weights}/{prior}/fit.arrays"),
        runs=ancient("results/tables/{dataset}/runs.csv"),
        evidence=ancient("results/tables/{dataset}/evidence.csv"),
    output:
        scenarios=shown("results/tables/{dataset}/scenarios.csv"),
        scenarios_by_time="results/tables/{dataset}/scenarios_by_time.csv",
        measures="results/tables/{dataset}/measures.csv",
        levers=shown("results/tables/{dataset}/levers.csv"),
        lever_sets="results/tables/{dataset}/lever_sets.csv",
        unanswered="results/tables/{dataset}/unanswered.csv",
        record="results/records/{dataset}/scenarios.json",
    log:
        "results/logs/{dataset}/scenarios.log",
    params:
        step=STEP,
        settings=settings_of("scenarios"),
        states=folder("results/work/{dataset}/runs"),
        tables=folder("results/tables/{dataset}"),
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(30, 20),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} scenarios --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --states {params.states:q} --tables {params.tables:q}"
