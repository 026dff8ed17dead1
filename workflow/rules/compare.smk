# Needs all runs of a dataset. Makes its tables.


rule compare:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=dataset_networks,
        runs=lambda wildcards: compared_files(wildcards.dataset),
    output:
        "results/tables/{dataset}/dataset.json",
        report("results/tables/{dataset}/runs.csv", category="{dataset}", subcategory="tables"),
        report("results/tables/{dataset}/estimates.csv", category="{dataset}", subcategory="tables"),
        report("results/tables/{dataset}/scores.csv", category="{dataset}", subcategory="tables"),
        report("results/tables/{dataset}/comparisons.csv", category="{dataset}", subcategory="tables"),
        "results/tables/{dataset}/calibration.csv",
        "results/tables/{dataset}/pit.csv",
        "results/tables/{dataset}/scores_by_count.csv",
        "results/tables/{dataset}/likelihood_ratios.csv",
    log:
        "results/logs/{dataset}/compare.log",
    params:
        runs=folder("runs"),
        tables=folder("tables"),
        settings=compare_settings(),
        code=code("compare"),
    resources:
        mem_mb=growing(2000, 20),
        runtime=growing(10, 0.1),
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.compare \
            --panel {input.panel:q} --networks {input.networks:q} --runs {params.runs:q} --tables {params.tables:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


use rule compare as compare_in_sample with:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=[],
        runs=lambda wildcards: run_files(wildcards.dataset, "fit.json", "scores_in_sample.csv"),
    output:
        "results/tables/{dataset}/scores_in_sample.csv",
    log:
        "results/logs/{dataset}/compare_in_sample.log",
    params:
        runs=folder("runs"),
        tables=folder("tables"),
        settings=compare_settings(in_sample=True),
        code=code("compare"),


rule describe:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=dataset_networks,
    output:
        summary="results/tables/{dataset}/networks.csv",
        stationarity="results/tables/{dataset}/stationarity.csv",
    log:
        "results/logs/{dataset}/describe.log",
    params:
        settings=describe_settings,
        code=code("describe"),
    resources:
        mem_mb=growing(2000, 40),
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.describe \
            --panel {input.panel:q} --networks {input.networks:q} \
            --summary {output.summary:q} --stationarity {output.stationarity:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """
