"""Weights, models and a holdout that suit the length and frequency of the counts."""

from collections.abc import Iterable
from math import ceil

import numpy as np
from scipy.spatial import KDTree

from netspread.checking import can_run
from netspread.config.registry import model_spec
from netspread.data.panel import Network, Panel
from netspread.drafting import words
from netspread.drafting.networks import is_binary, is_symmetric, unused_name
from netspread.drafting.settings import Settings

_LONGEST_HOLDOUT = 52
_FEWEST_FOR_TREND = 10
_FEWEST_FOR_LEVELS, _MOST_LEVELS = 20, 30
_UNITS_FOR_POWER_LAW = range(5, 501)
# Counts times refits that take a minute or so.
_WORK = 300_000
# One for all schemes, so that they compete by their links and not by their scaling.
_SCALE = "source"
_MOST_UNITS_FOR_RIVAL_KERNEL = 1000
_PRESET = {"preset": "forecast"}
_PRESET_REFIT = 13
_MOST_COUNTS_FOR_PRESET_REFITS = 10_000
_KM_IN_DEGREE = 111.0
# An epidemic is under way if the last periods have so many times the cases of any such stretch long before.
_LAST_PERIODS, _EPIDEMIC_FACTOR, _FEW_CASES = 4, 3, 5
_SHORTEST_YEAR = 26  # periods, also for counts without dates
_LAGS, _FEWEST_FOR_LAGS = 4, 20
_FEWEST_UNITS_FOR_PERIOD_EFFECT = 5
_COST_OF_PERIOD_EFFECT = 10  # plain fits


def draft_models(dataset: Settings, panel: Panel | None, networks: Iterable[str]) -> None:
    """Without a `panel`, since the counts could not be read, they are the plainest."""
    is_epidemic = panel is not None and _is_epidemic(panel)
    if panel:
        _set_holdout(dataset, panel, _COST_OF_PERIOD_EFFECT if is_epidemic and _suits_period_effect(panel) else 1)
    else:
        dataset.set("holdout", 1, "the last periods, each forecast from those before it; about a fifth of all")
    has_weights = (panel is None or panel.n_units > 1) and _set_weights(dataset, panel, networks)
    endemic, why = _endemic(dataset, panel, is_epidemic) if panel else ("1", "add + season(1) for two or more years")
    own = "cases caused by the unit's own of the period before"
    if is_epidemic:
        own = "cases caused by the unit's own. This rate never slows, so in this epidemic rely on `forecast`"
    for name in ("no_network", "with_network")[: 1 + has_weights]:
        model = dataset.below("models", name)
        model.set("family", "endemic_epidemic")
        model.set("distribution", "negbin")
        model.set("ar", "1", "" if name == "with_network" else own)
        if name == "with_network":
            model.set("network", "1", "cases caused by other units' cases; runs once for each scheme")
        model.set("endemic", endemic, "" if name == "with_network" else why)
        if panel and is_epidemic and panel.n_periods >= _FEWEST_FOR_LAGS:
            _set_lags(model, panel)
    if panel and can_run(model_spec(_PRESET), panel, dataset.value("holdout")):
        _set_presets(dataset.below("models"), panel, has_weights)


def _set_lags(model: Settings, panel: Panel) -> None:
    model.set("lags", {"kind": "geometric", "max": _LAGS}, "one count is too noisy to carry an epidemic's level")
    if np.isnan(panel.counts).any():
        model.set("missing_lags", "fill")


def _set_presets(models: Settings, panel: Panel, has_weights: bool) -> None:
    keys = _PRESET | {"refit": _PRESET_REFIT if panel.counts.size <= _MOST_COUNTS_FOR_PRESET_REFITS else "once"}
    models.set("forecast", keys, "made for forecasting; slower, so it is refitted seldom")
    if has_weights:
        models.set("forecast_no_network", keys | {"network": False}, "its twin, to see what a network adds")


