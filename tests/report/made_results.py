"""Result tables made up for the report's tests, in memory and as a folder."""

import itertools

import numpy as np

from netspread.arrays import table_from_rows
from netspread.data.calendar import Calendar
from netspread.data.panel import Column, Panel
from netspread.placebos.findings import Finding, Obstacle
from netspread.placebos.tables import Tested, evidence_table, placebo_table, variant_table
from netspread.results.dataset import DatasetResults, Run, rows_of
from netspread.results.files import write_json, write_table

NAN = float("nan")
HOSTILE = (
    "</script><script>alert()",
    r"$\frac{x$",
    "\"quoted\" & 'so'",
    "=1+1",
    "_hidden",
    "007",
    "two\nlines",
)
# The figures whose tables are not made up here. test_odd_names.py draws them from a whole study.
OF_A_STUDY = {"alarms", "nowcast", "backtest_skill", "past_forecasts"}
OF_A_STUDY |= {"scenarios", "scenarios_by_time", "lever_sets", "levers"}
TOO_FEW = Obstacle("too_few_units", "too few units")
UNIFORM = Obstacle("uniform_weights", "the scheme is flat: it links all units alike")
MODELS = {
    "local": {"family": "ee", "network": None},
    "net": {"family": "ee", "network": "1"},
    "seasonal": {"family": "ee", "network": None, "endemic": "season(1)"},
    "pm_local": {"family": "latent_ar", "network": False},
    "near": {"family": "ee", "network": None, "networks": ["near"]},
    "both": {"family": "ee", "network": "1", "networks": ["near"]},
    "pm": {"family": "latent_ar", "network": True},
}


def run_of(name):
    return Run(*[*name.split("/"), "none", "none"][:3])


def dataset(logs=None, *, p=None, default_p=0.5, by_period=None, aic=None, ratios=None, failed=(), **info):
    """`logs` or `aic` by "model/weights/prior"; `p`, `by_period` and `ratios` by a pair of such names."""
    logs, aic = dict(sorted((logs or {}).items(), key=lambda item: item[1])), aic or {}

    def keys(name, prefix=""):
        return {prefix + key: value for key, value in run_of(name)._asdict().items()}

    def of_pair(values, a, b, default):
        return (values or {}).get((a, b), (values or {}).get((b, a), default))

    tables = {
        "runs": [
            keys(name)
            | {"family": MODELS[run_of(name).model]["family"], "converged": name not in failed, "n_obs": 100.0}
            | {"aic": aic.get(name, NAN), "warnings": "no optimum" * (name in failed), "n_forecasts": 50.0}
            | {"code": "not_converged" * (name in failed)}
            for name in dict.fromkeys([*logs, *aic, *failed])
        ],
        "scores": [keys(name) | {"n": 50.0, "logs": x, "rps": x / 2, "dss": x, "ses": x} for name, x in logs.items()],
        "comparisons": [
            {
                "score": score,
                **keys(a),
                **keys(b, "other_"),
                "difference": (logs[a] - logs[b]) * scale,
                "margin": 0.0392,
            }
            | {"p_value": of_pair(p, a, b, default_p), "p_value_by_period": of_pair(by_period, a, b, NAN)}
            for score, scale in (("logs", 1), ("rps", 0.5))
            for a, b in itertools.combinations(logs, 2)
        ],
        "likelihood_ratios": [
            keys(a) | keys(b, "null_") | {"statistic": 5.0, "df": 1.0, "p_value": value}
            for (a, b), value in (ratios or {}).items()
        ],
    }
    facts = {"name": "made", "title": None, "simulated": False, "units": 10, "periods": 30, "first": "0", "last": "29"}
    facts |= {"cases": 99, "missing": 0, "holdout": 5 if logs else 0, "notes": [], "warnings": []}
    facts["models"] = {
        name: {"networks": model.get("networks", []), "without_network": {"endemic": model.get("endemic")}}
        for name, model in MODELS.items()
    }
    return DatasetResults(facts | info, tables, {"models": MODELS})


