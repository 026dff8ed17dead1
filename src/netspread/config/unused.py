"""Settings that are valid but have no effect, which a user should hear of."""

from collections.abc import Iterable, Iterator

from netspread.config.family import ModelSpec
from netspread.config.priors import Prior
from netspread.config.study import Dataset
from netspread.config.weights import WeightScheme
from netspread.errors import listing


def unread_prior_keys(prior: Prior, readers: Iterable[tuple[ModelSpec, WeightScheme | None]]) -> list[str]:
    """The keys that were given, and that none of these models reads with its weights."""
    unread = set(prior.model_fields_set)
    for spec, scheme in readers:
        schemes = [scheme, *(term.weights for term in spec.named_terms.values())]
        unread -= spec.prior_keys
        if spec.uses_priors and any(each and each.estimate for each in schemes):
            unread.discard("weights")
    return sorted(unread)


def unread_model_keys(spec: ModelSpec, prefix: str = "") -> list[str]:
    return [f"{prefix}{key} has no effect, as {reason}" for key, reason in spec.keys_without_effect.items()]


def without_effect(dataset: Dataset) -> Iterator[str]:
    if dataset.threshold is not None and not dataset.horizon:
        yield "threshold has no effect without a horizon"
    for name, spec in dataset.models.items():
        if spec.weights and not spec.uses_weights:
            yield f"models.{name}.weights has no effect, as that model has no network part that takes them"
        if spec.priors and not spec.uses_priors:
            yield f"models.{name}.priors has no effect, as that model has no prior"
        yield from unread_model_keys(spec, f"models.{name}.")
    for name, prior in dataset.priors.items():
        readers = [
            (spec, dataset.weights.get(key))
            for spec in dataset.models.values()
            if name in (spec.priors or [name])
            for key in (spec.weights or dataset.weights if spec.uses_weights else [""])
        ]
        if unread := unread_prior_keys(prior, readers):
            yield f"priors.{name}: no model that runs with this prior reads {listing(unread, 10)}"
        for model, spec in dataset.models.items() if "pc_sd" in prior.model_fields_set - set(unread) else ():
            if name in (spec.priors or [name]) and "precision" in spec.prior_keys and "pc_sd" not in spec.prior_keys:
                yield f"priors.{name}: models.{model} does not read pc_sd, and keeps the gamma prior `precision`"
