# Needs all runs of a dataset. Makes its tables.


rule compare:
    input:
        when_stale("compare"),
        data=ancient("results/work/{dataset}/data"),
        fits=each("results/runs/{dataset}/{model}/{weights}/{prior}/fit.json"),
        refits=each("results/runs/{dataset}/{model}/{weights}/{prior}/forecast.json"),
        scores=each("results/runs/{dataset}/{model}/{weights}/{prior}/scores.csv"),
    output:
        facts="results/tables/{dataset}/dataset.json",
        runs=shown("results/tables/{dataset}/runs.csv"),
        estimates=shown("results/tables/{dataset}/estimates.csv"),
        scores=shown("results/tables/{dataset}/scores.csv"),
        comparisons=shown("results/tables/{dataset}/comparisons.csv"),
        calibration="results/tables/{dataset}/calibration.csv",
        pit="results/tables/{dataset}/pit.csv",
        scores_by_count="results/tables/{dataset}/scores_by_count.csv",
        likelihood_ratios="results/tables/{dataset}/likelihood_ratios.csv",
        priors="results/tables/{dataset}/priors.csv",
        record="results/records/{dataset}/compare.json",
    log:
        "results/logs/{dataset}/compare.log",
    params:
        step=STEP,
        settings=settings_of("compare"),
        runs_folder=folder("results/runs/{dataset}"),
        tables=folder("results/tables/{dataset}"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(10, 1),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} compare --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --runs-folder {params.runs_folder:q} --tables {params.tables:q}"


rule compare_in_sample:
    input:
        when_stale("compare_in_sample"),
        fits=each("results/runs/{dataset}/{model}/{weights}/{prior}/fit.json"),
        scores=each("results/runs/{dataset}/{model}/{weights}/{prior}/scores_in_sample.csv"),
    output:
        table="results/tables/{dataset}/scores_in_sample.csv",
        record="results/records/{dataset}/compare_in_sample.json",
    log:
        "results/logs/{dataset}/compare_in_sample.log",
    params:
        step=STEP,
        settings=settings_of("compare_in_sample"),
        runs_folder=folder("results/runs/{dataset}"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(10, 1),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} compare_in_sample --settings {params.settings:q} --log {log:q}"
        " --runs-folder {params.runs_folder:q} --table {output.table:q}"


rule sources:
    input:
        when_stale("sources"),
        fits=each("results/runs/{dataset}/{model}/{weights}/{prior}/fit.json"),
        first_cases=each("results/runs/{dataset}/{model}/{weights}/{prior}/next.csv"),
    output:
        sources=shown("results/tables/{dataset}/sources.csv"),
        flows="results/tables/{dataset}/flows.csv",
        without_sources="results/tables/{dataset}/without_sources.csv",
        first_cases="results/tables/{dataset}/next.csv",
        record="results/records/{dataset}/sources.json",
    log:
        "results/logs/{dataset}/sources.log",
    params:
        step=STEP,
        settings=settings_of("sources"),
        runs_folder=folder("results/runs/{dataset}"),
        tables=folder("results/tables/{dataset}"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(10, 1),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} sources --settings {params.settings:q} --log {log:q}"
        " --runs-folder {params.runs_folder:q} --tables {params.tables:q}"


rule describe:
    input:
        when_stale("describe"),
        data=ancient("results/work/{dataset}/data"),
    output:
        networks="results/tables/{dataset}/networks.csv",
        stationarity="results/tables/{dataset}/stationarity.csv",
        ledger="results/tables/{dataset}/ledger.csv",
        record="results/records/{dataset}/describe.json",
    log:
        "results/logs/{dataset}/describe.log",
    params:
        step=STEP,
        settings=settings_of("describe"),
    resources:
        mem_mb=growing(2000, 40),
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} describe --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --networks {output.networks:q} --stationarity {output.stationarity:q}"
        " --ledger {output.ledger:q}"
