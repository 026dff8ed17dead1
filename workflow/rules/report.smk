# Needs the tables and the runs. Makes the figures, the record of provenance, the page and the bulletin.


rule plot:
    input:
        when_stale("plot"),
        data=ancient("results/work/{dataset}/data"),
        runs=ancient("results/tables/{dataset}/runs.csv"),
        answer=ancient("results/tables/{dataset}/answer.json"),
        networks=ancient("results/tables/{dataset}/networks.csv"),
        backtest=each("results/tables/{dataset}/backtest.csv"),
        scenarios=each("results/tables/{dataset}/scenarios.csv"),
        nowcast=each("results/tables/{dataset}/nowcast.csv"),
        alarms=each("results/tables/{dataset}/alarms.csv"),
        sources=each("results/tables/{dataset}/sources.csv"),
        fitted=each("results/runs/{dataset}/{model}/{weights}/{prior}/fitted.csv"),
        forecasts=each("results/runs/{dataset}/{model}/{weights}/{prior}/forecasts.csv"),
        scores=each("results/runs/{dataset}/{model}/{weights}/{prior}/scores.csv"),
        horizons=each("results/runs/{dataset}/{model}/{weights}/{prior}/horizon.csv"),
        backtests=each("results/runs/{dataset}/{model}/{weights}/{prior}/backtest.csv"),
    output:
        figures=report(
            directory("results/figures/{dataset}"), patterns=["{name}.png"], category="{dataset}", subcategory="figures"
        ),
        record="results/records/{dataset}/plot.json",
    log:
        "results/logs/{dataset}/plot.log",
    params:
        step=STEP,
        settings=settings_of("plot"),
        runs_folder=folder("results/runs/{dataset}"),
        tables=folder("results/tables/{dataset}"),
    # A second process has to warm up, which pays only if no other dataset can use its core.
    threads: 2 if len(STUDY.plan.datasets) == 1 else 1
    resources:
        mem_mb=3000,
        runtime=15,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} plot --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --runs-folder {params.runs_folder:q} --tables {params.tables:q} --figures {output.figures:q}"
        " --threads {threads}"


rule provenance:
    input:
        when_stale("provenance"),
        simulated=each("results/simulated/{dataset}"),
    output:
        provenance="results/provenance.json",
        record="results/records/provenance.json",
    log:
        "results/logs/provenance.log",
    params:
        step=STEP,
        settings=settings_of("provenance"),
        results=folder("results"),
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} provenance --settings {params.settings:q} --log {log:q}"
        " --results {params.results:q} --provenance {output.provenance:q}"


rule report:
    input:
        when_stale("report"),
        provenance=ancient("results/provenance.json"),
        runs=each("results/tables/{dataset}/runs.csv"),
        answers=each("results/tables/{dataset}/answer.json"),
        networks=each("results/tables/{dataset}/networks.csv"),
        in_sample=each("results/tables/{dataset}/scores_in_sample.csv"),
        backtest=each("results/tables/{dataset}/backtest.csv"),
        scenarios=each("results/tables/{dataset}/scenarios.csv"),
        nowcast=each("results/tables/{dataset}/nowcast.csv"),
        alarms=each("results/tables/{dataset}/alarms.csv"),
        horizons=each("results/runs/{dataset}/{model}/{weights}/{prior}/horizon.json"),
        backtests=each("results/runs/{dataset}/{model}/{weights}/{prior}/backtest.json"),
        figures=each("results/figures/{dataset}"),
        validation=each("results/work/validation.csv"),
    output:
        page=report("results/report.html", category="the answer"),
        bulletin=report("results/bulletin.html", category="the answer"),
        record="results/records/report.json",
    log:
        "results/logs/report.log",
    params:
        step=STEP,
        settings=settings_of("report"),
        results=folder("results"),
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} report --settings {params.settings:q} --log {log:q}"
        " --results {params.results:q} --validation {input.validation:q} --page {output.page:q}"
        " --bulletin {output.bulletin:q}"
