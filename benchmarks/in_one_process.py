"""The CPU time of a config's fits and forecasts alone, without reading or writing: in_one_process.py CONFIG."""

import json
import sys
import time
from pathlib import Path

from netspread.checking import read_dataset
from netspread.config.plan import load_plan
from netspread.models.forecasting import held_out, rolling_forecasts
from netspread.models.interface import Problem, build_model
from netspread.weights.weights import Weights


def main(config: Path) -> None:
    plan, seconds = load_plan(config), 0.0
    for name, dataset in plan.datasets.items():
        panel = read_dataset(plan, name)
        for run in plan.runs(name):
            started, spec, scheme = time.process_time(), dataset.models[run.model], dataset.weights.get(run.weights)
            prior = dataset.priors.get(run.prior) or Problem(panel).prior
            model = build_model(spec, Problem(panel, scheme and Weights(scheme, panel), prior, plan.study.seed))
            fit = model.fit(panel.n_periods - plan.run_settings(name, run)["left_out"])
            model.summarise(fit)
            if dataset.holdout:
                rolling_forecasts(model, held_out(model, dataset.holdout), spec.refit or dataset.refit, fit)
            seconds += time.process_time() - started
    print(json.dumps({"seconds": seconds, "answers": {}}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
