"""Scores, the baseline and the ranking: against scoringrules, the hub's own numbers and simulated truth."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scoringrules
from hubs import FLUSIGHT, MODEL, UNITS, day, long, needs_flusight, simulated_counts
from scipy.stats import norm, poisson

import netspread
from netspread import InputError, panel_from_frames
from netspread.evaluation.intervals import interval_scores
from netspread.models.endemic_epidemic.maximum_likelihood.model import MaximumLikelihoodModel
from netspread.models.paths import HUB_LEVELS

COUNTS = simulated_counts()
LEVELS = np.array(HUB_LEVELS)


@pytest.fixture(scope="module")
def fitted():
    return netspread.fit(panel_from_frames(long(COUNTS), UNITS), MODEL)


@pytest.fixture(scope="module")
def made(fitted):
    return fitted.backtest(2, day(30), day(35))


def overall(tables, scope="units"):
    return tables["summary"].query("step == 'all' and scope == @scope").set_index("model")


def test_scores_agree_with_scoringrules():
    rng = np.random.default_rng(1)
    quantiles, observed = np.sort(rng.gamma(2, 10, (300, 23))), 1.0 * rng.poisson(rng.gamma(1, 30, 300))
    scores = interval_scores(quantiles, HUB_LEVELS, observed)
    for name, scale in (("wis", np.asarray), ("wis_log", np.log1p)):
        expected = scoringrules.crps_quantile(scale(observed), scale(quantiles), LEVELS, backend="numpy")
        assert scores[name] == pytest.approx(expected)
    # A count at the median pays for the widths alone.
    widths = scoringrules.crps_quantile(quantiles[:, 11], quantiles, LEVELS, backend="numpy")
    assert scores["dispersion"] == pytest.approx(widths)
    assert np.array_equal(scores["overprediction"] > 0, observed < quantiles[:, 11])
    assert np.array_equal(scores["underprediction"] > 0, observed > quantiles[:, 11])


def test_intervals_of_independent_counts_are_the_true_ones_for_units_and_total():
    counts = np.random.default_rng(2).poisson(400, (50, 3))
    fitted = netspread.fit(panel_from_frames(long(counts)), {"family": "endemic_epidemic", "endemic": "1"})
    quantiles = fitted.backtest(1, day(48)).forecasts.groupby("scope")[["q0.025", "q0.975"]].mean()
    for scope, mean in (("units", 400), ("total", 1200)):
        assert np.ptp(quantiles.loc[scope].to_numpy()) == pytest.approx(
            np.ptp(poisson.ppf([0.025, 0.975], mean)), rel=0.06
        )


def test_on_a_random_walk_the_flat_line_is_the_ideal_forecast():
    steps = np.random.default_rng(3).normal(0, 100, (120, 20))
    counts = pd.DataFrame((10_000 + steps.cumsum(axis=0)).round()).rename_axis("time").add_prefix("u")
    panel = panel_from_frames({"frame": counts, "layout": "wide"})
    tables = netspread.compare_backtests({"walk": netspread.fit(panel, MODEL).backtest(3)})
    flat = tables["summary"].query("kind == 'baseline' and scope == 'units'").set_index("step")["wis"]
    for step in (1, 2, 3):
        ideal = panel.counts[89:-step, :, None] + 100 * step**0.5 * norm.ppf(LEVELS)
        expected = interval_scores(ideal, HUB_LEVELS, panel.counts[89 + step :])["wis"].mean()
        assert flat[str(step)] == pytest.approx(expected, rel=0.02)
    assert overall(tables).loc["walk", "relative_wis"] > 0.98
    assert overall(tables)["coverage_95"].to_numpy() == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("failing", [{32}, {30, 31, 32, 33}])
def test_a_failed_origin_is_named_and_gives_no_advantage(monkeypatch, fitted, made, failing):
    fit = MaximumLikelihoodModel.fit
    monkeypatch.setattr(
        MaximumLikelihoodModel, "fit", lambda self, n, start: replace(fit(self, n, start), converged=n not in failing)
    )
    with pytest.warns(UserWarning, match=day(32)):
        patchy = fitted.backtest(2, day(30), day(35))
    assert set(patchy.failed) == set(map(day, failing))
    with pytest.warns(UserWarning, match="patchy") as caught:
        table = overall(netspread.compare_backtests({"whole": made, "patchy": patchy}))
    if len(failing) == 1:
        assert "30 of 36 cells" in str(caught[0].message)
        assert set(table["n"]) == {30}
        assert table.loc["patchy", "wis"] == pytest.approx(table.loc["whole", "wis"], rel=0.01)
    else:
        assert table.index[-1] == "patchy"
        assert table.loc[["whole", "patchy"], ["ranked", "n"]].to_numpy().tolist() == [[True, 36], [False, 12]]


def as_hub(made):
    rows = made.forecasts.melt(list(made.forecasts)[:6], var_name="level")
    codes = dict(zip(UNITS["unit"], UNITS["code"], strict=True)) | {"total": "US"}
    return pd.DataFrame(
        {
            "reference_date": rows["origin"],
            "target": "cases",
            "horizon": rows["step"] - 1,
            "target_end_date": rows["time"],
            "location": rows["unit"].map(codes),
            "output_type": "quantile",
            "output_type_id": rows["level"].str[1:].astype(float),
            "value": rows["value"],
        }
    )


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_our_forecasts_in_a_hubs_folder_score_as_ours(tmp_path, made, ending):
    if ending == "parquet":
        pytest.importorskip("pyarrow")
    (tmp_path / "team-twin").mkdir()
    (tmp_path / "README.md").write_text("no forecast")
    for date, rows in as_hub(made).groupby("reference_date"):
        getattr(rows, f"to_{ending}")(tmp_path / "team-twin" / f"{date}-team-twin.{ending}", index=False)
    tables = netspread.compare_backtests({"ours": made}, tmp_path, location="code", total="US")
    for scope in ("units", "total"):
        assert overall(tables, scope).loc["team-twin", "wis"] == overall(tables, scope).loc["ours", "wis"]


def test_forecasts_that_are_left_out_are_warned_of_and_other_notes_are_not(made):
    rows = as_hub(made)[1:].assign(model_id="twin")
    with pytest.warns(UserWarning) as caught:
        netspread.compare_backtests({"ours": made}, rows, location="code")
    notes = [str(each.message) for each in caught if str(each.message).startswith("others:")]
    assert len(notes) == 2
    assert "no unit: US" in notes[0]
    assert "1 forecasts of twin" in notes[1]


def test_a_hub_that_counts_horizons_from_one(made):
    rows = as_hub(made).eval("horizon = horizon + 1").assign(model_id="twin")
    with pytest.raises(InputError, match="first_horizon"):
        netspread.compare_backtests({"ours": made}, rows, location="code", total="US")
    table = overall(netspread.compare_backtests({"ours": made}, rows, location="code", total="US", first_horizon=1))
    assert table.loc["twin", "wis"] == table.loc["ours", "wis"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: pd.concat([rows, rows[:1]]), "second value"),
        (lambda rows: rows.assign(value=1000 - rows["value"]), "fall as the level rises"),
        (lambda rows: rows.assign(value=rows["value"].mask(rows.index == 7)), "row 7"),
        (lambda rows: pd.concat([rows, rows.assign(target="deaths")]), "several targets"),
        (lambda rows: rows.assign(target_end_date=day(31, 1)), "no period of the counts ends"),
        (lambda rows: rows.query("output_type_id != 0.01"), "all 23 levels"),
        (lambda rows: rows.replace({"location": {"10": "11"}}), "not the sum of these units"),
    ],
)
def test_faults_in_others_forecasts(made, change, message):
    with pytest.raises(InputError, match=message):
        netspread.compare_backtests({"ours": made}, change(as_hub(made)), location="code", total="US")


def test_exploding_paths_are_warned_of_and_steady_ones_not(fitted):
    growing = np.random.default_rng(4).poisson(5 * 1.6 ** np.arange(12)[:, None], (12, 3))
    exploding = netspread.fit(panel_from_frames({"frame": long(growing), "cumulative": False}), MODEL)
    with pytest.warns(UserWarning, match="past the end of the data, paths explode in a, b, c"):
        exploding.horizon(4)
    with pytest.warns(UserWarning, match=f"{day(10)}.*paths explode"):
        assert exploding.backtest(4, day(10)).warnings
    with warnings.catch_warnings(action="error"):
        fitted.horizon(4)
        fitted.backtest(4, day(38))


@needs_flusight
def test_the_hubs_own_scores_and_baseline():
    vintages = pd.read_csv(FLUSIGHT / "vintages.csv.gz").query("'2023-12-30' <= reference_date <= '2024-01-13'")
    panel = panel_from_frames(vintages, pd.read_csv(FLUSIGHT / "units.csv"))
    truth = panel_from_frames(pd.read_csv(FLUSIGHT / "counts.csv"))
    made = netspread.fit(panel, MODEL).backtest(4, "2024-01-06", "2024-01-06", truth=truth)
    others = [FLUSIGHT / f"samples/2024-01-06-FluSight-{name}.csv" for name in ("baseline", "ensemble")]
    tables = netspread.compare_backtests({"ours": made}, others, location="fips", total="US")
    hub = (
        pd.read_csv(FLUSIGHT / "hub_scores.csv.gz")
        .eval("step = horizon + 1")
        .rename(columns={"reference_date": "origin"})
    )
    both = tables["scores"].merge(hub, on=["model", "origin", "step", "unit"], suffixes=("", "_hub"))
    assert len(both) == 2 * 4 * 52
    assert both["wis"].to_numpy() == pytest.approx(both["wis_hub"], abs=5.1e-4)
    assert both["wis_log"].to_numpy() == pytest.approx(both["wis_log_hub"], abs=5.1e-6)
    assert np.array_equal(both[["coverage_50", "coverage_95"]], both[["covered_50", "covered_95"]])
    by_step = tables["summary"].query("model == 'FluSight-baseline' and scope == 'units'")
    assert by_step["relative_wis"].to_numpy() == pytest.approx(1, abs=0.02)
