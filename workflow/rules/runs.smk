# Needs the prepared data. Makes the files of each run: its fit, forecasts, scores and simulations.


rule fit:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=run_networks,
    output:
        summary=f"results/runs/{RUN}/fit.json",
        estimates=f"results/runs/{RUN}/estimates.csv",
        fitted=f"results/runs/{RUN}/fitted.csv",
        details=directory(f"results/runs/{RUN}/details"),
        state=f"results/work/{WORK}/fit.pickle",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/fit.log",
    params:
        settings=run_settings(),
        code=family_code("fit"),
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(20, 10),
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.fit \
            --panel {input.panel:q} --networks {input.networks:q} --state {output.state:q} \
            --summary {output.summary:q} --estimates {output.estimates:q} \
            --fitted {output.fitted:q} --details {output.details:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule predict:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=run_networks,
        state=rules.fit.output.state,
    output:
        forecasts=f"results/runs/{RUN}/forecasts.csv",
        summary=f"results/runs/{RUN}/forecast.json",
        predictive=f"results/work/{WORK}/predictive.pickle",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/predict.log",
    params:
        settings=run_settings("holdout", "refit"),
        code=family_code("predict"),
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(40, 40),
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.predict \
            --panel {input.panel:q} --networks {input.networks:q} --state {input.state:q} \
            --forecasts {output.forecasts:q} --summary {output.summary:q} --predictive {output.predictive:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule score:
    input:
        predictive=rules.predict.output.predictive,
    output:
        scores=f"results/runs/{RUN}/scores.csv",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/score.log",
    params:
        settings=label_settings,
        code=code("score"),
    resources:
        mem_mb=2000,
        runtime=5,
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.score \
            --predictive {input.predictive:q} --scores {output.scores:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule predict_in_sample:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=run_networks,
        state=rules.fit.output.state,
    output:
        predictive=f"results/work/{WORK}/in_sample.pickle",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/predict_in_sample.log",
    params:
        settings=run_settings("holdout", in_sample=True),
        code=family_code("predict"),
    resources:
        mem_mb=growing(2000, 200),
        runtime=growing(20, 10),
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.predict \
            --panel {input.panel:q} --networks {input.networks:q} --state {input.state:q} \
            --predictive {output.predictive:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


use rule score as score_in_sample with:
    input:
        predictive=rules.predict_in_sample.output.predictive,
    output:
        scores=f"results/runs/{RUN}/scores_in_sample.csv",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/score_in_sample.log",


rule horizon:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=run_networks,
        state=rules.fit.output.state,
    output:
        table=f"results/runs/{RUN}/horizon.csv",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/horizon.log",
    params:
        settings=run_settings("horizon"),
        code=family_code("simulate"),
    resources:
        mem_mb=growing(3000, 200),
        runtime=growing(20, 10),
    group:
        "run"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.simulate \
            --panel {input.panel:q} --networks {input.networks:q} --state {input.state:q} \
            --table {output.table:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


use rule horizon as simulate with:
    output:
        table=f"results/runs/{RUN}/simulations.csv",
    log:
        "results/logs/{dataset}/runs/{model}/{weights}/{prior}/simulate.log",
    params:
        settings=run_settings("simulate"),
        code=family_code("simulate"),
