"""The model families by name: those of netspread, and those that other packages add. See docs/architecture.md."""

from contextlib import suppress
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any

from netspread.config.family import ModelSpec
from netspread.errors import InputError, suggestion

ENTRY_POINTS = "netspread.families"
# Each class is imported only when a config names its family.
_BUILT_IN = {
    "endemic_epidemic": "netspread.models.endemic_epidemic.config:EndemicEpidemic",
    "latent_ar": "netspread.models.latent_ar.config:LatentAR",
    "stratified": "netspread.models.endemic_epidemic.strata.config:Stratified",
    "endemic_epidemic_bayes": "netspread.models.endemic_epidemic.bayes.config:EndemicEpidemicBayes",
    "tsir": "netspread.models.tsir.config:TSIR",
    "sir": "netspread.models.sir.config:SIR",
    "point_si": "netspread.models.point_si.config:PointSI",
    "ensemble": "netspread.models.ensemble.config:Ensemble",
    "preset": "netspread.models.ensemble.config:Preset",
}


@cache
def added_families() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINTS) if point.name not in _BUILT_IN}


def is_built_in(family: str) -> bool:
    return family in _BUILT_IN


def families() -> list[str]:
    return [*_BUILT_IN, *sorted(added_families())]


def spec_class(family: str) -> type[ModelSpec]:
    if family in _BUILT_IN:
        built_in: type[ModelSpec] = resolve_name(_BUILT_IN[family])
        return built_in
    if family not in added_families():
        raise InputError(f"unknown family '{family}'; {suggestion(family, families())}")
    point = added_families()[family]
    try:
        added = point.load()
    except Exception as error:  # another package's code can fail in any way
        raise InputError(f"the family '{family}' cannot be loaded from {point.value}: {error!r}") from None
    if not (isinstance(added, type) and issubclass(added, ModelSpec) and hasattr(added, "model_class")):
        raise InputError(f"the family '{family}': {point.value} must be a ModelSpec with a model_class")
    return added


def load_families_of(package: str) -> bool:
    """Import the config and the model of each family that this top-level package adds; false if it adds none."""
    own = [family for family, point in added_families().items() if point.module.partition(".")[0] == package]
    for family in own:
        with suppress(Exception):  # a broken family is reported where a config names it
            resolve_name(spec_class(family).model_class)
    return bool(own)


def model_spec(value: Any) -> ModelSpec:
    if isinstance(value, ModelSpec):
        return value
    if isinstance(value, dict) and "preset" in value:
        value = {"family": "preset", **value}
    if not isinstance(value, dict) or "family" not in value:
        known = ", ".join(family for family in families() if family != "preset")
        raise InputError(f"a model is a mapping with the key 'family': one of {known}; or write preset: forecast")
    return spec_class(str(value["family"])).model_validate(value)
