"""The units and links that an officer should look at first, as plain data. report/actions.py words them."""

from typing import Any

import numpy as np

from netspread.answer.alarms import unusual
from netspread.answer.nowcast import standing
from netspread.answer.outlook import outlook_sums
from netspread.answer.sources import first_cases, sources
from netspread.answer.steps_ahead import skill
from netspread.evaluation.limits import LIMIT
from netspread.report.figures.units import MOST_LINKS, Units
from netspread.results.dataset import Row

_MOST = 10


def shortlists(units: Units) -> dict[str, Any]:
    """A unit is given as its position and its name. A list that cannot be made is None."""
    lists = {"alarms": _alarms(units), "outlook": _outlook(units), "risks": _risks(units), "links": _links(units)}
    return lists | {
        "next": _next(units),
        "sources": _sources(units),
        "unusual": _unusual(units),
        "nowcast": _nowcast(units),
    }


def _unit(units: Units, position: int | np.integer) -> tuple[int, str]:
    return int(position), str(units.data.names[position])


def _latest(units: Units) -> int:
    """The last period with a count."""
    return int(np.flatnonzero(np.isfinite(units.data.panel.counts).any(axis=1)).max(initial=0))


def _alarms(units: Units) -> Row | None:
    if not (limits := units.limits):
        return None
    panel, limit = units.data.panel, limits.grids[LIMIT]
    observed = panel.counts[limits.start : limits.start + len(limit)]
    judged, above = np.isfinite(observed + limit), observed > limit
    if not judged.any():
        return None
    last = np.flatnonzero(judged.any(axis=1))[-1]
    worst_first = sorted(np.flatnonzero(above[last]), key=lambda k: limit[last, k] - observed[last, k])
    return {
        "run": limits.run,
        "time": panel.calendar.label(limits.start + last),
        "latest": panel.calendar.label(_latest(units)),
        "judged": judged[last].sum(),
        "share_above": above.sum() / judged.sum(),
        "periods": judged.any(axis=1).sum(),
        "rows": [
            {"unit": _unit(units, k), "observed": observed[last, k], "limit": limit[last, k]}
            | {"median": limits.grids["q0.5"][last, k]}
            for k in worst_first
        ],
    }


def _unusual(units: Units) -> dict[str, tuple[int, str]]:
    """The units that have an alarm against a normal year, by id."""
    found = unusual(units.data.results)
    ids = {row["unit"] for rows in found.alarms.values() for row in rows} if found else set()
    return {unit: _unit(units, k) for k, unit in enumerate(units.data.panel.units) if unit in ids}


def _nowcast(units: Units) -> dict[str, tuple[int, str]]:
    """The units with the highest nowcast, by id."""
    found, ids = standing(units.data.results), units.data.panel.units
    return {row["unit"]: _unit(units, ids.index(row["unit"])) for row in found.latest["units"][:_MOST]} if found else {}


def _outlook(units: Units) -> Row | None:
    if not (outlook := units.outlook):
        return None
    panel, latest = units.data.panel, _latest(units)
    median, lower, upper = (outlook.grids[level] for level in ("q0.5", "q0.025", "q0.975"))
    last_better = min(skill(units.data.answer, outlook.run).up_to, len(median)) or 1
    steps = sorted({0, last_better - 1, len(median) - 1})
    order = np.lexsort((-np.nan_to_num(panel.counts[latest]), -upper[0], -median[0]))
    # Units that tie at 0 are not the highest. A list of all units claims no such thing.
    stands_out = median[0] > 0 if (median[0] > 0).any() else upper[0] > 0
    highest = order if panel.n_units <= _MOST else order[stands_out[order]][:_MOST]
    return {
        "run": outlook.run,
        "sums": [vars(each) for each in outlook_sums(units.view(outlook.run).results)],
        "latest": panel.calendar.label(latest),
        "steps": [step + 1 for step in steps],
        "times": [panel.calendar.label(outlook.start + step) for step in steps],
        "next_median": median[0, order[len(highest)]] if len(highest) < panel.n_units else None,
        "rows": [
            {"unit": _unit(units, k), "observed": panel.counts[latest, k]}
            | {"steps": [[grid[step, k] for grid in (median, lower, upper)] for step in steps]}
            for k in highest
        ],
    }


def _named(units: Units, row: Row) -> Row:
    return row | {"unit": _unit(units, units.data.panel.units.index(row["unit"]))}


def _next(units: Units) -> Row | None:
    if not (found := first_cases(units.data.answer)):
        return None
    by_unit = list(found.units.values())
    steps = sorted({0, len(by_unit[0]) - 1})
    return {
        "run": found.run,
        "score": found.score,
        "quiet": len(by_unit),
        "expected": sum(rows[-1]["probability"] for rows in by_unit),
        "times": [by_unit[0][step]["time"] for step in steps],
        "rows": [
            _named(units, rows[0]) | {"probabilities": [rows[step]["probability"] for step in steps]}
            for rows in by_unit[:_MOST]
        ],
    }


def _sources(units: Units) -> Row | None:
    if not (found := sources(units.data.answer)):
        return None
    return vars(found) | {"units": [_named(units, row) for row in found.units[:_MOST]]}


def _risks(units: Units) -> Row | None:
    if not units.risks:
        return None
    run, risks = units.risks
    key = risks.get("undetected", risks["risk"])
    highest = np.argsort(-key, kind="stable")[: min(_MOST, np.isfinite(key).sum())]
    rows = [{"unit": _unit(units, k)} | {name: values[k] for name, values in risks.items()} for k in highest]
    return {"run": run, "rows": rows}


def _links(units: Units) -> Row | None:
    links = units.links()
    if not links or not units.explained_by:
        return None
    rows = [
        {"source": _unit(units, links.source[k]), "target": _unit(units, links.target[k]), "part": links.part[k]}
        | {"cases": links.cases[k], "share": links.share[k]}
        for k in links.shown[:MOST_LINKS]
        if links.supported[k]
    ]
    return {"run": units.explained_by.results.run, "rows": rows} if rows else None
