"""Test one weight scheme against placebo networks or, with `power`, simulate how often that test would find it."""

from dataclasses import asdict
from types import SimpleNamespace

from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.placebos.evidence import Trial
from netspread.placebos.null_spec import described, null_spec
from netspread.placebos.power import power
from netspread.results.files import read_json, write_json
from netspread.steps.run import prepared_panel
from netspread.weights.weights import Weights


def main(given: SimpleNamespace) -> None:
    settings, panel = given.settings, prepared_panel(given.panel, given.links)
    scheme = WeightScheme.model_validate(settings["weights"])
    spec = null_spec(model_spec(settings["model"]), scheme, panel.calendar.frequency, panel.n_periods)
    trial = Trial(spec, Weights(scheme, panel))
    if given.findings:
        tested = [each["question"] for each in read_json(given.findings)["findings"] if each["placebo_gains"]]
        simulations = power(trial, settings["placebos"], settings["seed"]) if tested else []
        records = [asdict(each) | {"p_values": {key: each.p_values[key] for key in tested}} for each in simulations]
        write_json(given.out, {"simulated": True, "simulations": records})
    else:
        findings = [asdict(each) for each in trial.findings(settings["placebos"], settings["seed"])]
        write_json(given.out, {"simulated": settings["simulated"], "through": described(spec), "findings": findings})
