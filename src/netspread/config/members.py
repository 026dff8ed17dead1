"""From the names of an ensemble's members to the runs that they stand for."""

from typing import Any

from netspread.config.base import NONE, KeyFault
from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.registry import model_spec
from netspread.config.weights import WeightScheme
from netspread.errors import suggestion


def axes(spec: ModelSpec, weights: list[str], priors: list[str]) -> tuple[list[str], list[str]]:
    """Those of the dataset's weights and priors with which a model runs."""
    own_weights = [key for key in dict.fromkeys(spec.weights or weights) if key in weights]
    lacks_weights = not spec.uses_weights or (spec.weights_are_optional and not spec.weights and not own_weights)
    own_priors = [key for key in dict.fromkeys(spec.priors or priors) if key in priors]
    return [NONE] if lacks_weights else own_weights, own_priors if spec.uses_priors else [NONE]


def with_members(models: dict[str, Any], schemes: dict[str, WeightScheme], priors: dict[str, Prior]) -> dict[str, Any]:
    """The models as written, but with each name among an ensemble's members replaced by its runs."""
    ensembles = {name: model for name, model in models.items() if _is_ensemble(model)}
    if not ensembles:
        return models
    runs = {}
    for name, written in models.items():
        if name in ensembles:
            continue
        try:
            spec = model_spec(written)
        except ValueError:
            # Its own fault is what the user needs to hear of.
            return {name: written}
        own_weights, own_priors = axes(spec, list(schemes), list(priors))
        if not own_weights or not own_priors:
            return {name: written}
        model = spec.model_copy(update={"weights": None, "priors": None, "refit": None})
        for weights in own_weights:
            for prior in own_priors:
                run = {"model": model, "weights": schemes.get(weights), "prior": priors.get(prior, Prior())}
                runs[name, weights, prior] = run
    return models | {
        name: model | {"members": [run for member in model["members"] for run in _runs_of(member, runs, name)]}
        for name, model in ensembles.items()
    }


def _is_ensemble(model: Any) -> bool:
    return isinstance(model, dict) and model.get("family") == "ensemble" and isinstance(model.get("members"), list)


def _runs_of(member: Any, runs: dict[tuple[str, str, str], dict[str, Any]], ensemble: str) -> list[Any]:
    if isinstance(member, dict):
        return [member]
    wanted = tuple(str(member).split("/"))
    found = [run | {"name": _label(key)} for key, run in runs.items() if key[: len(wanted)] == wanted]
    if not found:
        known = dict.fromkeys(_label(key[:length]) for key in runs for length in (1, 2, 3))
        raise KeyFault(
            (ensemble, "members"), f"'{member}' names no run, ensembles aside; {suggestion(str(member), known)}"
        )
    return found


def _label(key: tuple[str, ...]) -> str:
    return "/".join(key).removesuffix(f"/{NONE}").removesuffix(f"/{NONE}")