def _is_epidemic(panel: Panel) -> bool:
    """Long before means before the last year, or else in the first third of the periods."""
    frequency = panel.calendar.frequency
    totals = panel.n_units * np.nanmean(panel.counts[np.isfinite(panel.counts).any(axis=1)], axis=1)
    if len(totals) < 2 * _LAST_PERIODS or (panel.calendar.has_dates and frequency < 12):
        return False
    earlier = totals[: max(len(totals) - max(frequency, _SHORTEST_YEAR), len(totals) // 3)]
    highest = np.convolve(earlier, np.ones(_LAST_PERIODS)).max()
    return bool(totals[-_LAST_PERIODS:].sum() > _EPIDEMIC_FACTOR * (highest + _FEW_CASES))


def _suits_period_effect(panel: Panel) -> bool:
    """Without a year that shows the usual level, its paths can explode."""
    has_year = panel.n_periods > max(panel.calendar.frequency, _SHORTEST_YEAR)
    return has_year and panel.n_units >= _FEWEST_UNITS_FOR_PERIOD_EFFECT


def _set_holdout(dataset: Settings, panel: Panel, cost: int) -> None:
    frequency = panel.calendar.frequency
    longest = min(frequency, _LONGEST_HOLDOUT) if frequency > 1 else _LONGEST_HOLDOUT
    holdout = max(min(panel.n_periods // 5, longest), int(panel.n_periods > 3))
    dataset.set("holdout", holdout, f"the last of the {panel.n_periods:,} periods, each forecast from those before it")
    refits = _WORK // (cost * panel.counts.size)
    if refits >= holdout:
        dataset.set("refit", "every", "fit anew before each forecast")
    else:
        dataset.set("refit", ceil(holdout / refits) if refits > 1 else "once", "to save time; 'every' is more exact")


def _endemic(dataset: Settings, panel: Panel, is_epidemic: bool) -> tuple[str | dict[str, str], str]:
    """A trend would be fitted to an epidemic, and carry it on for ever."""
    frequency, fitted = panel.calendar.frequency, panel.n_periods - dataset.value("holdout")
    lacks_sizes = panel.population is None and 1 < panel.n_units <= _MOST_LEVELS and not dataset.get("population")
    by_unit = lacks_sizes and fitted >= _FEWEST_FOR_LEVELS and (np.nansum(panel.counts[1:fitted], axis=0) >= 5).all()
    terms, why = ["0 + unit" if by_unit else "1"], "cases from elsewhere"
    if fitted >= max(2 * frequency, _FEWEST_FOR_TREND) and panel.calendar.has_dates and not is_epidemic:
        terms.append("t")
    if frequency >= 4 and panel.n_periods >= 2 * frequency:
        terms.append("season(1)")
    elif frequency >= 4:
        why += "; too short for season(1)"
    elif not panel.calendar.has_dates:
        why += "; for + season(1), give the dataset a 'frequency' of periods a year"
    if is_epidemic and _suits_period_effect(panel):
        return {"formula": " + ".join(terms), "period_effect": "ar1"}, f"{why}; their level moves in all units at once"
    return " + ".join(terms), why


def _set_weights(dataset: Settings, panel: Panel | None, networks: Iterable[str]) -> bool:
    weights, read = dataset.below("weights"), panel.networks if panel else {}
    names = list(dict.fromkeys([*networks, *read]))
    for name in names:
        value = dataset.below("networks", name, "columns").value("value") or ""
        falling = {"expression": f"{name} ** -decay", "estimate": {"decay": 1}, "scale": _SCALE}
        if panel is None or name not in read:
            weights.set(name, {"expression": name, "scale": _SCALE})
        elif is_binary(read[name]):
            weights.set(name, {"expression": name, "scale": _SCALE}, "each unit's links share its cases")
            if is_symmetric(read[name]) and panel.n_units in _UNITS_FOR_POWER_LAW and not _is_full(read[name], panel):
                law = {"expression": f"order({name}) ** -decay", "estimate": {"decay": 2}, "scale": _SCALE}
                weights.set(f"{name}_power_law", law, "also neighbours of neighbours, ever less")
        elif words.DISTANCE.are_in(f"{name} {value}"):
            weights.set(name, falling, "the values are distances, so weights fall with them")
        elif _is_full(read[name], panel) and is_symmetric(read[name]) and not words.FLOW.are_in(f"{name} {value}"):
            question = f'All pairs have a value. Write {name} if these are strengths, "{name} ** -2" if distances'
            weights.below(name).ask("expression", question, name)
            weights.below(name).set("scale", _SCALE)
        else:
            weights.set(name, {"expression": name, "scale": _SCALE}, f"or try sqrt({name})")
    if panel and (not names or panel.n_units <= _MOST_UNITS_FOR_RIVAL_KERNEL) and (spacing := _spacing(panel)):
        kernel = {"expression": "exp(-distance / range)", "estimate": {"range": spacing}, "scale": _SCALE}
        why = "nearness alone, as a rival" if names else "there are only coordinates"
        weights.set(unused_name("distance_kernel", names), kernel, f"{why}; the range starts at the units' spacing")
        return True
    return bool(names)


def _is_full(network: Network, panel: Panel) -> bool:
    return bool((network.source != network.target).sum() == panel.n_units * (panel.n_units - 1))


def _spacing(panel: Panel) -> float | None:
    """The usual distance to the nearest unit, roughly."""
    for pair in (("x", "y"), ("lon", "lat")):
        columns = [panel.columns.get(name) for name in pair]
        if not all(column and column.first is None and not column.is_text for column in columns):
            continue
        points = np.column_stack([panel.columns[name].values[0] for name in pair])
        if np.isnan(points).any() or len(points := np.unique(points, axis=0)) < 2:
            return None
        if pair[0] == "lon":
            points = points * [np.cos(np.radians(points[:, 1].mean())), 1] * _KM_IN_DEGREE
        return float(f"{np.median(KDTree(points).query(points, 2)[0][:, 1]):.2g}")
    return None
