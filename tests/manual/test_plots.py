import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netspread
from netspread import InputError
from netspread.notebook.timeline import axis_positions

pytestmark = pytest.mark.usefixtures("figures")
UNITS = ["01", "$_$"]


@pytest.fixture(scope="module")
def counts():
    """Simulated, over periods numbered from 1, which sort otherwise as text. One count is a spike."""
    counts = np.random.default_rng(4).poisson([5, 20], (30, 2)).astype(float)
    counts[27, 0] = 25
    counts[10, 1] = np.nan
    return counts


@pytest.fixture(scope="module")
def panel(counts):
    frame = pd.DataFrame({"time": np.arange(1, 31).repeat(2), "unit": UNITS * 30, "count": counts.ravel()})
    return netspread.panel_from_frames({"frame": frame, "empty": "missing"})


@pytest.fixture(scope="module")
def constant(panel):
    return netspread.fit(panel, {"family": "endemic_epidemic", "endemic": "0 + unit"})


def drawn(axes, label):
    (line,) = (line for line in axes.lines if line.get_label() == label)
    return line.get_ydata()


def band(axes, label):
    (area,) = (area for area in axes.collections if area.get_label() == label)
    return np.concatenate([path.vertices for path in area.get_paths()])


def test_a_fit_shows_the_units_own_counts_and_mean(constant, counts):
    for k, unit in enumerate(UNITS):
        axes = netspread.plot_fit(constant.fitted.sample(frac=1, random_state=1), unit)
        np.testing.assert_array_equal(drawn(axes, "observed"), counts[1:, k])
        assert np.nanmax(drawn(axes, "fitted mean")) == pytest.approx(np.nanmean(counts[1:, k]), rel=1e-5)
    axes.figure.canvas.draw()


def test_a_total_leaves_out_the_mean_of_a_missing_count(constant, counts):
    table = constant.fitted
    table = table[(table["time"] != "11") | (table["unit"] == "01")]
    unseen = pd.DataFrame({"time": ["11"], "unit": UNITS[1], "observed": np.nan, "mean": 20.0})
    axes = netspread.plot_fit(pd.concat([table, unseen]))
    np.testing.assert_array_equal(drawn(axes, "observed"), np.nansum(counts[1:], axis=1))
    assert drawn(axes, "fitted mean").min() == pytest.approx(counts[1:, 0].mean(), rel=1e-5)


def test_parts_are_stacked_only_if_they_add_up():
    table = pd.DataFrame({"time": [1, 2], "unit": "a", "observed": 3, "mean": 6.0, "ar": 1.0, "endemic": 2.0})
    assert not netspread.plot_fit(table).collections
    axes = netspread.plot_fit(table.assign(**{"network.trade": 3.0}))
    assert [set(area.get_paths()[0].vertices[:, 1]) for area in axes.collections] == [{0, 2}, {2, 3}, {3, 6}]


def test_a_forecast_has_poissons_intervals_and_marks_the_spike(constant, panel, counts):
    axes = netspread.plot_forecast(constant.forecast(5, "once"), "01", past=panel)
    for level in (50, 80, 95):
        expected = stats.poisson.interval(level / 100, counts[1:25, 0].mean())
        assert set(band(axes, f"{level}% interval")[:, 1]) == set(expected)
    assert list(drawn(axes, "alarm")) == [25]
    np.testing.assert_array_equal(drawn(axes, "observed"), counts[-17:, 0])
    assert "In-sample" in netspread.plot_forecast(constant.in_sample(5), "01").get_title("left")


def test_a_horizon_follows_the_last_count(constant, panel, counts):
    axes = netspread.plot_forecast(constant.horizon(3), UNITS[1], past=panel)
    np.testing.assert_array_equal(drawn(axes, "observed")[:12], counts[-12:, 1])
    x, y = band(axes, "95% interval").T
    assert (x.min(), x.max()) == (11.5, 14.5)
    assert (y.min(), y.max()) == pytest.approx(stats.poisson.interval(0.95, np.nanmean(counts[1:, 1])), abs=1)


def test_what_cannot_be_drawn_is_refused(constant, panel):
    forecast, horizon = constant.forecast(2, "once"), constant.horizon(1)
    for call, message in [
        (lambda: netspread.plot_forecast(forecast), "unit: choose from"),
        (lambda: netspread.plot_fit(constant, 1), "did you mean '01'"),
        (lambda: netspread.plot_forecast(constant, "01"), "Fitted has no table 'forecasts'"),
        (lambda: netspread.plot_fit(constant.estimates), "lacks time"),
        (lambda: netspread.plot_forecast(horizon[:0], "01"), "no rows"),
        (lambda: netspread.plot_forecast(pd.concat([horizon] * 2), "01"), "one run or stratum"),
        (lambda: netspread.plot_forecast(horizon.assign(time="40"), "01", past=panel), "do not lead up"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize(
    "labels",
    [
        "8 9 10 12",
        "2019 2020 2021 2023",
        "2020-W52 2020-W53 2021-W01 2021-W03",
        "2020-W51 2020-W52 2021-W01 2021-W03",
        "2020-W48 2020-W50 2020-W52 2021-W01 2021-W05",
        "2020-11 2020-12 2021-01 2021-03",
        "2020-Q3 2020-Q4 2021-Q1 2021-Q3",
        "2020-02-22 2020-02-29 2020-03-07 2020-03-21",
    ],
)
def test_a_period_without_rows_leaves_a_gap(labels):
    found = axis_positions(reversed(labels.split()))
    assert list(found) == labels.split()
    assert list(np.diff(list(found.values()))[-3:]) == [1, 1, 2]
