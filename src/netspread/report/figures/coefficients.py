"""λ and ρ across runs: by scheme, by prior, and against the region where the process is stationary."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from netspread.answer.choice import under_first_prior
from netspread.arrays import Array
from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import COLOURS, GREY, MARKERS, SKY, Chart
from netspread.report.figures.figure_data import FigureData
from netspread.report.figures.fits import part_colours
from netspread.results.dataset import NONE, Row, Run, trusted

_RATES = {"lambda": "unit's own past (λ)", "rho": "other units (ρ)"}
_MOST_ROWS, _MOST_REGIONS = 40, 12
_MOST_RATES = 9
_RATE_COLUMNS = 3
_SUNK = 1e-7


def rates(data: FigureData) -> Chart | None:
    runs = _with_rates(data) if data.runs else under_first_prior(_with_rates(data))
    if not runs or (len(runs) < 2 and not data.runs and set(_rate_names(data, runs)) <= set(_RATES)):
        return None
    by_prior = len(under_first_prior(runs)) < len(runs)
    caption = "Estimates with 95% intervals" + ", under each model's first prior" * (not data.runs)
    caption += (
        "; very wide ones are cut at the edge. ρ depends on the weights' scale, so compare its distance from zero."
    )
    return _forest(data, runs, by_prior, "Dependence on the past", caption)


def priors(data: FigureData) -> Chart | None:
    runs = _with_rates(data)
    runs = [run for run in runs if sum(other[:2] == run[:2] for other in runs) > 1]
    if not runs:
        return None
    caption = "Posterior means with 95% intervals. Where a row's marks agree, the data decide and not the prior."
    return _forest(data, runs, True, "Dependence on the past, under each prior", caption)


def stationarity(data: FigureData) -> Chart | None:
    results = data.results
    runs = [run for run in data.among(results.converged) if set(_RATES) <= set(results.estimates.get(run, ()))]
    # With further network terms, the region of one scheme says nothing about stationarity.
    runs = [run for run in runs if not any(name.startswith("rho.") for name in results.estimates[run])]
    # The two kinds of rate must not share an axis.
    latent = any(map(results.is_latent, runs))
    mixed, runs = latent and not all(map(results.is_latent, runs)), [r for r in runs if results.is_latent(r) == latent]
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
    for axes, scheme in zip(panels, schemes, strict=True):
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
        axes.set_xlabel(("latent λ" if latent else "own past (λ)") * canvas.is_lowest(axes))
        axes.set_ylabel(("latent ρ" if latent else "other units (ρ)") * canvas.is_leftmost(axes))
    titles = [canvas.short(results.model_title(model)) for model in models]
    canvas.legend(figure, [(Line2D([], [], **_look(k)), title) for k, title in enumerate(titles)], 3)
    caption = (
        f"In the shaded region {'the latent log rate is stationary' if latent else 'outbreaks die out'}: all "
        "eigenvalues of λI + ρW′ lie in the unit circle. Marks are the estimates, one for each run."
    )
    caption += " Only latent models are shown; the table of fits has the spectral radius of the others." * mixed
    return Chart(figure, "Stationarity regions", caption)


def _with_rates(data: FigureData) -> list[Run]:
    return [run for run in data.among(data.results.converged) if _rate_names(data, [run])]


def _rate_names(data: FigureData, runs: list[Run]) -> list[str]:
    """lambda, rho, and the rho of each named term, as far as these runs have them."""
    names = {name for run in runs for name in data.results.estimates.get(run, ())}
    rates = sorted(name for name in names if name in _RATES or name.startswith("rho."))
    return [name for name in data.parameters if name in names] if data.parameters else rates


def _look(k: int) -> dict:
    marker = MARKERS[(k + k // len(COLOURS)) % len(MARKERS)]
    return {"color": COLOURS[k % len(COLOURS)], "marker": marker, "markersize": 4.5, "linestyle": ""}


def _blocks(data: FigureData, runs: list[Run]) -> list[list[Run]]:
    """Runs whose rates mean the same and have the same names, so that no panel mixes kinds or stands empty.

    A run with only some of a block's rates, such as one without a network, joins that block.
    """
    blocks: dict[tuple[bool, frozenset[str]], list[Run]] = {}
    for run in sorted(runs, key=lambda run: -len(_rate_names(data, [run]))):
        latent, names = data.results.is_latent(run), frozenset(_rate_names(data, [run]))
        key = next((key for key in blocks if key[0] == latent and names <= key[1]), (latent, names))
        blocks.setdefault(key, []).append(run)
    return sorted((sorted(block, key=runs.index) for block in blocks.values()), key=lambda block: runs.index(block[0]))


def _forest(data: FigureData, runs: list[Run], by_prior: bool, title: str, caption: str) -> Chart:
    results = data.results
    groups = list(dict.fromkeys(run[:2] for run in runs))[:_MOST_ROWS]
    runs = [run for run in runs if run[:2] in groups]
    priors = list(dict.fromkeys(run.prior for run in runs)) if by_prior else [""]
    labels = {group: canvas.row_label(results.label(Run(*group, NONE)), 36) for group in groups}
    left = canvas.margin_for(list(labels.values()))
    rows, contents = [], []
    for block in _blocks(data, runs):
        shown, own = _rate_names(data, block)[:_MOST_RATES], {run[:2]: labels[run[:2]] for run in block}
        columns = canvas.fitting_columns(2 if len(shown) == 4 else min(len(shown), _RATE_COLUMNS), left, 0.3, 0.3)
        height = max(len(own) * (0.12 + 0.08 * len(priors)), 0.35)
        rows += [(min(columns, len(shown) - first), columns, height) for first in range(0, len(shown), columns)]
        contents += [(name, block, own) for name in shown]
    figure, panels = canvas.ragged_sheet(
        rows, left=left, right=0.3, bottom=0.4, gaps=(0.3, 0.65), legend_rows=by_prior * math.ceil(len(priors) / 5)
    )
    parts = {name: name.replace("rho", "network", 1) for name, *_ in contents if name.startswith("rho.")}
    colours = part_colours(parts.values())
    for axes, (name, block, own) in zip(panels, contents, strict=True):
        canvas.row_axis(axes, list(own.values()), named=canvas.is_leftmost(axes))
        having = [run for run in block if name in results.estimates[run]]
        kind = np.array([priors.index(run.prior) if by_prior else 0 for run in having])
        positions = np.array([list(own).index(run[:2]) for run in having]) + 0.8 * ((kind + 0.5) / len(priors) - 0.5)
        colour = {"color": colours[parts[name]]} if name in parts and not by_prior else {}
        _draw_estimates(axes, [trusted(results.estimates[run][name]) for run in having], positions, kind, colour)
        axes.set_title(canvas.short(_panel_title(name, results.is_latent(block[0])), 28))
    if by_prior:
        canvas.legend(figure, [(Line2D([], [], **_look(k)), canvas.short(n, 14)) for k, n in enumerate(priors)], 5)
    if not all(map(results.is_latent, runs)):
        caption += " λ counts cases from the unit's own past, and ρ cases from other units."
    if any(map(results.is_latent, runs)):
        caption += f" {wording.LATENT_RATES}"
    drawn = [
        results.estimates[run][name] for name, block, _ in contents for run in block if name in results.estimates[run]
    ]
    return Chart(figure, title, f"{caption} {wording.on_dependence(drawn)}".strip())


def _panel_title(name: str, latent: bool) -> str:
    if not latent and name.startswith("rho."):
        return f"{name.removeprefix('rho.')} (ρ)"
    return wording.parameter_name(name, latent) if latent else _RATES.get(name, name)


def _draw_estimates(axes: Axes, estimates: list[Row], positions: Array, kind: Array, colour: dict) -> None:
    centre, lower, upper = (np.array([row[key] for row in estimates], float) for key in ("estimate", "lower", "upper"))
    # A rate that has sunk to 0 has no interval, and must not set the scale of its panel.
    centre = np.where(np.isnan(upper) & (np.abs(centre) < _SUNK), 0.0, centre)
    canvas.intervals(axes, positions, centre, lower, upper, [(_look(k) | colour)["color"] for k in kind])
    for k in np.unique(kind).tolist():
        axes.plot(centre[kind == k], positions[kind == k], **_look(k) | colour)
