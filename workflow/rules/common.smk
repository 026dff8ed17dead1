# Reads the config, and holds the helpers of all rules.
#
# A job's `settings` are JSON of just what it depends on, and its `code` is a hash of the modules that it imports.
# Both come from functions of the wildcards alone: Snakemake does not track a function that takes `input` too.

import json
import os
import sys
from pathlib import Path

HOME = Path(workflow.basedir)
if (HOME / "src" / "netspread").is_dir():
    # In a checkout, the code beside the Snakefile is the code that runs.
    sys.path.insert(0, str(HOME / "src"))
    os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(HOME / "src"), os.getenv("PYTHONPATH")])))
USES_CONDA = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
os.environ.update(PYTHON="python" if USES_CONDA else sys.executable)

from netspread.config.base import NAME_PATTERN
from netspread.config.plan import Run, load_plan
from netspread.config.study import is_simulated
from netspread.config.unused import without_effect
from netspread.errors import InputError
from netspread.steps import gate
from netspread.steps.fingerprint import code_hash, family_modules

ENVIRONMENT = str(HOME / "envs" / "conda.yaml")
RUN = "{dataset}/{model}/{weights}/{prior}"
WORK = "{dataset}/runs/{model}/{weights}/{prior}"
OVERRIDES = dict(workflow.config_settings.config)


def stop(error=None):
    """End without the traceback that Snakemake gives an exception."""
    if error:
        print(f"error: {error}", file=sys.stderr, flush=True)
    os._exit(1)


try:
    PLAN = load_plan(Path(os.path.relpath(["config.yaml", *workflow.overwrite_configfiles][-1])), OVERRIDES)
except InputError as error:
    stop(error)


wildcard_constraints:
    dataset=NAME_PATTERN,
    model=NAME_PATTERN,
    weights=NAME_PATTERN,
    prior=NAME_PATTERN,
    network=NAME_PATTERN,


def start_study():
    try:
        gate.lock(Path("results/work"))
    except InputError as error:
        stop(error)
    if not gate.passes_check(PLAN, OVERRIDES, Path("results/work")):
        stop()


def close_study(failed=False):
    """`netspread run` prints the closing lines itself, since Snakemake calls no hook when there is nothing to do."""
    from netspread.steps.closing import closing_lines

    if failed:
        print("\nThe study did not finish. The logs of the failed jobs are above, and in results/logs.", file=sys.stderr)
    elif not os.environ.get("NETSPREAD_CLOSES"):
        print("", *closing_lines(PLAN, Path("results")), sep="\n")


def as_json(settings=None, **more):
    return json.dumps({**(settings or {}), **more}, sort_keys=True)


def code(step, **more):
    return lambda wildcards: code_hash(f"steps.{step}", **more)


def family_code(step):
    return lambda wildcards: code_hash(f"steps.{step}", *family_modules(spec_of(wildcards).family))


def stand_in_code(wildcards):
    return code_hash("steps.stand_in", f"stand_ins.{dataset_of(wildcards).stand_in.kind}")


def growing(base, per_mb):
    """A resource that grows with the input, and with each new attempt."""
    return lambda wildcards, input, attempt: int(attempt * (base + per_mb * size_mb(input)))


def size_mb(files):
    """Jobs are grouped before their inputs exist, so those not made yet count as small."""
    return sum(os.path.getsize(file) for file in map(str, files) if os.path.isfile(file)) / 1e6


def folder(kind):
    return lambda wildcards: f"results/{kind}/{wildcards.dataset}"


def dataset_of(wildcards):
    return PLAN.datasets[wildcards.dataset]


def spec_of(wildcards):
    return dataset_of(wildcards).models[wildcards.model]


def run_of(wildcards):
    return Run(wildcards.model, wildcards.weights, wildcards.prior)


def source_files(name, network=None):
    dataset = PLAN.datasets[name]
    if dataset.stand_in:
        return [f"results/simulated/{name}"]
    return [PLAN.path(file) for file in (dataset.network_files(network) if network else dataset.panel_files())]


def all_source_files():
    files = [source_files(name, key) for name, dataset in PLAN.datasets.items() for key in [None, *dataset.networks]]
    return sorted({file for group in files for file in group})


def data_settings(wildcards):
    name = wildcards.dataset
    root = f"results/simulated/{name}" if dataset_of(wildcards).stand_in else str(PLAN.root)
    return as_json(data=PLAN.data_settings(name, wildcards.get("network")), root=root)


def run_networks(wildcards):
    names = PLAN.networks(wildcards.dataset, run_of(wildcards))
    return [f"results/work/{wildcards.dataset}/networks/{name}.pickle" for name in names]


