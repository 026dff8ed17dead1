# Needs the prepared data with their releases, and no fit. Says what the last counts will come to, and scores past nowcasts.


rule nowcast:
    input:
        when_stale("nowcast"),
        data=ancient("results/work/{dataset}/data"),
        files=users_files("nowcast"),
        simulated=each("results/simulated/{dataset}"),
    output:
        nowcast=shown("results/tables/{dataset}/nowcast.csv"),
        nowcast_backtest="results/tables/{dataset}/nowcast_backtest.csv",
        nowcast_scores="results/tables/{dataset}/nowcast_scores.csv",
        record="results/records/{dataset}/nowcast.json",
    log:
        "results/logs/{dataset}/nowcast.log",
    params:
        step=STEP,
        settings=settings_of("nowcast"),
        tables=folder("results/tables/{dataset}"),
        work=folder("results/work/{dataset}"),
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(20, 5),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} nowcast --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --simulated {input.simulated:q} --tables {params.tables:q}"
        " --work {params.work:q}"
