# Needs the tables and the runs. Makes results/paper/, but only on request: it is no part of the default target.


rule paper:
    input:
        when_stale("paper"),
        provenance=ancient("results/provenance.json"),
        data=each("results/work/{dataset}/data"),
        runs=each("results/tables/{dataset}/runs.csv"),
        answers=each("results/tables/{dataset}/answer.json"),
        networks=each("results/tables/{dataset}/networks.csv"),
        backtest=each("results/tables/{dataset}/backtest.csv"),
        first_cases=each("results/tables/{dataset}/next.csv"),
        fitted=each("results/runs/{dataset}/{model}/{weights}/{prior}/fitted.csv"),
        forecasts=each("results/runs/{dataset}/{model}/{weights}/{prior}/forecasts.csv"),
        scores=each("results/runs/{dataset}/{model}/{weights}/{prior}/scores.csv"),
        horizons=each("results/runs/{dataset}/{model}/{weights}/{prior}/horizon.csv"),
        backtests=each("results/runs/{dataset}/{model}/{weights}/{prior}/backtest.csv"),
    output:
        paper=directory("results/paper"),
        record="results/records/paper.json",
    log:
        "results/logs/paper.log",
    params:
        step=STEP,
        settings=settings_of("paper"),
        results=folder("results"),
    resources:
        mem_mb=3000,
        runtime=30,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} paper --settings {params.settings:q} --log {log:q}"
        " --results {params.results:q} --paper {output.paper:q}"
