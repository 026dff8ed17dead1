"""λ and ρ across runs: by scheme, by prior, and against the region where the process is stationary."""

import math

import numpy as np
from matplotlib.lines import Line2D

from netspread.answer.choice import under_first_prior
from netspread.report.figures import canvas
from netspread.report.figures.canvas import COLOURS, GREY, MARKERS, SKY, Chart
from netspread.report.figures.fits import part_colours
from netspread.report.figures.scene import Scene
from netspread.results.dataset import Run

_RATES = {"lambda": "unit's own past (λ)", "rho": "other units (ρ)"}
_MOST_ROWS, _MOST_REGIONS = 40, 12
_MOST_RATES = 9
_RATE_COLUMNS = 3
_SUNK = 1e-7


def rates(scene: Scene) -> Chart | None:
    runs = under_first_prior(_with_rates(scene))
    if len(runs) < 2 and not any(name not in _RATES for name in _rate_names(scene, runs)):
        return None
    caption = (
        "Cases from the unit's own past (λ) and from other units (ρ), with 95% intervals, under each model's first "
        "prior; very wide intervals are cut at the edge. "
        "ρ depends on the scale of the weights and on the family, so compare its distance from zero, not its size."
    )
    return _forest(scene, runs, False, "Dependence on the past", caption)


def priors(scene: Scene) -> Chart | None:
    runs = _with_rates(scene)
    runs = [run for run in runs if sum(other[:2] == run[:2] for other in runs) > 1]
    if not runs:
        return None
    caption = "Posterior means with 95% intervals. Where a row's marks agree, the data decide and not the prior."
    return _forest(scene, runs, True, "Dependence on the past, under each prior", caption)


def stationarity(scene: Scene) -> Chart | None:
    results = scene.results
    runs = [run for run in scene.among(results.converged) if set(_RATES) <= set(results.estimates.get(run, ()))]
    # With further network terms, the region of one scheme says nothing about stationarity.
    runs = [run for run in runs if set(_rate_names(scene, [run])) == set(_RATES)]
    regions: dict[str, list[list[float]]] = {}
    for row in results.rows("stationarity"):
        if any(run.weights == row["weights"] for run in runs):
            regions.setdefault(row["weights"], []).append([row["lambda"], row["rho_min"], row["rho_max"]])
    schemes = list(regions)[:_MOST_REGIONS]
    if not schemes:
        return None
    models = list(dict.fromkeys(run.model for run in runs if run.weights in schemes))
    columns = 4 if len(schemes) > 6 else 2 if len(schemes) == 4 else 3
    height, legend_rows = 1.4 if len(schemes) > 2 else 2.2, math.ceil(len(models) / 3)
    figure, panels = canvas.sheet(len(schemes), columns, height, gaps=(0.62, 0.65), legend_rows=legend_rows)
    for place, (axes, scheme) in enumerate(zip(panels, schemes, strict=True)):
        own, low, high = np.array(regions[scheme], dtype=float).T
        here = [run for run in runs if run.weights == scheme]
        points = np.array([[results.estimates[run][name]["estimate"] for name in _RATES] for run in here])
        sizes = np.abs(np.concatenate([low, high, points[:, 1]]))
        reach = 1.1 * (sizes[np.isfinite(sizes)].max(initial=0) or 1.0)
        axes.fill_between(own, low.clip(-reach), high.clip(None, reach), color=SKY, alpha=0.35, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        for k, model in enumerate(models):
            axes.plot(*points[[run.model == model for run in here]].T, **_look(k))
        axes.set(ylim=(-reach, reach), title=canvas.short(results.scheme_title(scheme), 20))
        axes.set(
            xlabel="own past (λ)" * (place >= len(schemes) - columns), ylabel="other units (ρ)" * (place % columns == 0)
        )
    titles = [canvas.short(results.model_title(model)) for model in models]
    canvas.legend(figure, [(Line2D([], [], **_look(k)), title) for k, title in enumerate(titles)], 3)
    caption = (
        "In the shaded region outbreaks die out: all eigenvalues of λI + ρW′ lie in the unit circle. "
        "Marks are the estimates, one for each run."
    )
    return Chart(figure, "Stationarity regions", caption)


def _with_rates(scene: Scene) -> list[Run]:
    return [run for run in scene.among(scene.results.converged) if _rate_names(scene, [run])]


def _rate_names(scene: Scene, runs: list[Run]) -> list[str]:
    """lambda, rho, and the rho of each named term, as far as these runs have them."""
    names = {name for run in runs for name in scene.results.estimates.get(run, ())}
    return sorted(name for name in names if name in _RATES or name.startswith("rho."))


def _look(k: int) -> dict:
    marker = MARKERS[(k + k // len(COLOURS)) % len(MARKERS)]
    return {"color": COLOURS[k % len(COLOURS)], "marker": marker, "markersize": 4.5, "linestyle": ""}


def _forest(scene: Scene, runs: list[Run], by_prior: bool, title: str, caption: str) -> Chart:
    estimates = scene.results.estimates
    groups = list(dict.fromkeys(run[:2] for run in runs))[:_MOST_ROWS]
    runs = [run for run in runs if run[:2] in groups]
    names = list(dict.fromkeys(run.prior for run in runs)) if by_prior else [""]
    labels = [canvas.short(scene.results.label(Run(*group, "none")), 36) for group in groups]
    shown = _rate_names(scene, runs)[:_MOST_RATES]
    parts = {name: name.replace("rho", "network", 1) for name in shown if name not in _RATES}
    colours = part_colours(parts.values())
    columns = 2 if len(shown) == 4 else _RATE_COLUMNS
    height, legend_rows = max(len(groups) * (0.12 + 0.08 * len(names)), 0.9), by_prior * math.ceil(len(names) / 5)
    figure, panels = canvas.sheet(
        len(shown),
        columns,
        height,
        left=canvas.margin_for(labels),
        bottom=0.4,
        gaps=(0.3, 0.6),
        legend_rows=legend_rows,
    )
    for place, (axes, name) in enumerate(zip(panels, shown, strict=True)):
        having = [run for run in runs if name in estimates[run]]
        kind = np.array([names.index(run.prior) if by_prior else 0 for run in having])
        rows = np.array([groups.index(run[:2]) for run in having]) + 0.8 * ((kind + 0.5) / len(names) - 0.5)
        centre, lower, upper = (
            np.array([estimates[run][name][key] for run in having], dtype=float)
            for key in ("estimate", "lower", "upper")
        )
        # A rate that has sunk to 0 has no interval, and must not set the scale of its panel.
        centre = np.where(np.isnan(upper) & (np.abs(centre) < _SUNK), 0.0, centre)
        canvas.row_axis(axes, labels, named=place % columns == 0)
        own: dict = {"color": colours[parts[name]]} if name in parts and not by_prior else {}
        canvas.intervals(axes, rows, centre, lower, upper, [(_look(k) | own)["color"] for k in kind])
        for k in range(len(names)):
            axes.plot(centre[kind == k], rows[kind == k], **_look(k) | own)
        axes.set_title(_RATES.get(name) or f"{canvas.short(name.removeprefix('rho.'), 18)} (ρ)")
    if by_prior:
        canvas.legend(figure, [(Line2D([], [], **_look(k)), canvas.short(n, 14)) for k, n in enumerate(names)], 5)
    return Chart(figure, title, caption)
