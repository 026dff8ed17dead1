# Needs the prepared data, and no fit. Judges the last counts against a normal year.


rule alarms:
    input:
        when_stale("alarms"),
        data=ancient("results/work/{dataset}/data"),
    output:
        alarms=shown("results/tables/{dataset}/alarms.csv"),
        record="results/records/{dataset}/alarms.json",
    log:
        "results/logs/{dataset}/alarms.log",
    params:
        step=STEP,
        settings=settings_of("alarms"),
    resources:
        mem_mb=growing(1000, 100),
        runtime=growing(10, 1),
    conda:
        ENVIRONMENT
    shell:
        "{params.step:q} alarms --settings {params.settings:q} --log {log:q}"
        " --data {input.data:q} --alarms {output.alarms:q}"
