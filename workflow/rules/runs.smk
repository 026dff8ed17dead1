# Needs the prepared data. Makes the files of each run: its fit, forecasts, scores and simulations.
# Forecasts start first, as their refits tend to take longest, and then fits, for which other jobs wait.
# On a cluster a group fails as a whole, so "run" holds only the steps without which a run is not ranked.


rule fit:
    input:
        when_stale("fit"),
        data=ancient("results/work/{dataset}/data"),
    output:
        summary="results/runs/{dataset}/{model}/{weights}/{prior}/fit.json",
        estimates="results/runs/{dataset}/{model}/{weights}/{prior}/estimates.csv",
        fitted="results/runs/{dataset}/{model}/{weights}/{prior}/fitted.csv",
        details=directory("results/runs/{dataset}/{model}/{weights}/{prior}/details"),
        state="results/work/{dataset}/runs/{model}/{weights}/{prior}/fit.arrays",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/fit.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/fit.log",
    params:
        step=STEP,
        settings=settings_of("fit"),
    priority: 1
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(20, 10),
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} fit --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --summary {output.summary:q} --estimates {output.estimates:q}"
        " --fitted {output.fitted:q} --details {output.details:q} --state {output.state:q}"


rule predict:
    input:
        when_stale("predict"),
        data=ancient("results/work/{dataset}/data"),
        state=if_fitted_on_training("results/work/{dataset}/runs/{model}/{weights}/{prior}/fit.arrays"),
    output:
        forecasts="results/runs/{dataset}/{model}/{weights}/{prior}/forecasts.csv",
        summary="results/runs/{dataset}/{model}/{weights}/{prior}/forecast.json",
        predictive="results/work/{dataset}/runs/{model}/{weights}/{prior}/predictive.arrays",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/predict.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/predict.log",
    params:
        step=STEP,
        settings=settings_of("predict"),
    priority: 2
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(40, 40),
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} predict --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --state {input.state:q} --forecasts {output.forecasts:q}"
        " --summary {output.summary:q} --predictive {output.predictive:q}"


rule score:
    input:
        when_stale("score"),
        predictive=ancient("results/work/{dataset}/runs/{model}/{weights}/{prior}/predictive.arrays"),
    output:
        scores="results/runs/{dataset}/{model}/{weights}/{prior}/scores.csv",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/score.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/score.log",
    params:
        step=STEP,
        settings=settings_of("score"),
    resources:
        mem_mb=2000,
        runtime=5,
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} score --settings {params.settings:q} --log {log:q}"
        " --predictive {input.predictive:q} --scores {output.scores:q}"


rule score_strata:
    input:
        when_stale("score_strata"),
        predictive=ancient("results/work/{dataset}/runs/{model}/{weights}/{prior}/predictive.arrays"),
    output:
        forecasts="results/runs/{dataset}/{model}/{weights}/{prior}/forecasts_by_stratum.csv",
        scores="results/runs/{dataset}/{model}/{weights}/{prior}/scores_by_stratum.csv",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/score_strata.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/score_strata.log",
    params:
        step=STEP,
        settings=settings_of("score_strata"),
    resources:
        mem_mb=2000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} score_strata --settings {params.settings:q} --log {log:q}"
        " --predictive {input.predictive:q} --forecasts {output.forecasts:q} --scores {output.scores:q}"


rule predict_in_sample:
    input:
        when_stale("predict_in_sample"),
        data=ancient("results/work/{dataset}/data"),
        state=ancient("results/work/{dataset}/runs/{model}/{weights}/{prior}/fit.arrays"),
    output:
        predictive="results/work/{dataset}/runs/{model}/{weights}/{prior}/in_sample.arrays",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/predict_in_sample.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/predict_in_sample.log",
    params:
        step=STEP,
        settings=settings_of("predict_in_sample"),
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(20, 10),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} predict_in_sample --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --state {input.state:q} --predictive {output.predictive:q}"


rule score_in_sample:
    input:
        when_stale("score_in_sample"),
        predictive=ancient("results/work/{dataset}/runs/{model}/{weights}/{prior}/in_sample.arrays"),
    output:
        scores="results/runs/{dataset}/{model}/{weights}/{prior}/scores_in_sample.csv",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/score_in_sample.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/score_in_sample.log",
    params:
        step=STEP,
        settings=settings_of("score_in_sample"),
    resources:
        mem_mb=2000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} score_in_sample --settings {params.settings:q} --log {log:q}"
        " --predictive {input.predictive:q} --scores {output.scores:q}"


rule horizon:
    input:
        when_stale("horizon"),
        data=ancient("results/work/{dataset}/data"),
        state=ancient("results/work/{dataset}/runs/{model}/{weights}/{prior}/fit.arrays"),
    output:
        table="results/runs/{dataset}/{model}/{weights}/{prior}/horizon.csv",
        outlook="results/runs/{dataset}/{model}/{weights}/{prior}/outlook.csv",
        first_cases="results/runs/{dataset}/{model}/{weights}/{prior}/next.csv",
        summary="results/runs/{dataset}/{model}/{weights}/{prior}/horizon.json",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/horizon.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/horizon.log",
    params:
        step=STEP,
        settings=settings_of("horizon"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(20, 10),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} horizon --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --state {input.state:q} --table {output.table:q} --summary {output.summary:q}"
        " --outlook {output.outlook:q} --first-cases {output.first_cases:q}"


rule simulate:
    input:
        when_stale("simulate"),
        data=ancient("results/work/{dataset}/data"),
        state=ancient("results/work/{dataset}/runs/{model}/{weights}/{prior}/fit.arrays"),
    output:
        table="results/runs/{dataset}/{model}/{weights}/{prior}/simulations.csv",
        record="results/records/{dataset}/runs/{model}/{weights}/{prior}/simulate.json",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/simulate.log",
    params:
        step=STEP,
        settings=settings_of("simulate"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(20, 10),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} simulate --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --state {input.state:q} --table {output.table:q}"
