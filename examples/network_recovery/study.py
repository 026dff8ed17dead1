"""Does the method find the true network? Fit the paper's seven models to many simulated Coxiellosis stand-ins.

Each model is fitted to five years and forecasts the sixth. The data come from model 7, `herd_size`.
Each scheme is also tested against placebo networks, on all six years.
Finished seeds are kept in results/seeds, so that a stopped study carries on; delete results/ to start afresh.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from netspread.answer.verdict import answer
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.data.formats.save import save_text
from netspread.data.panel import Panel
from netspread.evaluation.scores import score_table
from netspread.models.interface import Problem, build_model
from netspread.placebos.evidence import PlaceboTest
from netspread.placebos.findings import LEVEL
from netspread.placebos.null_spec import null_spec
from netspread.placebos.tables import Tested, evidence_table
from netspread.results.dataset import DatasetResults, rows_of
from netspread.stand_ins.coxiellosis import LAMBDA, NOISE_SD, RHO, simulate
from netspread.weights.weights import Weights

SCHEMES = {
    "none": None,
    "neighbours": "adjacency",
    "trade": "trade",
    "relative_trade": "trade / source.cattle",
    "sqrt_trade": "sqrt(trade)",
    "log_trade": "log1p(trade)",
    "herd_size": "trade / source.cattle * source.herd_size",
}
TRUE_SCHEME = "herd_size"
TRUTH = {"lambda": LAMBDA, "rho": RHO, "sd": NOISE_SD}
FAMILIES = ("latent_ar", "endemic_epidemic")
SCORES = ["logs", "rps", "ses"]
PRIOR = Prior.model_validate({"coefficients": {"fisher_z": 5}})
TRAINING_YEARS = 5
PLACEBOS = 199


def model_keys(family: str, network: bool) -> dict[str, object]:
    if family == "latent_ar":
        return {"family": family, "predictor": "1", "ar": True, "network": network}
    return {"family": family, "distribution": "negbin", "ar": "1", "endemic": "1", "network": "1" if network else None}


def fit_and_score(panel: Panel, family: str, scheme: str) -> dict[str, object]:
    expression = SCHEMES[scheme]
    weights = Weights(WeightScheme(expression=expression, scale="mean"), panel) if expression else None
    model = build_model(model_spec(model_keys(family, weights is not None)), Problem(panel, weights, PRIOR))
    fit = model.fit(TRAINING_YEARS)
    scores = score_table(model.forecast(fit, TRAINING_YEARS), panel.counts[TRAINING_YEARS])
    estimates = pd.DataFrame(model.summarise(fit).estimates).set_index("parameter").reindex(list(TRUTH))
    return {
        "family": family,
        "weights": scheme,
        "converged": fit.converged,
        **{name: scores[name].mean() for name in SCORES},
        **{f"{name}_{part}": estimates.loc[name, part] for name in TRUTH for part in ("estimate", "lower", "upper")},
    }


def runs_of(seed: int) -> pd.DataFrame:
    panel = simulate(seed).panel()
    return pd.DataFrame([fit_and_score(panel, family, scheme) for family in FAMILIES for scheme in SCHEMES])


def evidence_of(seed: int) -> pd.DataFrame:
    """The rows of evidence.csv, with the verdict that they give on their own."""
    panel, model, tested = simulate(seed).panel(), model_spec(model_keys("endemic_epidemic", True)), []
    for name, expression in SCHEMES.items():
        if expression:
            scheme = WeightScheme(expression=expression, scale="mean")
            trial = PlaceboTest(null_spec(model, scheme, 1, panel.n_periods), Weights(scheme, panel))
            tested.append(Tested("h3", name, "", trial.findings(PLACEBOS, seed)))
    table = evidence_table(tested)
    result = answer(DatasetResults({}, {"evidence": rows_of(table)}))
    return pd.DataFrame(table).assign(verdict=result.verdict, named=result.weights)


def over_seeds(work: Callable[[int], pd.DataFrame], seeds: int, folder: Path, name: str) -> pd.DataFrame:
    frames = []
    for seed in tqdm(range(1, seeds + 1), unit="stand-in", desc=name):
        path = folder / "seeds" / f"simulated_{name}_{seed}.csv"
        if not path.exists():
            save_text(path, work(seed).assign(seed=seed).to_csv(index=False))
        frames.append(pd.read_csv(path))
    frame = pd.concat(frames)
    save_text(folder / f"simulated_{name}.csv", frame.to_csv(index=False))
    return frame


def verdicts(evidence: pd.DataFrame) -> pd.DataFrame:
    """How often each verdict is given, and how often it names the true scheme."""
    each = evidence.drop_duplicates("seed").assign(true=lambda rows: rows["named"] == TRUE_SCHEME)
    return each.groupby("verdict").agg(stand_ins=("seed", "size"), names_the_true_scheme=("true", "sum")).reset_index()


def credits(evidence: pd.DataFrame) -> pd.DataFrame:
    """How often each scheme passes each question, alone and allowing for the six that were tried."""
    passed = evidence.assign(alone=evidence["p_value"] <= LEVEL, adjusted=evidence["p_adjusted"] <= LEVEL)
    return passed.groupby(["question", "weights"], sort=False)[["alone", "adjusted"]].sum().reset_index()


def coverage(runs: pd.DataFrame) -> pd.DataFrame:
    """How often the true model's 95% intervals hold the truth. Fits that did not converge count like the others."""
    fits = runs[(runs["family"] == "latent_ar") & (runs["weights"] == TRUE_SCHEME)]
    rows = []
    for name, truth in TRUTH.items():
        lower, upper = fits[f"{name}_lower"], fits[f"{name}_upper"]
        rows.append(
            {
                "parameter": name,
                "truth": truth,
                "mean_estimate": fits[f"{name}_estimate"].mean(),
                "mean_width": (upper - lower).mean(),
                "stand_ins": len(fits),
                "covered": ((lower <= truth) & (truth <= upper)).sum(),
                "too_low": (upper < truth).sum(),
                "too_high": (lower > truth).sum(),
                "above_zero": (lower > 0).sum(),
            }
        )
    return pd.DataFrame(rows)


