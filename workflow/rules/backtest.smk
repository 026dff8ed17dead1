# Needs the prepared data. Makes each run's forecasts from past origins, and then the dataset's ranking of them.


rule backtest:
    input:
        when_stale("backtest"),
        data=ancient("results/work/{dataset}/data"),
    output:
        table="results/runs/{dataset}/{model}/{weights}/{prior}/backtest.csv",
        summary="results/runs/{dataset}/{model}/{weights}/{prior}/backtest.json",
        quantiles="results/work/{dataset}/runs/{model}/{weights}/{prior}/backtest.arrays",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/backtest.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/backtest.log",
    params:
        step=STEP,
        settings=settings_of("backtest"),
    priority: 2
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(60, 40),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} backtest --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --table {output.table:q} --summary {output.summary:q}"
        " --quantiles {output.quantiles:q}"


rule rank_backtests:
    input:
        when_stale("rank_backtests"),
        data=ancient("results/work/{dataset}/data"),
        files=users_files("rank_backtests"),
        simulated=each("results/simulated/{dataset}"),
        backtests=each("results/work/{dataset}/runs/{model}/{weights}/{prior}/backtest.arrays"),
    output:
        facts="results/tables/{dataset}/backtest.json",
        backtest=shown("results/tables/{dataset}/backtest.csv"),
        backtest_comparisons="results/tables/{dataset}/backtest_comparisons.csv",
        backtest_scores="results/tables/{dataset}/backtest_scores.csv",
        backtest_counts="results/tables/{dataset}/backtest_counts.csv",
        next_backtest="results/tables/{dataset}/next_backtest.csv",
        next_calibration="results/tables/{dataset}/next_calibration.csv",
        record="results/records/{dataset}/rank_backtests.json",
    log:
        "results/logs/{dataset}/rank_backtests.log",
    params:
        step=STEP,
        settings=settings_of("rank_backtests"),
        runs_folder=folder("results/runs/{dataset}"),
        quantiles=folder("results/work/{dataset}/runs"),
        tables=folder("results/tables/{dataset}"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(20, 2),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} rank_backtests --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --simulated {input.simulated:q} --runs-folder {params.runs_folder:q}"
        " --quantiles {params.quantiles:q} --tables {params.tables:q}"