def with_evidence(results, controls_gain=20.0, **schemes):
    """Each scheme has its p-values for `links` and perhaps `beyond_distance`, or the reason why it has none.

    A mapping has either by question.
    """
    tested = []
    for name, given in schemes.items():
        if isinstance(given, Obstacle):
            findings = [Finding.untested("links", given)]
        else:
            pairs = given.items() if isinstance(given, dict) else zip(("links", "beyond_distance"), given, strict=False)
            findings = [
                Finding.untested(question, p)
                if isinstance(p, Obstacle)
                else Finding(question, 0.1 / p, p, [0.0, 0.4, 1.5] * (question != "timing"), controls_gain)
                for question, p in pairs
            ]
        tested.append(Tested("net", name, "negbin; ar: 1; endemic: 1", findings))
    results.tables.update(evidence=rows_of(evidence_table(tested)), placebos=rows_of(placebo_table(tested)))
    return results


def squares(units):
    corner = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
    return {unit: [corner + divmod(k, 3)] for k, unit in enumerate(units)}


def write_study(folder, units=HOSTILE, periods=30, shapes=True):
    """A simulated dataset with hostile names, whose best run has every table. Returns the plot step's arguments."""
    name, rng, n = "made_simulated", np.random.default_rng(1), len(units)
    parts = {part: rng.gamma(2, 0.7, (periods, n)) for part in ("ar", "network", "endemic")}
    mean = sum(parts.values())
    counts = rng.poisson(mean).astype(float)
    counts[3, 0] = np.nan
    places = {axis: Column(rng.random((1, n))) for axis in ("x", "y")}
    panel = Panel(counts, units, Calendar(12, 12 * 2020, "month"), places, shapes=squares(units) if shapes else {})

    logs = {f"pm/{w}/{prior}": 1 + k / 10 + len(prior) / 99 for k, w in enumerate("ab") for prior in ("z", "tight")}
    results = dataset(
        logs | {"pm_local/none/z": 1.3},
        default_p=0.001,
        failed=["net/a"],
        name=name,
        title=" ".join(HOSTILE),
        simulated=True,
        units=n,
        notes=list(HOSTILE),
    )
    with_evidence(results, **{"a": (0.005, 0.3), HOSTILE[0]: (0.4, 1.0), "b": TOO_FEW})
    variants = {
        "a": {"sqrt": Finding("links", 18.0, 0.005), "reversed": Finding.untested("links", TOO_FEW)},
        HOSTILE[0]: {"": Finding.untested("links", Obstacle("too_large", HOSTILE[0]))},
    }
    results.tables["variants"] = rows_of(variant_table(variants))
    results.runs[run_of("net/a")]["warnings"] = HOSTILE[0]
    for table, rows in (results.tables | _dataset_tables(list(results.scores), units)).items():
        if rows:
            columns = table_from_rows(list(rows[0]), [tuple(row.values()) for row in rows])
            write_table(folder / "tables" / name / f"{table}.csv", columns, True)
    write_json(folder / "tables" / name / "dataset.json", results.info)
    for table, columns in (_run_tables(panel, parts) | _details(panel)).items():
        write_table(folder / "runs" / name / "pm/a/z" / f"{table}.csv", columns, True)
    config = {"seed": 1, "validation": None, "datasets": {name: results.config}}
    provenance = {"config": config, "inputs": {HOSTILE[0]: "0" * 64}, "versions": {"numpy": "2"}, "skipped": {}}
    write_json(folder / "provenance.json", provenance)
    return panel, *(folder / kind / name for kind in ("tables", "runs", "figures"))


def _dataset_tables(runs, units):
    def each(*rows):
        return [run._asdict() | row for run in runs for row in rows]

    names = ("lambda", "rho", f"weights.{HOSTILE[0]}")
    return {
        "estimates": each(*({"parameter": x, "estimate": 0.4, "se": 0.1, "lower": 0.2, "upper": 0.6} for x in names)),
        "calibration": each({"intercept": 0.6, "slope": 0.9, "statistic": 1.0, "p_value": 0.6}),
        "next": each(
            *({"unit": x, "step": 1, "probability": 0.1, "time": "2022-07", "last_case": ""} for x in units[1:])
        ),
        "pit": each({"lower": 0, "upper": 0.5, "height": 1.2}, {"lower": 0.5, "upper": 1, "height": 0.8}),
        "scores_by_count": each({"observed": "0", "n": 30, "logs": 0.5}, {"observed": "1-4", "n": 20, "logs": 2.0}),
        "stationarity": [
            {"weights": "a", "lambda": x, "rho_min": abs(x) - 1, "rho_max": 1 - abs(x)} for x in (-1, 0, 1)
        ],
    }


