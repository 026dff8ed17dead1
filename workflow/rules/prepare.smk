# Needs the user's files. Makes each dataset's validated panel and networks, and the files of simulated datasets.


rule stand_in:
    input:
        when_stale("stand_in"),
    output:
        folder=directory("results/simulated/{dataset}"),
        record="results/records/{dataset}/stand_in.json",
    log:
        "results/logs/{dataset}/stand_in.log",
    params:
        step=STEP,
        settings=settings_of("stand_in"),
    priority: 3
    resources:
        mem_mb=1000,
        runtime=5,
    group:
        "data"
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} stand_in --settings {params.settings:q} --log {log:q}"
        " --folder {output.folder:q}"


rule prepare:
    input:
        when_stale("prepare"),
        files=users_files("prepare"),
        simulated=each("results/simulated/{dataset}"),
    output:
        data=directory("results/work/{dataset}/data"),
        record="results/records/{dataset}/prepare.json",
    log:
        "results/logs/{dataset}/prepare.log",
    params:
        step=STEP,
        settings=settings_of("prepare"),
    priority: 3
    resources:
        mem_mb=growing(1000, 40),
        runtime=growing(5, 0.1),
    group:
        "data"
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} prepare --settings {params.settings:q} --log {log:q}"
        " --simulated {input.simulated:q} --data {output.data:q}"
