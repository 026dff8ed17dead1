"""Where one run says that cases came from, and where they will go."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from netspread.arrays import Array, ratio
from netspread.report import wording
from netspread.report.figures import canvas
from netspread.report.figures.canvas import BLUE, RED, Chart
from netspread.report.figures.figure_data import RunData, total
from netspread.report.figures.fits import legend_shape, part_colours, part_label, stack, term_colours, which_units
from netspread.report.figures.maps import Layer
from netspread.report.figures.order import natural_order
from netspread.report.figures.units import MOST_LINKS, Links, links_of
from netspread.results.dataset import as_number

_MOST_ARROWS, _MOST_NAMED = 40, 20
_LATENT_PARTS = {"ar": "own log rate", "network": "others' log rates"}


def shares(view: RunData) -> Chart | None:
    if not _has_shares(view):
        return None
    whole = total(view.fitted["mean"])
    legend_rows, legend_columns = legend_shape([f"{part_label(name)}, 00%" for name in view.parts])
    figure, (axes,) = canvas.sheet(height=1.7, bottom=0.4, legend_rows=legend_rows)
    areas = stack(axes, {name: ratio(total(grid), whole, np.nan) for name, grid in view.parts.items()})
    overall = {part_label(name): np.nansum(grid) / np.nansum(whole) for name, grid in view.parts.items()}
    entries = [(area, f"{name} {wording.percent(overall[name], 0)}") for area, name in areas]
    canvas.legend(figure, entries, legend_columns)
    canvas.time_axis(axes, view.data.panel.calendar, *view.span)
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    caption = "Each part's share of the fitted cases in each period. The legend gives the shares of all fitted cases."
    return Chart(figure, "Where cases came from, over time", caption)


def share_map(view: RunData) -> Chart | None:
    if not view.data.geography or not _has_shares(view):
        return None
    whole = np.nansum(view.fitted["mean"], axis=0)
    layers = [
        Layer(part_label(name), ratio(np.nansum(grid, axis=0), whole, np.nan), "share")
        for name, grid in view.parts.items()
    ]
    caption = "Each part's share of a unit's fitted cases, over all periods."
    return Chart(view.data.geography.draw(layers), "Where cases came from, by unit", caption)


def share_intervals(view: RunData) -> Chart | None:
    if not (table := view.results.details.get("shares")) or len(table["part"]) < 2:
        return None
    labels = [part_label(name) for name in table["part"].tolist()]
    lower, upper = (np.array([as_number(x) for x in table[end].tolist()]) for end in ("lower", "upper"))
    caption = "Each part's share of all cases."
    if np.isfinite(lower).any():
        caption += " The 95% intervals assume that the counts are independent, given the model."
    if view.data.results.is_latent(view.results.run):
        labels = [_LATENT_PARTS.get(part, label) for part, label in zip(table["part"].tolist(), labels, strict=True)]
        caption += " They count risk that the hidden log rate carries over one period, and not infections."
    colours = part_colours(table["part"].tolist())
    own = [colours[name] for name in table["part"].tolist()]
    return _dots(labels, table["estimate"], lower, upper, "Shares of cases", caption, own)


def links(view: RunData) -> Chart | None:
    if not (every := links_of(view)) or not len(top := every.shown[:MOST_LINKS]):
        return None
    sources, targets = view.data.names[every.source[top]], view.data.names[every.target[top]]
    most = 12 if canvas.is_narrow() else 22
    labels = [
        wording.arrow(canvas.short(a, most), canvas.short(b, most)) for a, b in zip(sources, targets, strict=True)
    ]
    colours = term_colours(view, view.results.details["links"])
    colours = {part: colour for part, colour in colours.items() if part in every.part[top]}
    height = max(0.19 * len(top), 0.8)
    figure, (axes,) = canvas.sheet(height=height, left=canvas.margin_for(labels), legend_rows=_legend_rows(colours))
    _term_legend(figure, colours)
    canvas.row_axis(axes, labels)
    axes.barh(range(len(top)), every.cases[top], 0.7, color=[colours[p] for p in every.part[top]] if colours else BLUE)
    axes.set_xlabel("expected cases")
    share = wording.percent(every.share[top].sum(), 0)
    caption = f"The cases that the model puts down to each link. These links have {share} of all links' cases."
    return Chart(figure, "Links with most fitted cases", caption + _doubt(view, every))


def link_map(view: RunData) -> Chart | None:
    every, geography = links_of(view), view.data.geography
    if not every or not geography:
        return None
    source, target = geography.centres[every.source], geography.centres[every.target]
    drawable = every.shown[(source != target).any(axis=1)[every.shown]]
    if not len(drawable):
        return None
    colours = term_colours(view, view.results.details["links"])
    # Each term has a map of its own, since two terms may share a link.
    chosen_by_part = {part: drawable[every.part[drawable] == part] for part in colours} or {"": drawable}
    busiest = {part: own[:_MOST_ARROWS][::-1] for part, own in chosen_by_part.items() if len(own)}
    figure, maps = geography.sheet(len(busiest), bottom=0.15)
    for axes, (part, top) in zip(maps, busiest.items(), strict=True):
        geography.draw_ground(axes)
        axes.set_title(part_label(part), loc="center")
        strength = every.cases[top] / every.cases[drawable].max()
        # One set of arrows for each of three widths, since a set has a single width.
        for low, high, width in ((0, 0.2, 0.012), (0.2, 0.5, 0.024), (0.5, 1, 0.04)):
            chosen = top[(strength > low) & (strength <= high)]
            if len(chosen):
                arrows = (*source[chosen].T, *(target - source)[chosen].T)
                colour = colours.get(part) or (RED if high == 1 else BLUE)
                axes.quiver(*arrows, angles="xy", scale_units="xy", scale=1, units="inches", width=width, color=colour)
    which = "Each term's" if colours else f"The {len(top)}"
    caption = (
        f"{which} busiest links between different places, from source to target. Thick {'' if colours else 'red '}"
        "arrows carry over half as many cases as the busiest, and the thinnest under a fifth."
    )
    return Chart(figure, "Links with most fitted cases, on the map", caption + _doubt(view, every))


def reproduction(view: RunData) -> Chart | None:
    table, data = view.results.details.get("units", {}), view.data
    values = table.get("reproduction_number", np.zeros(0))
    known = values[np.isfinite(values)]
    if len(known) < 2 or np.ptp(known) <= 0.05 * np.abs(known).max():
        return None
    title, caption = "Local reproduction numbers", "The cases that one case in a unit causes anywhere, on average."
    if data.geography and ("lower" not in table or len(values) > _MOST_NAMED):
        return Chart(data.geography.draw([Layer("", data.by_unit(table["unit"], values))]), title, caption)
    top = np.argsort(-values, kind="stable")[:_MOST_NAMED]
    lower, upper = (table.get(name, values)[top] for name in ("lower", "upper"))
    caption += " Bars are 95% intervals." * ("lower" in table) + " The highest are shown." * (len(top) < len(values))
    return _dots(
        [canvas.short(name) for name in data.names[data.units(table["unit"][top])]],
        values[top],
        lower,
        upper,
        title,
        caption,
    )


def random_effects(view: RunData) -> Chart | None:
    if not (table := view.results.details.get("random_effects")):
        return None
    data, layers = view.data, []
    for part, kind in dict.fromkeys(zip(table["part"].tolist(), table["kind"].tolist(), strict=True)):
        rows = (table["part"] == part) & (table["kind"] == kind)
        values = data.by_unit(table["unit"][rows], table["estimate"][rows])
        layers.append(Layer(f"{part_label(part)}, {kind}", values, "signed"))
    caption = "Each unit's departure from the common intercept, on the log scale."
    if data.geography:
        return Chart(data.geography.draw(layers), "Random effects", caption + " Red is above it, blue below.")
    units = data.shown
    labels, rows = [canvas.short(data.names[k], 20) for k in units], np.arange(len(units))
    height = max(0.19 * len(units), 0.8)
    figure, panels = canvas.sheet(len(layers), 3, height, left=canvas.margin_for(labels), gaps=(0.3, 0.65))
    for place, (axes, layer) in enumerate(zip(panels, layers, strict=True)):
        canvas.row_axis(axes, labels, named=place % 3 == 0)
        axes.barh(rows, layer.values[units], 0.7, color=BLUE)
        axes.set_title(layer.title)
    return Chart(figure, "Random effects", f"{caption} Shown: {which_units(data)}.")


def transmission(view: RunData) -> Chart | None:
    table = view.results.details.get("transmission")
    if not table or len(table["source"]) < 2 or not np.isfinite(table["estimate"]).any():
        return None
    names = list(dict.fromkeys([*table["source"].tolist(), *table["target"].tolist()]))
    names = [names[k] for k in natural_order(names)]
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[tuple([names.index(name) for name in table[end].tolist()] for end in ("source", "target"))] = table[
        "estimate"
    ]
    labels, top = [canvas.short(name, 16) for name in names], matrix[np.isfinite(matrix)].max() or 1.0
    margin, height = canvas.margin_for(labels) + 0.3, min(max(0.4 * len(names), 1.6), 5)
    figure, (axes,) = canvas.sheet(height=height, left=margin, right=1.1, bottom=0.3 + 0.6 * margin)
    image = axes.imshow(matrix, cmap=colormaps["YlGnBu"], vmin=0, vmax=top, aspect="auto", interpolation="nearest")
    figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.02, 1)))
    axes.set_xticks(range(len(names)), labels, rotation=40, ha="right")
    axes.set_yticks(range(len(names)), labels)
    axes.set(xlabel="to", ylabel="from")
    for (row, column), value in np.ndenumerate(matrix if len(names) <= 8 else np.zeros((0, 0))):
        colour = "white" if value > 0.55 * top else "black"
        axes.text(
            column,
            row,
            wording.fixed(value, 2) if top > 0.1 else f"{value:.1e}",
            ha="center",
            va="center",
            color=colour,
        )
    caption = "The cases that one case in the row's group causes in the column's group, within its own area."
    return Chart(figure, "Who infects whom", caption)


def risk(view: RunData) -> Chart | None:
    table, data = view.results.details.get("risk"), view.data
    if not table or not data.geography or not np.isfinite(table["probability"]).any():
        return None
    titles = {name: f"{name.replace('_', ' ')} periods" for name in table if name.startswith("within_")}
    scale = "share" if titles else "linear"
    layers = [
        Layer(title, data.by_unit(table["unit"], table[name]), scale)
        for name, title in ({"probability": "by the end of the next period"} | titles).items()
    ]
    caption = (
        "The forecast probability of infection after the last fitted period. "
        "Grey units were found infected or removed by then. Units that share a place are drawn around it."
    )
    return Chart(data.geography.draw(layers), "Risk of infection", caption)


def _doubt(view: RunData, every: Links) -> str:
    """Whatever sets these links apart from those in the table of the busiest links."""
    listed = view.data.run_of_links
    text = ""
    if listed and listed != view.results.run:
        text = (
            f" The table of the busiest links is from another run, {wording.quoted(view.data.results.label(listed))}."
        )
    results, named = view.data.results, view.data.answer.evidence.credited
    if named and named not in results.networks(view.results.run):
        text += f" The answer names another scheme, {wording.quoted(results.scheme_title(named))}."
    if not every.supported[every.shown].all():
        return text + " No network here has passed a placebo test: the model assumes the links, so do not act on them."
    return text + " Links of networks that have not passed a placebo test are left out." * (not every.supported.all())


def _legend_rows(colours: dict[str, str]) -> int:
    return legend_shape([part_label(part) for part in colours])[0] if colours else 0


def _term_legend(figure: Figure, colours: dict[str, str]) -> None:
    if entries := [(Patch(color=colour), part_label(part)) for part, colour in colours.items()]:
        canvas.legend(figure, entries, legend_shape([label for _, label in entries])[1])


def _has_shares(view: RunData) -> bool:
    """A negative part, which the identity link allows, is no share of anything."""
    return bool(view.parts) and not any((grid < 0).any() for grid in view.parts.values())


def _dots(
    labels: list[str],
    centres: Array,
    lower: Array,
    upper: Array,
    title: str,
    caption: str,
    colours: str | list[str] = BLUE,
) -> Chart:
    figure, (axes,) = canvas.sheet(height=max(0.19 * len(labels), 0.8), left=canvas.margin_for(labels), bottom=0.4)
    rows = np.arange(len(labels))
    canvas.row_axis(axes, labels)
    canvas.intervals(axes, rows, centres, lower, upper, colours)
    axes.scatter(centres, rows, 25, colours, zorder=3)
    return Chart(figure, title, caption)
