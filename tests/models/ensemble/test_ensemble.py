"""Ensembles, against their members, on simulated counts."""

import numpy as np
import pytest
from epidemics import epidemic, one_way_links, weekly
from helpers import make_model, stored
from pydantic import ValidationError
from scipy import stats
from studies import read, succeed, write_study

from netspread.config.study import Dataset
from netspread.models.ensemble.model import quantile_averaged_paths
from netspread.study.fingerprint import family_modules

W = one_way_links(5)
PANEL = weekly(epidemic(40, 5, own=0.4, rate=0.1, w=W, size=5), W)
LOCAL = {"family": "endemic_epidemic", "endemic": "1"}
LINKED = {"family": "endemic_epidemic", "distribution": "negbin", "ar": "1", "network": "1", "endemic": "1"}
MEMBERS = [{"model": LOCAL}, {"model": LINKED, "weights": "trade"}]


def test_the_one_step_forecast_is_the_even_mixture():
    model = make_model(PANEL, family="ensemble", members=MEMBERS)
    forecast = model.forecast(stored(model.fit(30)), 30)
    members = [make_model(PANEL, **LOCAL), make_model(PANEL, "trade", **LINKED)]
    each = [np.exp(member.forecast(member.fit(30), 30).log_pmf(PANEL.counts[30])) for member in members]
    assert np.exp(forecast.log_pmf(PANEL.counts[30])) == pytest.approx(np.mean(each, axis=0))


def test_averaged_quantiles_keep_the_dependence_between_units():
    rng = np.random.default_rng(1)
    shared = rng.standard_normal((2, 20_000, 1, 1))
    low, high = (
        np.round(centre + sd * (0.8 * z + 0.6 * rng.standard_normal((20_000, 1, 2))))
        for centre, sd, z in zip((1000, 1000), (50, 150), shared, strict=True)
    )
    paths = quantile_averaged_paths([low, high], rng)[:, 0]
    levels = [0.025, 0.25, 0.5, 0.975]
    assert np.quantile(paths[:, 0], levels) == pytest.approx(stats.norm.ppf(levels, 1000, 100), abs=5)
    assert np.corrcoef(paths.T)[0, 1] == pytest.approx(0.64, abs=0.05)


@pytest.mark.parametrize(("combine", "between"), [("quantiles", 1.0), ("pool", 0.0)])
def test_members_that_disagree(combine, between):
    counts = np.vstack([np.full((38, 1), 1000.0), [[2000], [2000]]])
    members = [{"model": LOCAL}, {"model": {"family": "endemic_epidemic", "ar": "1"}}]
    model = make_model(weekly(counts), family="ensemble", members=members, combine=combine)
    paths = model.simulate(model.fit(40), range(40, 41), 1001, np.random.default_rng(1))
    assert paths.shape == (1001, 1, 1)
    assert np.mean((paths > 1400) & (paths < 1700)) == pytest.approx(between, abs=0.02)


def dataset(members, **models):
    models = {"local": LOCAL, "linked": LINKED, "both": {"family": "ensemble", "members": members}, **models}
    return Dataset.model_validate({"counts": "c.csv", "weights": {"a": "trade", "b": "1"}, "models": models})


@pytest.mark.parametrize(
    ("members", "names"),
    [(["local", "linked/b"], ["local", "linked/b"]), (["linked"], ["linked/a", "linked/b"])],
)
def test_names_stand_for_runs(members, names):
    spec = dataset(members).models["both"]
    assert [member.name for member in spec.members] == names
    assert spec.members[-1].weights.expression == "1"
    assert spec.members[0].model.model_class.partition(":")[0] in family_modules(spec)


@pytest.mark.parametrize(
    ("members", "models", "message"),
    [
        (["local", "linkd"], {}, "did you mean 'linked'"),
        (["local", "both"], {}, "ensembles aside"),
        (["local"], {}, "at least 2"),
        (["linked", "linked/a"], {}, "listed twice"),
        (["local", "odd"], {"odd": LOCAL | {"endemik": "1"}}, "unknown key 'endemik'"),
        (["local", "farms"], {"farms": {"family": "point_si"}}, "cannot be mixed"),
    ],
)
def test_wrong_members_are_named(members, models, message):
    with pytest.raises(ValidationError, match=message):
        dataset(members, **models)


def test_an_ensemble_and_the_preset_are_ranked_in_a_study(tmp_path):
    config = """
datasets:
  farms:
    counts: farms.csv
    holdout: 2
    evidence: false
    backtest: {steps: 2, start: 28}
    networks: {adjacency: {file: adjacency.csv, directed: false}}
    weights: {near: adjacency}
    models:
      local: {family: endemic_epidemic, ar: "1", endemic: "1"}
      linked: {family: endemic_epidemic, ar: "1", network: "1", endemic: "1"}
      both: {family: ensemble, members: [local, linked]}
      ready: {preset: forecast, refit: once}
"""
    succeed(write_study(tmp_path, config), "netspread", "run", "--cores", "1", "tables")
    scores = read(tmp_path / "results/tables/farms/scores.csv").set_index("model")
    assert scores["weights"].to_dict() == {"local": "none", "linked": "near", "both": "none", "ready": "near"}
    # By Jensen's inequality, a pool scores better than its members do on average.
    assert scores.loc["both", "logs"] < scores.loc[["local", "linked"], "logs"].mean()
