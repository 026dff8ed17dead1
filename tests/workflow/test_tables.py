"""Result files, and the comparison of runs against direct calculation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from netspread.data.calendar import Calendar
from netspread.distributions.predictive import Predictive
from netspread.evaluation.comparison import Comparison, likelihood_ratios
from netspread.evaluation.paired_tests import over_periods
from netspread.evaluation.scores import scored_cells
from netspread.results.files import read_table, replacing, write_table


@pytest.mark.parametrize("name", ['a,"b"\nc', "a\rb", "", "nan"])
def test_a_table_reads_back_as_written(tmp_path, name):
    table = {
        "unit": np.array(["=SUM(A1)", "'=x", "007", "NA", name, "-3"]),
        "mean": np.array([-1.5, np.nan, np.inf, 1e-300, 0.0, 123456789012.0]),
        "alarm": np.arange(6) > 3,
    }
    write_table(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=SUM(A1),-1.5,False"
    np.testing.assert_equal(read_table(tmp_path / "t.csv"), table)
    assert pd.read_csv(tmp_path / "t.csv", keep_default_na=False).unit[4] == name


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "t.csv") as temporary:
        temporary.write_text("half")
        temporary.write_text(str(1 / 0))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_runs_are_compared_on_the_cells_that_all_forecast():
    rng = np.random.default_rng(4)
    time, unit = np.indices((12, 5)).reshape(2, -1).astype(str)
    observed = rng.poisson(3, 60).astype(float)
    cells, order = {"time": time, "unit": unit}, rng.permutation(55)
    good = scored_cells(cells, Predictive.single(np.full(60, 3.0)), observed)
    poor = scored_cells(cells, Predictive.single(np.full(60, 5.0)), observed)
    comparison = Comparison({("poor",): {k: v[order] for k, v in poor.items()}, ("good",): good}, ["model"], 1)
    tables = {name: pd.DataFrame(table) for name, table in comparison.tables().items()}

    logs = {mean: -stats.poisson.logpmf(observed[:55], mean) for mean in (3, 5)}
    assert (comparison.left_out, list(tables["scores"].model)) == (5, ["good", "poor"])
    assert list(tables["scores"].logs) == pytest.approx([logs[3].mean(), logs[5].mean()])
    assert tables["scores"].coverage_90[0] == pytest.approx(np.mean(observed[:55] <= stats.poisson.ppf(0.9, 3)))
    test, by_period = tables["comparisons"].set_index("score").loc["logs"], (logs[3] - logs[5]).reshape(11, 5).mean(1)
    in_order = over_periods(by_period[:, None], np.ones(11))
    assert test.difference == pytest.approx(by_period.mean())
    assert (test.se, test.p_value_by_period) == pytest.approx((in_order.se[0], in_order.p_value[0]))
    assert test.margin == pytest.approx(in_order.margin[0])
    split = tables["scores_by_count"].query("model == 'good'").set_index("observed")
    assert split.n.sum() == 55
    assert split.logs["2"] == pytest.approx(-stats.poisson.logpmf(2, 3))


def scored(labels, *means):
    """A table of scores for each constant mean, on the same rising counts of one unit."""
    observed = 1.0 * np.random.default_rng(2).poisson(np.linspace(2, 6, len(labels)))
    cells = {"time": np.array(labels), "unit": np.full(len(labels), "a")}
    return [scored_cells(cells, Predictive.single(np.full(len(labels), mean)), observed) for mean in means]


def compared(*tables):
    comparison = Comparison({(f"run{k}",): table for k, table in enumerate(tables)}, ["model"], 1)
    return {name: pd.DataFrame(table) for name, table in comparison.tables().items()}


@pytest.mark.parametrize(
    "calendar",
    [
        Calendar(first=-12),
        Calendar(52, 52 * 10 - 9, "52"),
        Calendar(4, 12 * 2020, "month", 3),
        Calendar(365, 18_250, "day"),
    ],
    ids=lambda calendar: calendar.label(0),
)
def test_periods_keep_their_time_order_when_a_run_lacks_one(calendar):
    good, poor = scored(calendar.labels(0, 30), 4.0, 7.0)
    kept = np.delete(np.arange(30), 7)
    shuffled = {name: values[np.random.default_rng(1).permutation(kept)] for name, values in poor.items()}
    test = compared(shuffled, good)["comparisons"].set_index("score").loc["logs"]
    assert test.se == pytest.approx(over_periods((good["logs"] - poor["logs"])[kept, None], np.ones(29)).se[0])


@pytest.mark.parametrize("periods", [7, 40])
@pytest.mark.parametrize("gap", [0, 1e-10])
def test_runs_that_differ_by_rounding_tie(periods, gap):
    tests = compared(*scored(Calendar().labels(0, periods), 0.5, 0.5 + gap))["comparisons"]
    assert (tests.p_value == 1).all()
    assert (tests.p_value_by_period == 1).all() if periods >= 8 else tests.p_value_by_period.isna().all()
    assert (tests.margin >= tests.difference.abs()).all()


def test_a_third_run_changes_no_test():
    tables = scored(Calendar().labels(0, 30), 4.0, 5.0, 4.2, 0.0)
    among = compared(*tables)["comparisons"].query("model == 'run0' and other_model == 'run1'")
    pd.testing.assert_frame_equal(among.reset_index(drop=True), compared(*tables[:2])["comparisons"], rtol=1e-12)


def test_few_periods_have_the_t_interval_over_cells():
    good, poor = scored(Calendar().labels(0, 7), 4.0, 7.0)
    test = compared(good, poor)["comparisons"].set_index("score").loc["logs"]
    interval = stats.ttest_rel(good["logs"], poor["logs"]).confidence_interval()
    assert (test.difference - test.margin, test.difference + test.margin) == pytest.approx(interval)


def test_scores_without_null_moments_have_no_calibration_tests():
    new, old = scored(Calendar().labels(0, 10), 4.0, 7.0)
    table = compared(new, {name: values for name, values in old.items() if "null" not in name})["calibration"]
    assert list(table)[:5] == ["model", "intercept", "slope", "statistic", "p_value"]
    assert table.loc[0, "logs_z":].notna().all()
    assert table.loc[1, "logs_z":"logs_pooled_skewness"].isna().all()


def test_only_nested_fits_to_the_same_cells_are_tested():
    def fit(terms, loglik, n_obs=50):
        return {"converged": True, "terms": list(terms), "n_parameters": len(terms), "loglik": loglik, "n_obs": n_obs}

    fits = {("a",): fit("a", -10), ("ab",): fit("ab", -8), ("cde",): fit("cde", -1), ("short",): fit("abc", -2, 49)}
    table = likelihood_ratios(fits, ["model"])
    assert (list(table["model"]), list(table["null_model"])) == (["ab"], ["a"])
    assert table["p_value"] == pytest.approx(stats.chi2.sf(4, 1))


@pytest.mark.parametrize("odd", [1.5, np.nan, np.inf])
@pytest.mark.parametrize("name", ["", "nan", "1.10"])
def test_a_large_table_reads_back_as_it_was_written(tmp_path, odd, name):
    numbers = [odd, 0.25, -3e-9, 7]
    columns = {"mean": numbers, "unit": ["03401", " # Zürich ", "NA", name], "alarm": [False, True, True, False]}
    table = {key: np.tile(values, 8_000) for key, values in (columns | {"sd": numbers, "se": numbers}).items()}
    write_table(tmp_path / "large.csv", table, False)
    found = read_table(tmp_path / "large.csv")
    assert list(found) == list(table)
    for key, values in table.items():
        np.testing.assert_array_equal(found[key], values, strict=True)
