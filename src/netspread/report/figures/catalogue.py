"""Every figure, with the section of the report that shows it. A figure's file is named after its function."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from netspread.errors import InputError
from netspread.report.figures import (
    alarms,
    backtest,
    bands,
    canvas,
    coefficients,
    counts,
    curves,
    evidence,
    fits,
    forecasts,
    nowcast,
    outlook,
    ranking,
    scenarios,
    spread,
    undetected,
    variants,
)
from netspread.report.figures.canvas import Chart, Page
from netspread.report.figures.figure_data import FigureData, RunData
from netspread.results.dataset import COUNTS, Run

OF_DATASET: dict[str, list[Callable[[FigureData], Chart | None]]] = {
    "answer": [evidence.placebos],
    "nowcast": [nowcast.nowcast],
    "alarms": [alarms.alarms],
    "next": [outlook.next_map],
    "scenarios": [scenarios.scenarios, scenarios.scenarios_by_time, scenarios.lever_sets, scenarios.levers],
    "evidence": [variants.variants],
    "ranking": [ranking.ranking, ranking.scores_by_count],
    "backtest": [backtest.backtest_skill],
    "estimates": [coefficients.rates, coefficients.stationarity],
    "calibration": [ranking.pit],
    "fits": [counts.counts],
    "maps": [counts.count_map],
    "priors": [coefficients.priors],
}
# A model that has one of these was asked for its sake, so they are drawn even if the model is not the best.
OF_EVERY_MODEL = [bands.reproduction_number, bands.changepoint, bands.smooths, bands.period_effects]
OF_RUN: dict[str, list[Callable[[RunData], Chart | None]]] = {
    "backtest": [backtest.past_forecasts],
    "estimates": [
        *OF_EVERY_MODEL,
        curves.marginals,
        curves.seasonality,
        curves.spectral_radius,
        curves.lags,
        curves.weights_by_distance,
    ],
    "calibration": [forecasts.score_regression],
    "fits": [fits.fit, fits.fit_by_unit, fits.residuals, curves.compartments, forecasts.forecasts, forecasts.horizon],
    "maps": [
        undetected.undetected,
        spread.risk,
        spread.shares,
        spread.share_intervals,
        spread.share_map,
        spread.links,
        spread.link_map,
        spread.transmission,
        spread.reproduction,
        outlook.local_reproduction,
        spread.random_effects,
    ],
}
OF_SEVERAL_RUNS: dict[str, Callable[..., Chart | None]] = {
    "fit": fits.fits_overlaid,
    "marginals": curves.marginals,
    "score_regression": forecasts.score_regression,
}
# Those that are added here are drawn only on request.
_DATASET_FIGURES = {figure.__name__: figure for group in OF_DATASET.values() for figure in group}
_DATASET_FIGURES |= {"counts_by_unit": counts.counts_by_unit, "unit_map": counts.unit_map}
_RUN_FIGURES = {figure.__name__: figure for group in OF_RUN.values() for figure in group}
_RUN_FIGURES |= {"residuals_by_unit": fits.residuals_by_unit}
_LEAST_WIDTH = 80

# The table that holds a figure's numbers, in the folder of the dataset's tables or of the run.
_DATA = {
    "alarms": "alarms",
    "nowcast": "nowcast",
    "placebos": "placebos",
    "variants": "variants",
    "ranking": "comparisons",
    "scores_by_count": "scores_by_count",
    "backtest_skill": "backtest",
    "past_forecasts": "backtest",
    "next_map": "next",
    "pit": "pit",
    "stationarity": "stationarity",
    "forecasts": "forecasts",
    "horizon": "horizon",
    "score_regression": "scores",
    "share_intervals": "details/shares",
    "link_map": "details/links",
    "reproduction": "details/units",
    **{name: name for name in ("scenarios", "scenarios_by_time", "lever_sets", "levers")},
    **dict.fromkeys(("rates", "priors"), "estimates"),
    **dict.fromkeys(("fit", "fit_by_unit", "residuals", "residuals_by_unit", "shares", "share_map"), "fitted"),
}


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Sketch:
    """A figure yet to be drawn. `draw` gives None if it has nothing to show."""

    name: str
    section: str
    run: Run | None
    draw: Callable[[], Picture | None]

    @property
    def data(self) -> str:
        return data_of(self.name)


def sketches(data: FigureData, featured: Iterable[RunData], others: Iterable[RunData] = ()) -> Iterator[Sketch]:
    for section, figures in OF_DATASET.items():
        for figure in figures:
            yield Sketch(figure.__name__, section, None, partial(_draw, partial(figure, data), data, None))
    for view in featured:
        for section, own_figures in OF_RUN.items():
            yield from (_of_run(own, section, view) for own in own_figures)
    for view in others:
        yield from (_of_run(own, "estimates", view) for own in OF_EVERY_MODEL if own.__name__ in view.results.details)


def link_sketches(view: RunData) -> list[Sketch]:
    return [_of_run(own, "maps", view) for own in (spread.links, spread.link_map)]


def _of_run(figure: Callable[[RunData], Chart | None], section: str, view: RunData) -> Sketch:
    run = view.results.run
    return Sketch(figure.__name__, section, run, partial(_draw, partial(figure, view), view.data, run))


def _draw(figure: Callable[[], Chart | None], data: FigureData, run: Run | None) -> Picture | None:
    results = data.results
    with canvas.style(Page(data.fonts.families)):
        if not (chart := figure()):
            return None
        chart = canvas.headed(
            chart, f"{results.name}: {results.label(run)}" if run else results.name, results.simulated
        )
        return Picture(chart.title, chart.caption, canvas.as_bytes(chart, "png"))


def named_figure(
    name: str,
    data: FigureData,
    views: Sequence[RunData] = (),
    *,
    width: float | None = None,
    heading: bool = True,
    labels: Sequence[str] = (),
    parameters: Sequence[str] = (),
    most_units: int | None = None,
) -> Chart | None:
    """One figure, ready for `canvas.as_bytes`, or None if it has nothing to show. Simulated data say so in it.

    | name                | runs    | shows                                        | Held et al. | Schrödle et al. |
    |---------------------|---------|----------------------------------------------|-------------|-----------------|
    | `fit`               | 1, many | counts and fitted means; several overlaid    | 1, 4        | 2               |
    | `residuals`         | 1       | residuals, a smooth, their autocorrelation   | 2           |                 |
    | `forecasts`         | 1       | one-step forecasts and their 99% limit       | 3           |                 |
    | `fit_by_unit`       | 1       | counts and fitted mean of each unit          | 5           |                 |
    | `residuals_by_unit` | 1       | residuals of each unit                       | 6           |                 |
    | `counts_by_unit`    | 0       | counts of each unit                          | 7           |                 |
    | `unit_map`          | 0       | the units on the map, with their names       | 8           |                 |
    | `score_regression`  | 1, many | the DSS against log sd; a panel for each run |             | 1               |
    | `marginals`         | 1, many | posterior densities; several overlaid        |             | 3               |
    | `stationarity`      | any     | each scheme's region, with the estimates     |             | supplement, 1   |

    The name of any other function in `OF_DATASET` (any number of runs; none means the report's choice) or in `OF_RUN`
    (one run) will do too. `width` is in millimetres, such as 85 or 175. Without `heading` the title is left to the
    caption. `labels` name the runs of an overlay. `parameters` chooses those of `marginals`, `rates` and `priors`.
    `most_units` limits the panels of the figures by unit.
    """
    if width is not None and not width >= _LEAST_WIDTH:
        raise InputError(f"a figure cannot be {width:g} mm wide; give {_LEAST_WIDTH} or more")
    if labels and len(labels) != len(views):
        raise InputError(f"the figure '{name}' has {len(views)} runs but {len(labels)} labels")
    runs = tuple(view.results.run for view in views)
    data = replace(data, runs=runs, parameters=tuple(parameters), most_units=most_units or data.most_units)
    views = [RunData(data, view.results, labels[k] if labels else view.title) for k, view in enumerate(views)]
    subtitle = data.results.name
    with canvas.style(Page.of(data.fonts.families, width)):
        if name in _DATASET_FIGURES:
            chart = _DATASET_FIGURES[name](data)
        elif name not in _RUN_FIGURES:
            raise InputError(f"there is no figure '{name}'; there are {', '.join([*_DATASET_FIGURES, *_RUN_FIGURES])}")
        elif len(views) == 1:
            chart, subtitle = _RUN_FIGURES[name](views[0]), f"{subtitle}: {views[0].label}"
        elif views and name in OF_SEVERAL_RUNS:
            chart = OF_SEVERAL_RUNS[name](*views)
        else:
            raise InputError(f"the figure '{name}' cannot show {len(views)} runs; give it one")
        return chart and canvas.headed(chart, subtitle, data.results.simulated, heading)


def data_of(name: str) -> str:
    """The file with a figure's numbers, or `COUNTS`. Most figures of a run are named after their table."""
    if name in ("counts", "count_map", "counts_by_unit", "unit_map"):
        return COUNTS
    return _DATA.get(name, f"details/{name}") + ".csv"
