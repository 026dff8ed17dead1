"""Figures by name, for print and for several runs."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.text import Text
from report.made_results import dataset, run_of

from netspread.data.panel import Panel
from netspread.errors import InputError
from netspread.report.figures import canvas, fits
from netspread.report.figures.catalogue import named_figure
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.report.figures.order import natural_order
from netspread.results.dataset import RunResults

RUNS = {"net/trade": 1.0, "pm/trade/a": 1.1, "pm/trade/b": 1.2}


def data_of(units=("$x$", "<b>&"), **facts):
    return FigureData(Panel(np.ones((3, len(units))), units), dataset(RUNS, **facts))


def view_of(figure_data, run, details=None, **tables):
    return RunData(figure_data, RunResults(run_of(run), tables, details or {}))


def texts(chart):
    return [text.get_text() for text in chart.figure.findobj(Text)]


@pytest.mark.parametrize("file_format", ["png", "pdf", "svg"])
def test_a_figure_is_the_same_bytes_on_another_day(file_format, monkeypatch):
    files = []
    for seconds in ("0", "1000000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", seconds)
        files.append(canvas.as_bytes(named_figure("counts_by_unit", data_of(), width=85), file_format))
    assert files[0] == files[1]


@pytest.mark.parametrize(("width", "heading"), [(85, False), (85, True), (175, False)])
def test_a_printed_figure_has_its_width_legible_names_and_the_word_simulated(width, heading):
    chart = named_figure("counts_by_unit", data_of(simulated=True), width=width, heading=heading)
    svg = ElementTree.fromstring(canvas.as_bytes(chart, "svg"))
    assert float(svg.get("width").removesuffix("pt")) == pytest.approx(width / 25.4 * 72)
    written = list(svg.iterfind(".//{*}text"))
    assert {"$x$", "<b>&", "SIMULATED DATA"} <= {text.text for text in written}
    assert (chart.title in {text.text for text in written}) == heading
    assert min(float(re.search(r"([\d.]+)px", text.get("style"))[1]) for text in written) >= 6.7


@pytest.mark.parametrize(
    "names",
    [
        ("under1", "1to5", "5to20", "over20"),
        ("<1", "1-4", "5-14", "15-64", "65+"),
        ("age <5", "age 5-9", "age 10-14", "age >=15"),
        ("Dover", "unit 2", "unit 10"),
    ],
)
def test_ages_and_numbers_stand_in_their_own_order(names):
    by_name = sorted(names)
    assert tuple(by_name[k] for k in natural_order(by_name)) == names


def test_fifteen_units_all_get_a_panel():
    units = [f"d{k}" for k in range(15)]
    chart = named_figure("counts_by_unit", data_of(tuple(sorted(units))))
    assert [axes.get_title("left") for axes in chart.figure.axes] == units


def test_the_smooth_is_weighted_least_squares_at_each_period():
    values = np.random.default_rng(1).normal(size=(41, 3))
    values[7], values[20, 0] = np.nan, np.nan
    period, unit = np.nonzero(np.isfinite(values))
    smooth = fits.smooth(values)
    for t in (0, 8, 20, 40):
        roots = np.exp(-(((period - t) / 4) ** 2) / 4)
        assert smooth[t] == pytest.approx(np.polyfit(period - t, values[period, unit], 1, w=roots)[1])
    assert np.isnan(smooth[7])


def test_the_score_regression_shows_its_own_test_and_the_least_score():
    figure_data = data_of()
    test = run_of("net/trade")._asdict() | {"intercept": 0.7, "slope": 0.6, "p_value": 0.384}
    figure_data.results.tables["calibration"] = [test | {"logs_pooled_z": 0.7, "logs_pooled_p_value": 0.47}]
    view = view_of(figure_data, "net/trade", scores={"sd": np.exp([1.0, 2.0]), "dss": np.array([1.5, 3.0])})
    chart = named_figure("score_regression", figure_data, [view])
    assert "intercept 0.70, slope 0.60, p = 0.384" in texts(chart)
    assert "0.47" not in chart.caption
    np.testing.assert_allclose(chart.figure.axes[0].lines[-1].get_xydata(), [[1, 1], [2, 2]])


def test_overlaid_fits_are_summed_over_the_same_cells():
    figure_data = data_of(("a", "b"))
    cells = {"time": np.repeat(figure_data.panel.calendar.labels(1, 3), 2), "unit": np.tile(["a", "b"], 2)}
    means = {"net/trade": [1, 2, 3, np.nan], "pm/trade/a": [10.0, 20, 30, 40]}
    views = [view_of(figure_data, run, fitted=cells | {"mean": np.array(mean)}) for run, mean in means.items()]
    chart = named_figure("fit", figure_data, views, labels=["H³", "PM"])
    assert [line.get_ydata()[1:].tolist() for line in chart.figure.axes[0].lines] == [[2, 1], [3, 3], [30, 30]]
    assert {"H³", "PM"} <= set(texts(chart))


def test_densities_under_several_priors_share_the_chosen_panels():
    figure_data = data_of()
    grid = {"parameter": np.repeat(["sd", "lambda"], 2), "x": np.tile([0.0, 1], 2)}
    views = [
        view_of(figure_data, run, {"marginals": grid | {"density": np.array([9, 9, k, k])}})
        for k, run in enumerate(("pm/trade/a", "pm/trade/b"), 1)
    ]
    (axes,) = named_figure("marginals", figure_data, views, parameters=["lambda"]).figure.axes
    assert axes.get_title("left").startswith("latent λ")
    assert [line.get_ydata()[0] for line in axes.lines] == [1, 2]


def test_what_cannot_be_drawn_is_refused_by_name():
    with pytest.raises(InputError, match="no figure 'fitt'"):
        named_figure("fitt", data_of())
    with pytest.raises(InputError, match="'residuals' cannot show 0 runs"):
        named_figure("residuals", data_of())