def wins(runs: pd.DataFrame) -> pd.DataFrame:
    """How often each scheme has its family's lowest mean score, among the fits that converged.

    Scores within 1e-6 tie, as they do when a network term is estimated at zero, and a tie goes to the paper's
    lower model number. `logs_above_true` is the mean gap in logarithmic score to the true scheme.
    """
    tables = []
    for family in FAMILIES:
        fits = runs[(runs["family"] == family) & runs["converged"]]
        table = pd.DataFrame({"family": family, "converged": fits["weights"].value_counts()}).reindex(list(SCHEMES))
        by_seed = {name: fits.pivot(index="seed", columns="weights", values=name) for name in SCORES}
        for name, scores in by_seed.items():
            best = scores.reindex(columns=list(SCHEMES)).le(scores.min(axis=1) + 1e-6, axis=0).idxmax(axis=1)
            table[f"wins_{name}"] = best.value_counts().reindex(list(SCHEMES), fill_value=0)
        gaps = by_seed["logs"].sub(by_seed["logs"][TRUE_SCHEME], axis=0)
        tables.append(table.assign(logs_above_true=gaps.mean(), se=gaps.sem()).rename_axis("weights").reset_index())
    return pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100, help="use the seeds from 1 to this (default: %(default)s)")
    parser.add_argument("--results", type=Path, default=Path(__file__).parent / "results", help="the output folder")
    parser.add_argument("--verdicts-only", action="store_true", help="leave out the fits and forecasts")
    options = parser.parse_args()
    if options.seeds < 1:
        parser.error("--seeds must be 1 or more")
    evidence = over_seeds(evidence_of, options.seeds, options.results, "evidence")
    tables = {"verdicts": verdicts(evidence), "credits": credits(evidence)}
    if not options.verdicts_only:
        runs = over_seeds(runs_of, options.seeds, options.results, "runs")
        tables |= {"coverage": coverage(runs), "wins": wins(runs)}
    for name, table in tables.items():
        save_text(options.results / f"simulated_{name}.csv", table.to_csv(index=False))
        print(f"\nSimulated data: {name}\n{table.to_string(index=False, float_format='{:.4g}'.format)}")


if __name__ == "__main__":
    main()
