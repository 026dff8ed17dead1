"""The figures and the plot step."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from report.made_results import HOSTILE, OF_A_STUDY, dataset, squares, write_study

from netspread.data.calendar import Calendar
from netspread.data.panel import Panel
from netspread.report.figures import backtest, canvas, catalogue, curves, fits, ranking
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.report.figures.maps import Layer, geography_of
from netspread.results.dataset import Run, RunResults
from netspread.results.files import read_json
from netspread.results.forecast_tables import BACKTEST
from netspread.results.readers import read_run
from netspread.steps.plot import plot


def listed(figures):
    content = read_json(figures / "figures.json")
    assert content["failed"] == []
    return {entry["file"].split("/")[-1].removesuffix(".png"): entry for entry in content["figures"]}


def colour_at(figure, x, y):
    drawn = FigureCanvasAgg(figure)
    drawn.draw()
    column, row = figure.axes[0].transData.transform((x, y)).astype(int)
    return tuple(np.asarray(drawn.buffer_rgba())[-row, column, :3].tolist())


def test_every_figure_is_drawn_and_says_simulated(made_study):
    folder = made_study / "figures" / "made_simulated"
    entries = listed(folder)
    everything = [f for group in (*catalogue.OF_DATASET.values(), *catalogue.OF_RUN.values()) for f in group]
    assert sorted(entries) == sorted({figure.__name__ for figure in everything} - OF_A_STUDY)
    for entry in entries.values():
        assert entry["caption"].startswith("Simulated data.")
        assert b"(simulated data)" in (folder / entry["file"]).read_bytes()


@pytest.mark.parametrize(
    ("units", "drawn", "left_out"),
    [(("only",), "forecasts", "fit_by_unit"), (tuple(f"u{k}" for k in range(140)), "share_map", None)],
)
def test_one_unit_and_many_points(tmp_path, units, drawn, left_out):
    paths = write_study(tmp_path, units, shapes=False)
    plot(*paths, {"figures": "best"})
    assert drawn in listed(paths[-1])
    assert left_out not in listed(paths[-1])


def test_a_failing_figure_is_named_and_old_figures_go(tmp_path, monkeypatch):
    def broken(figure_data):
        raise ValueError("no luck")

    monkeypatch.setattr(catalogue, "OF_DATASET", {"ranking": [broken, ranking.ranking]})
    *inputs, figures = write_study(tmp_path)
    figures.mkdir(parents=True)
    (figures / "old.png").touch()
    plot(*inputs, figures, {"figures": ["net"]})
    assert read_json(figures / "figures.json")["failed"] == [{"file": "broken.png", "error": "ValueError: no luck"}]
    assert sorted(path.name for path in figures.iterdir()) == [
        "figures.json",
        "ranking.csv",
        "ranking.png",
        "units.json",
    ]


def test_names_stay_text_and_values_follow_them():
    panel = Panel(np.arange(6.0).reshape(2, 3), ("$x$", HOSTILE[1], HOSTILE[0]))
    table = {"time": np.array(["1", "1", "1"]), "unit": np.array(panel.units[::-1]), "mean": np.array([3.0, 2, 1])}
    view = RunData(FigureData(panel, dataset()), RunResults(Run("m", "none", "none"), {"fitted": table}))
    np.testing.assert_array_equal(view.fitted["mean"], [[np.nan] * 3, [1, 2, 3]])
    with canvas.style():
        chart = fits.fit_by_unit(view)
        canvas.as_bytes(canvas.headed(chart, "$", simulated=True), "png")
    texts = {text.get_text(): text for text in chart.figure.findobj(Text)}
    assert {*panel.units, "SIMULATED DATA"} <= set(texts)
    assert not texts["$x$"].get_parse_math()


def test_the_ranking_shows_the_gap_to_the_best_run():
    results = dataset({"net/trade": 1.0, "net/near": 1.1, "local": 1.4})
    axes = ranking.ranking(FigureData(Panel(np.zeros((2, 1)), ("a",)), results)).figure.axes[0]
    bars = [segment[:, 0] for segment in axes.collections[0].get_segments() if len(segment)]
    np.testing.assert_allclose(bars, [[0.1 - 0.0392, 0.1 + 0.0392], [0.4 - 0.0392, 0.4 + 0.0392]])
    assert [label.get_text() for label in axes.get_yticklabels()] == ["net / trade", "net / near", "local"]


def test_a_wild_run_does_not_squeeze_the_ranking():
    results = dataset({"net/trade": 1.0, "net/near": 1.1, "local": 2e6})
    axes = ranking.ranking(FigureData(Panel(np.zeros((2, 1)), ("a",)), results)).figure.axes[0]
    assert 0.1 < axes.get_xlim()[1] < 0.2
    assert [(text.get_text(), text.get_position()[1]) for text in axes.texts] == [("off the scale: 2e+06 →", 2)]


@pytest.mark.parametrize("ends", [(0, 0.017), (-0.004, 0.0049), (0.00051, 0.00094), (0.031, 0.096), (0.4, 0.9)])
def test_a_narrow_posterior_has_a_scale_that_can_be_read(ends):
    table = {"parameter": np.repeat(["a", "b", "c"], 2), "x": np.tile(ends, 3), "density": np.ones(6)}
    figure_data = FigureData(Panel(np.zeros((2, 1)), ("a",)), dataset())
    with canvas.style():
        figure = curves.marginals(
            RunData(figure_data, RunResults(Run("m", "none", "none"), {}, {"marginals": table}))
        ).figure
        FigureCanvasAgg(figure).draw()
        low, high = figure.axes[0].get_xlim()
        labels = [label for label in figure.axes[0].get_xticklabels() if low <= label.get_position()[0] <= high]
        boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_map_colours_units_by_name_and_leaves_holes_empty():
    shapes = squares(["b", "a"])
    shapes["b"].append(shapes["b"][0] / 2 + 0.25)
    figure = geography_of(Panel(np.zeros((1, 2)), ("a", "b"), shapes=shapes)).draw([Layer("", np.array([0.0, 1.0]))])
    assert colour_at(figure, 0.5, 0.5) == (255, 255, 255)
    assert sum(colour_at(figure, 0.1, 0.1)) < 200 < 600 < sum(colour_at(figure, 0.5, 1.5)) < 765


def test_autocorrelation_recovers_that_of_an_autoregression_with_gaps():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(500, 40))
    for t in range(1, len(values)):
        values[t] += 0.6 * values[t - 1]
    values[250] = np.nan
    correlation, pairs = fits.autocorrelation(values, 3)
    np.testing.assert_allclose(correlation, [0.6, 0.36, 0.216], atol=0.03)
    assert pairs[0] == 497 * 40


def test_years_are_marked_where_they_begin():
    _, (axes,) = canvas.sheet()
    canvas.time_axis(axes, Calendar(12, 12 * 2020 + 9, "month"), 0, 30)
    assert axes.get_xticks().tolist() == [3, 15, 27]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["2021", "2022", "2023"]


def test_past_forecasts_are_drawn_where_periods_are_named_by_numbers(tmp_path):
    cells = {"origin": ["1", "1"], "step": [1, 2], "time": ["1", "2"], "scope": ["units"] * 2, "unit": ["01"] * 2}
    cells |= {f"q{level}": [10 * level] * 2 for level in (0.025, 0.25, 0.5, 0.75, 0.975)}
    BACKTEST.write(tmp_path / "m/none/none" / BACKTEST.file, {name: np.array(x) for name, x in cells.items()})
    results = replace(dataset(), backtest={"origins": ["1"], "steps": 2})
    results.tables["backtest_counts"] = [{"time": time, "observed": 9.0} for time in "012"]
    figure_data = FigureData(Panel(np.full((3, 1), 9.0), ("01",)), results)
    chart = backtest.past_forecasts(RunData(figure_data, read_run(tmp_path, Run("m", "none", "none"))))
    assert any(set(line.get_ydata()) == {5.0} for line in chart.figure.axes[0].lines)