def dataset_networks(wildcards):
    return [f"results/work/{wildcards.dataset}/networks/{name}.pickle" for name in dataset_of(wildcards).networks]


def run_settings(*keys, **more):
    """A run's own settings, with these keys of its dataset."""

    def settings(wildcards):
        own = dataset_of(wildcards).model_dump(mode="json", include=set(keys))
        if "refit" in keys and spec_of(wildcards).refit:
            own["refit"] = spec_of(wildcards).refit
        if "horizon" in keys:
            own["name"] = "-".join(run_of(wildcards))
        return as_json(PLAN.run_settings(wildcards.dataset, run_of(wildcards)), **own, **more)

    return settings


def label_settings(wildcards):
    return as_json(simulated=is_simulated(wildcards.dataset))


def compare_settings(**more):
    def settings(wildcards):
        name, dataset = wildcards.dataset, dataset_of(wildcards)
        about = {"name": name, "title": dataset.title or name, "simulated": is_simulated(name)}
        about |= {"models": PLAN.model_facts(name), "without_effect": list(without_effect(dataset))}
        return as_json(about, runs=PLAN.runs(name), holdout=dataset.holdout, seed=PLAN.study.seed, **more)

    return settings


def evidence_run(wildcards):
    return Run(PLAN.evidence_models(wildcards.dataset)[wildcards.weights], wildcards.weights, "none")


def evidence_networks(wildcards):
    names = PLAN.networks(wildcards.dataset, evidence_run(wildcards))
    return [f"results/work/{wildcards.dataset}/networks/{name}.pickle" for name in names]


def evidence_settings(wildcards):
    return as_json(PLAN.evidence_settings(wildcards.dataset, wildcards.weights))


def evidence_code(wildcards):
    family = dataset_of(wildcards).models[evidence_run(wildcards).model].family
    return code_hash("steps.evidence", f"config.families.{family}")


def wants_power(wildcards):
    return bool(dataset_of(wildcards).evidence and dataset_of(wildcards).evidence.power)


def evidence_files(wildcards):
    files = ["findings.json", *["power.json"] * wants_power(wildcards)]
    schemes = PLAN.evidence_models(wildcards.dataset)
    return [f"results/evidence/{wildcards.dataset}/{scheme}/{file}" for scheme in schemes for file in files]


def answer_settings(wildcards):
    name = wildcards.dataset
    return json.dumps({"models": PLAN.evidence_models(name), "power": wants_power(wildcards), "simulated": is_simulated(name)})


def describe_settings(wildcards):
    schemes = dataset_of(wildcards).weights.items()
    weights = {name: scheme.model_dump(mode="json", exclude={"requires"}) for name, scheme in schemes}
    return json.dumps({"weights": weights, "simulated": is_simulated(wildcards.dataset)})


def real_datasets():
    """Simulated data never count as a reproduction."""
    return [name for name in PLAN.datasets if not is_simulated(name)]


def recompute_settings(wildcards):
    return as_json(runs={name: list(map(str, PLAN.runs(name))) for name in real_datasets()}, skipped=PLAN.skipped)


def provenance_settings(wildcards):
    config = PLAN.study.model_dump(mode="json")
    config["datasets"] = {name: dataset.model_dump(mode="json") for name, dataset in PLAN.datasets.items()}
    return json.dumps({"config": config, "skipped": PLAN.skipped})


def run_files(name, *files):
    return [f"results/runs/{name}/{run}/{file}" for run in PLAN.runs(name) for file in files]


def compared_files(name):
    forecasts = ["forecast.json", "scores.csv"] if PLAN.datasets[name].holdout else []
    return run_files(name, "fit.json", "estimates.csv", *forecasts)


def plotted_files(name):
    dataset = PLAN.datasets[name]
    optional = {"forecasts.csv": dataset.holdout, "scores.csv": dataset.holdout, "horizon.csv": dataset.horizon}
    return run_files(name, "fitted.csv", "details", *(file for file, wanted in optional.items() if wanted))


def run_tables(name):
    return collect([*rules.compare.output, *rules.describe.output], dataset=name)


def dataset_tables(name):
    return run_tables(name) + collect(rules.answer.output, dataset=name)


def in_sample_tables(name):
    return [f"results/tables/{name}/scores_in_sample.csv"] if PLAN.datasets[name].in_sample else []


def all_tables():
    files = []
    for name, dataset in PLAN.datasets.items():
        files += dataset_tables(name) + in_sample_tables(name) + compared_files(name) + plotted_files(name)
        files += run_files(name, "simulations.csv") if dataset.simulate else []
    return files


def validation_files():
    return ["results/work/.validated", "results/validation.csv"] if PLAN.study.validation else []


def published_table(key):
    return lambda wildcards: PLAN.path(getattr(PLAN.study.validation, key))
