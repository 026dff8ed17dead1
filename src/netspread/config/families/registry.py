"""The model families. A new one is a line here and a sub-package of `netspread.models` with the same name."""

from importlib import import_module
from typing import Any

from netspread.config.families.base import ModelSpec
from netspread.errors import InputError, suggestion

# Family -> the class in `netspread.config.families.<family>`, which is imported only when a model needs it.
FAMILIES = {
    "endemic_epidemic": "EndemicEpidemic",
    "latent_ar": "LatentAR",
    "stratified": "Stratified",
    "endemic_epidemic_bayes": "EndemicEpidemicBayes",
    "tsir": "TSIR",
    "sir": "SIR",
    "point_si": "PointSI",
}


def spec_class(family: str) -> type[ModelSpec]:
    if family not in FAMILIES:
        raise InputError(f"unknown family '{family}'; {suggestion(family, FAMILIES)}")
    cls: type[ModelSpec] = getattr(import_module(f"netspread.config.families.{family}"), FAMILIES[family])
    return cls


def model_spec(value: Any) -> ModelSpec:
    if isinstance(value, ModelSpec):
        return value
    if not isinstance(value, dict) or "family" not in value:
        raise InputError(f"a model is a mapping with the key 'family': one of {', '.join(FAMILIES)}")
    return spec_class(str(value["family"])).model_validate(value)
