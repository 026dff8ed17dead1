"""A scenario made concrete: its periods and units, and the factors by which it multiplies the parts of a mean."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from netspread.arrays import Array
from netspread.config.scenarios import Scenario
from netspread.data.narrowing import matching_units
from netspread.data.panel import Panel
from netspread.data.time.periods import named_period
from netspread.errors import InputError, listing, located
from netspread.models.branching import ENDEMIC, OWN, Branching, CannotAnswer, Parts
from netspread.weights.pairs import distances


@dataclass(frozen=True)
class Measure:
    """Cases are counted over the `span`. The factors hold in the periods that are `active`, for the masked `units`."""

    scenario: Scenario
    span: range
    active: range
    units: Array
    is_past: bool


def measure_of(scenario: Scenario, panel: Panel, horizon: int, horizon_key: str = "horizon") -> Measure:
    """Raises InputError, with the key, for whatever the data do not have."""
    calendar, end = panel.calendar, panel.n_periods
    start, last = end, end + horizon - 1
    if scenario.start is not None:
        start = named_period(scenario.start, "from", calendar)
    if scenario.until is not None:
        last = named_period(scenario.until, "until", calendar)
    if start >= end and not horizon:
        raise InputError(
            f"{horizon_key}: a scenario ahead of the data needs the number of periods to look ahead; set it, or ask "
            f"about the past with a 'from' of {calendar.label(end - 1)} or earlier"
        )
    for key, given, period in (("from", scenario.start, start), ("until", scenario.until, last)):
        if not 0 <= period < end + horizon:
            known = "the data and the horizon, which run" if horizon else "the data, which run"
            raise InputError(
                f"{key}: '{given}' lies outside {known} from {calendar.label(0)} to {calendar.label(end + horizon - 1)}"
            )
    if last < start:
        default = "; without 'from', that is the first period after the data" * (scenario.start is None)
        raise InputError(f"until: '{scenario.until}' is before the measure begins, in {calendar.label(start)}{default}")
    with located("units"):
        units = _units(scenario, panel)
    span = range(start, end) if start < end else range(end, end + horizon)
    return Measure(scenario, span, range(start, last + 1), units, start < end)


def _units(scenario: Scenario, panel: Panel) -> Array:
    conditions = dict(scenario.units or {})
    if (radius := scenario.within) is None:
        return matching_units(panel, conditions)
    del conditions["within"]
    with located("near"):
        centres = np.flatnonzero(matching_units(panel, {"unit": conditions.pop("near")}))
        apart = distances(panel, centres[:, None], np.arange(panel.n_units))
    if np.isnan(apart).any():
        lacking = np.array(panel.units)[np.isnan(apart).all(axis=0)]
        raise InputError(f"near: there are no coordinates for {listing(lacking)}")
    if not (units := (apart <= radius).any(axis=0) & matching_units(panel, conditions)).any():
        raise InputError(f"no unit within {radius:g} meets the conditions on {listing(conditions)}")
    return np.asarray(units)


def network_parts(branching: Branching) -> list[str]:
    return [name for name in branching.parts if name not in (OWN, ENDEMIC)]


class Cut:
    """A measure on one model. `schemes` names the weights of its network parts; `networks` are those that are cut.

    A link's factor depends only on whether each of its ends is among the units. So a network part is split into what
    comes from these units and the rest, and each has a factor by target.
    """

    def __init__(self, measure: Measure, branching: Branching, schemes: Mapping[str, str]) -> None:
        scenario, self._active = measure.scenario, measure.active
        self.networks = _named(scenario, network_parts(branching), schemes)
        self._inside = inside = np.tile(measure.units, branching.counts.shape[1] // len(measure.units))
        self._factors: dict[str, Array] = {}
        for key, part in (("own", OWN), ("endemic", ENDEMIC)):
            if (factor := getattr(scenario, key)) != 1:
                if part not in branching.parts:
                    raise CannotAnswer(f"{key}: the model has no part {part} to cut")
                self._factors[part] = np.where(inside, factor, 1.0)
        self._excess = np.zeros(len(inside))
        if scenario.cuts_links:
            if not self.networks:
                raise CannotAnswer("the model has no network to cut")
            from_inside = scenario.links * scenario.outgoing * np.where(inside, scenario.incoming, 1.0)
            from_outside = from_inside if inside.all() else np.where(inside, scenario.links * scenario.incoming, 1.0)
            self._factors |= dict.fromkeys(self.networks, from_outside)
            self._excess = from_inside - from_outside

    @property
    def parts(self) -> list[str]:
        """Those that it changes."""
        return list(self._factors)

    def applied(self, parts: Parts, period: int) -> Parts:
        def cut(past: Array, present: Array | None = None) -> dict[str, Array]:
            result = parts(past, present)
            result |= {name: result[name] * factor for name, factor in self._factors.items()}
            if self._excess.any():
                sent = parts(past * self._inside, None if present is None else present * self._inside)
                result |= {name: np.maximum(result[name] + self._excess * sent[name], 0) for name in self.networks}
            return result

        return cut if period in self._active else parts


def _named(scenario: Scenario, parts: list[str], schemes: Mapping[str, str]) -> list[str]:
    if not scenario.networks:
        return parts
    names = {part: {part.removeprefix("network."), schemes.get(part)} for part in parts}
    if lacking := [name for name in scenario.networks if not any(name in own for own in names.values())]:
        has = f"; it has {listing(part.removeprefix('network.') for part in parts)}" * (bool(parts) and not schemes)
        raise CannotAnswer(f"networks: the model has no network {listing(lacking)}{has}")
    return [part for part in parts if names[part] & set(scenario.networks)]