def _run_tables(panel, parts):
    n, mean = panel.n_units, sum(parts.values()).ravel()
    cells = {"time": np.repeat(panel.calendar.labels(0, panel.n_periods), n), "unit": np.resize(panel.units, mean.size)}
    cells |= {"observed": panel.counts.ravel(), "mean": mean}
    residual = (cells["observed"] - mean) / np.sqrt(mean)
    held = {key: values[-5 * n :] for key, values in (cells | {"sd": np.sqrt(mean)}).items()}
    levels = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99)
    ahead = [(step, unit, q, round(8 * q * step**0.5)) for step in (1, 2, 3) for unit in panel.units for q in levels]
    return {
        "fitted": cells | {part: values.ravel() for part, values in parts.items()} | {"residual": residual},
        "forecasts": held | {f"q{q}": np.round(2 * q * held["mean"]) for q in levels},
        "scores": held | {"dss": np.log(held["sd"]) + residual[-5 * n :] ** 2 / 2},
        "horizon": table_from_rows(["horizon", "location", "output_type_id", "value"], ahead),
    }


def _details(panel):
    units, time = np.array(panel.units), np.array(panel.calendar.labels(0, panel.n_periods))
    share, wave = np.linspace(0.1, 0.9, len(units)), 1 + np.sin(np.arange(len(time)) / 2) / 2
    pairs = {"source": units, "target": np.roll(units, 1)}
    seasons = [("endemic", unit, t, wave[t + k]) for k, unit in enumerate(units[:7]) for t in range(12)]
    densities = [(name, x, 1 - abs(x)) for name in ("lambda", *HOSTILE[:2]) for x in (-1, 0, 1)]
    band = {"time": time, "estimate": wave, "lower": wave / 2, "upper": 2 * wave}
    smooths = [("ar", "smooth(t)", t, label, 0.1 * t, -1, 4) for t, label in enumerate(time)]
    smooths += [("endemic", "smooth(rain)", x, "", x, x - 1, x + 1) for x in (0.5, 1.5)]
    tables = {
        "spectral_radius": {"time": time, "spectral_radius": wave},
        "units": {"unit": units, "reproduction_number": share},
        "links": pairs | {"weight": share, "cases": 9 * share, "share": share / share.sum()},
        "unit_links": pairs
        | {"weight": share, "cases": 9 * share, "share": share, "source_cases": 12 * share, "target_cases": 15 * share},
        "weights_by_distance": {"distance": share, "mean": share**-3, "lower": share**-3 / 2, "upper": 2 * share**-3},
        "seasonality": table_from_rows(["part", "unit", "t", "factor"], seasons),
        "local_reproduction": {"time": time, "scope": np.full(len(time), "units"), "unit": np.resize(units, len(time))}
        | dict.fromkeys(("cases", "estimate", "fitted"), wave),
        "lags": {"lag": np.arange(1, 4), "weight": np.array([0.6, 0.3, 0.1])},
        "random_effects": table_from_rows(
            ["part", "kind", "unit", "estimate"],
            [("ar", "iid", *pair) for pair in zip(units, share - 0.5, strict=True)],
        ),
        "marginals": table_from_rows(["parameter", "x", "density"], densities),
        "shares": table_from_rows(
            ["part", "estimate", "lower", "upper"], [("ar", 0.3, 0.2, 0.4), ("endemic", 0.7, 0.6, 0.8)]
        ),
        "transmission": {key: values[:7] for key, values in (pairs | {"estimate": share}).items()},
        "compartments": {"time": time, "S": 100 / wave, "I": wave},
        "risk": {"unit": units[1:], "probability": share[1:]},
        "undetected": {"unit": units, "probability": share, "state": np.resize(["at risk", "notified"], len(units))},
        "reproduction_number": {"part": np.full(len(time), "ar")} | band,
        "period_effects": {"part": np.full(len(time), "endemic")} | band,
        "smooths": table_from_rows(["part", "term", "x", "time", "estimate", "lower", "upper"], smooths),
        "changepoint": table_from_rows(
            ["part", "found", "time", "lower", "upper", "p_value"], [("ar", True, *time[[9, 7, 12]], 0.01)]
        ),
    }
    return {f"details/{name}": table for name, table in tables.items()}
