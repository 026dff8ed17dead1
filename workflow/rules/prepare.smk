# Needs the user's files. Makes each dataset's validated panel and networks, and the files of simulated datasets.


rule stand_in:
    output:
        folder=directory("results/simulated/{dataset}"),
    log:
        "results/logs/{dataset}/stand_in.log",
    params:
        settings=lambda wildcards: dataset_of(wildcards).stand_in.model_dump_json(),
        code=stand_in_code,
    resources:
        mem_mb=1000,
        runtime=5,
    group:
        "data"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.stand_in \
            --folder {output.folder:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule prepare:
    input:
        lambda wildcards: source_files(wildcards.dataset),
    output:
        panel="results/work/{dataset}/panel.pickle",
    log:
        "results/logs/{dataset}/prepare.log",
    params:
        settings=data_settings,
        code=code("prepare"),
    resources:
        mem_mb=growing(1000, 40),
        runtime=growing(5, 0.1),
    group:
        "data"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.prepare \
            --out {output.panel:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule prepare_network:
    input:
        panel="results/work/{dataset}/panel.pickle",
        files=lambda wildcards: source_files(wildcards.dataset, wildcards.network),
    output:
        network="results/work/{dataset}/networks/{network}.pickle",
    log:
        "results/logs/{dataset}/networks/{network}.log",
    params:
        settings=data_settings,
        code=code("prepare"),
    resources:
        mem_mb=growing(1000, 40),
        runtime=growing(5, 0.1),
    group:
        "data"
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.prepare \
            --panel {input.panel:q} --out {output.network:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """
