# Needs the prepared data. Tests each weight scheme against placebo networks; with the runs' tables, gives the answer.


rule evidence:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=evidence_networks,
    output:
        findings="results/evidence/{dataset}/{weights}/findings.json",
    log:
        "results/logs/{dataset}/evidence/{weights}.log",
    params:
        settings=evidence_settings,
        code=evidence_code,
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(20, 20),
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.evidence \
            --panel {input.panel:q} --networks {input.networks:q} --out {output.findings:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule power:
    input:
        panel="results/work/{dataset}/panel.pickle",
        networks=evidence_networks,
        findings=rules.evidence.output.findings,
    output:
        power="results/evidence/{dataset}/{weights}/power.json",
    log:
        "results/logs/{dataset}/power/{weights}.log",
    params:
        settings=evidence_settings,
        code=evidence_code,
    resources:
        mem_mb=growing(3000, 400),
        runtime=growing(60, 200),
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.evidence \
            --panel {input.panel:q} --networks {input.networks:q} --findings {input.findings:q} --out {output.power:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """


rule answer:
    input:
        tables=rules.compare.output,
        evidence=evidence_files,
    output:
        "results/tables/{dataset}/answer.json",
        report("results/tables/{dataset}/evidence.csv", category="{dataset}", subcategory="tables"),
        "results/tables/{dataset}/placebos.csv",
        "results/tables/{dataset}/power.csv",
    log:
        "results/logs/{dataset}/answer.log",
    params:
        evidence=folder("evidence"),
        tables=folder("tables"),
        settings=answer_settings,
        code=code("answer"),
    resources:
        mem_mb=1000,
        runtime=5,
    conda:
        ENVIRONMENT
    shell:
        """
        "$PYTHON" -P -m netspread.steps.answer \
            --evidence {params.evidence:q} --tables {params.tables:q} \
            --settings - <<< {params.settings:q} > {log:q} 2>&1
        """
