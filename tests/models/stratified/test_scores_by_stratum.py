"""The files of forecasts and scores by stratum, from the forecasts that the step `predict` keeps."""

import numpy as np
import pytest
from helpers import make_model, panel_of
from scipy import stats
from studies import read

from netspread.data.panel import Strata
from netspread.models.forecasting import rolling_forecasts
from netspread.models.tables import cell_columns
from netspread.results.arrays import write_arrays
from netspread.steps import Given, score_strata

POPULATION = np.array([[1.0, 20], [300, 5], [60, 100]])


def written(folder, by_stratum):
    """The tables for the last two of ten periods, from an endemic rate in proportion to the population."""
    counts = 1.0 * np.random.default_rng(1).poisson(POPULATION, (10, 3, 2))
    panel = panel_of(counts.sum(axis=2), strata=Strata(("a", "b"), by_stratum(counts), POPULATION, None))
    model = make_model(panel, family="stratified", endemic="1")
    made = rolling_forecasts(model, range(8, 10), "once", by_stratum=True)
    files = {name: folder / name for name in ("predictive", "forecasts", "scores")}
    totals = cell_columns(panel, made.period, made.unit), made.predictive, panel.counts[made.period, made.unit]
    write_arrays(files["predictive"], (*totals, made.strata))
    score_strata.main(Given({"simulated": False}), **files)
    return panel, read(files["forecasts"]), read(files["scores"])


def test_each_row_has_the_count_the_forecast_and_the_score_of_its_own_stratum(tmp_path):
    panel, forecasts, scores = written(tmp_path, lambda counts: counts)
    counts = panel.strata.counts
    assert len(forecasts.drop_duplicates(["time", "unit", "stratum"])) == len(scores) == 12
    for table in (forecasts, scores):
        period = table["time"].map({panel.calendar.label(t): t for t in (8, 9)})
        unit, stratum = table["unit"].map(panel.units.index), table["stratum"].map("ab".index)
        assert table["observed"].tolist() == counts[period, unit, stratum].tolist()
    mean = POPULATION[unit, stratum] * counts[1:8].sum() / (7 * POPULATION.sum())
    assert forecasts["mean"].to_numpy() == pytest.approx(mean, rel=1e-5)
    assert scores["logs"].to_numpy() == pytest.approx(-stats.poisson.logpmf(scores["observed"], mean), rel=0.05)


def test_where_only_totals_are_counted_the_tables_have_columns_and_no_rows(tmp_path):
    _, forecasts, scores = written(tmp_path, lambda counts: counts * np.nan)
    assert forecasts.empty
    assert scores.empty
    assert {"stratum", "mean"} <= set(forecasts)
