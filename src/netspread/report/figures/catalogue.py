"""Every figure, with the section of the report that shows it. A figure's file is named after its function."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from netspread.report.figures import (
    backtest,
    bands,
    canvas,
    coefficients,
    counts,
    curves,
    evidence,
    fits,
    forecasts,
    ranking,
    spread,
    undetected,
    variants,
)
from netspread.report.figures.canvas import Chart
from netspread.report.figures.scene import RunScene, Scene
from netspread.results.dataset import COUNTS, Run

OF_DATASET: dict[str, list[Callable[[Scene], Chart | None]]] = {
    "answer": [evidence.placebos],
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
OF_RUN: dict[str, list[Callable[[RunScene], Chart | None]]] = {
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
        spread.random_effects,
    ],
}


# The table that holds a figure's numbers, in the folder of the dataset's tables or of the run.
_DATA = {
    "placebos": "placebos",
    "variants": "variants",
    "ranking": "comparisons",
    "scores_by_count": "scores_by_count",
    "backtest_skill": "backtest",
    "past_forecasts": "backtest",
    "pit": "pit",
    "stationarity": "stationarity",
    "forecasts": "forecasts",
    "horizon": "horizon",
    "score_regression": "scores",
    "share_intervals": "details/shares",
    "link_map": "details/links",
    "reproduction": "details/units",
    **dict.fromkeys(("rates", "priors"), "estimates"),
    **dict.fromkeys(("fit", "fit_by_unit", "residuals", "shares", "share_map"), "fitted"),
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
        """Most figures of a run are named after their table."""
        if self.name in ("counts", "count_map"):
            return COUNTS
        return _DATA.get(self.name, f"details/{self.name}") + ".csv"


def sketches(scene: Scene, featured: Iterable[RunScene], others: Iterable[RunScene] = ()) -> Iterator[Sketch]:
    for section, figures in OF_DATASET.items():
        for figure in figures:
            yield Sketch(figure.__name__, section, None, partial(_draw, partial(figure, scene), scene, None))
    for view in featured:
        for section, own_figures in OF_RUN.items():
            yield from (_of_run(own, section, view) for own in own_figures)
    for view in others:
        yield from (_of_run(own, "estimates", view) for own in OF_EVERY_MODEL if own.__name__ in view.results.details)


def link_sketches(view: RunScene) -> list[Sketch]:
    return [_of_run(own, "maps", view) for own in (spread.links, spread.link_map)]


def _of_run(figure: Callable[[RunScene], Chart | None], section: str, view: RunScene) -> Sketch:
    run = view.results.run
    return Sketch(figure.__name__, section, run, partial(_draw, partial(figure, view), view.scene, run))


def _draw(figure: Callable[[], Chart | None], scene: Scene, run: Run | None) -> Picture | None:
    results = scene.results
    with canvas.style(scene.fonts.families), warnings.catch_warnings():
        # The page says once which font is missing.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if not (chart := figure()):
            return None
        subtitle = f"{results.name}: {results.label(run)}" if run else results.name
        caption = "Simulated data. " * results.simulated + chart.caption
        return Picture(chart.title, caption, canvas.as_png(chart, subtitle, results.simulated))
