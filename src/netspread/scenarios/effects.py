"""What one measure does under one fit, as tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.arrays import Array, Table
from netspread.data.panel import Panel
from netspread.data.scopes import Scopes
from netspread.models.branching import Branching
from netspread.scenarios.cut import Cut, Measure
from netspread.scenarios.futures import futures
from netspread.scenarios.limits import cautions, limits, range_of_futures
from netspread.scenarios.recursion import ahead, in_the_past

_FUTURE = "future_"


@dataclass(frozen=True)
class Outcome:
    """Two tables, which rest on the network parts in `networks`."""

    tables: tuple[Table, Table]
    networks: list[str]
    cautions: list[str]

    def labelled(self, front: Mapping[str, str], basis: Mapping[str, str]) -> Iterator[Table]:
        """With columns of one value: in `front`, and the `basis` and the cautions before the single futures."""
        for table in self.tables:
            futures = {name: values for name, values in table.items() if name.startswith(_FUTURE)}
            main = {name: values for name, values in table.items() if name not in futures}
            columns: dict[str, Any] = {**front, **main, **basis, "caution": " ".join(self.cautions), **futures}
            yield {name: np.broadcast_to(values, len(table["averted"])) for name, values in columns.items()}


def by_unit(values: Array, panel: Panel) -> Array:
    return np.asarray(values.reshape(*values.shape[:-1], -1, panel.n_units).sum(axis=-2))


@np.errstate(over="ignore", invalid="ignore")
def effect(branching: Branching, measure: Measure, panel: Panel, schemes: Mapping[str, str], seed: int) -> Outcome:
    """Its rows of scenarios.csv and of scenarios_by_time.csv."""
    cut, scopes, span = Cut(measure, branching, schemes), Scopes(panel), measure.span
    # Over time there are only the sums of units, or the one unit.
    timed = np.arange(panel.n_units if panel.n_units > 1 else 0, len(scopes))
    sums, steps = np.zeros((2, branching.n_versions, len(scopes))), []
    for arms in (in_the_past if measure.is_past else ahead)(branching, cut, span):
        cases = scopes.sum(by_unit(np.array(arms), panel))
        sums += cases
        steps.append(cases[..., timed])
    over_time = np.stack(steps, axis=2)

    def columns(baseline: Array, cases: Array) -> Table:
        lower, upper = limits(baseline - cases, branching, cut.parts)
        own = {"baseline": baseline[0], "cases": cases[0], "averted": baseline[0] - cases[0], "lower": lower}
        own["upper"] = np.minimum(upper, baseline[0]) if measure.is_past else upper
        return {name: values.ravel() for name, values in own.items()}

    step, series = np.indices(over_time.shape[2:]).reshape(2, -1)
    times = np.array(panel.calendar.labels(span.start, span.stop))
    whole = scopes.columns() | columns(*sums) | _single(branching, cut, measure, panel, sums, seed)
    by_time = scopes.columns(timed[series]) | {"time": times[step]} | columns(*over_time)
    expected = None if measure.is_past else over_time[0, 0, :, -1]
    return Outcome((whole, by_time), cut.networks, cautions(branching, cut.parts, expected))


def _single(branching: Branching, cut: Cut, measure: Measure, panel: Panel, expected: Array, seed: int) -> Table:
    scopes = Scopes(panel)
    names = [f"{_FUTURE}{what}_{end}" for what in ("baseline", "cases", "averted") for end in ("lower", "upper")]
    if measure.is_past:
        return dict.fromkeys(names, np.full(len(scopes), np.nan))
    arms = futures(branching, cut, measure.span, np.random.default_rng([seed, len(measure.span)]))
    baseline, cases = scopes.sum(by_unit(np.array(arms), panel))
    pairs = (baseline, expected[0]), (cases, expected[1]), (baseline - cases, expected[0] - expected[1])
    ranges = [range_of_futures(drawn, mean, branching) for drawn, mean in pairs]
    return dict(zip(names, np.concatenate(ranges), strict=True))
