# Needs the tables and the runs. Makes the figures, the record of provenance and the page.


rule plot:
    input:
        panel="results/work/{dataset}/panel.pickle",
        tables=lambda wildcards: dataset_tables(wildcards.dataset),
        runs=lambda wildcards: plotted_files(wildcards.dataset),
    output:
        figures=report(
            directory("results/figures/{dataset}"),
            patterns=["{name}.png"],
            category="{dataset}",
            subcategory="figures",
        ),
    log:
        "results/logs/{dataset}/plot.log",
    params:
        runs=folder("runs"),
        tables=folder("tables"),
        settings=lambda wildcards: as_json(dataset_of(wildcards).model_dump(include={"figures", "horizon"})),
        code=code("plot"),
    resources:
        mem_mb=3000,
        runtime=15,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.plot \
            --panel {input.panel:q} --tables {params.tables:q} --runs {params.runs:q} --figures {output.figures:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule provenance:
    input:
        all_source_files(),
    output:
        record="results/provenance.json",
    log:
        "results/logs/provenance.log",
    params:
        settings=provenance_settings,
        code=code("provenance"),
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.provenance \
            --inputs {input:q} --record {output.record:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule report:
    input:
        provenance=rules.provenance.output.record,
        figures=collect(rules.plot.output, dataset=PLAN.datasets),
        tables=[file for name in PLAN.datasets for file in dataset_tables(name) + in_sample_tables(name)],
        validation=rules.recompute.output if PLAN.study.validation else [],
    output:
        page=report("results/report.html", category="the answer"),
    log:
        "results/logs/report.log",
    params:
        code=code("report", assets="report"),
    resources:
        mem_mb=2000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.report \
            --results results --validation {input.validation:q} --page {output.page:q} \
            > {log:q} 2>&1
        """
