"""The published numbers for which a config has no run. None is passed over in silence."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from netspread.config.plan import StudyPlan
from netspread.config.study import is_simulated
from netspread.errors import InputError, listing, suggestion
from netspread.validation.claims import Claim, read_claims
from netspread.validation.statuses import DROPPED, FAILED, NEEDS_DATA, NOT_CHECKED, unchecked_warning


class Omission(NamedTuple):
    """Why a number is not recomputed. `name` is the dataset, or dataset/model/…, as far as the part that is absent."""

    status: str
    reason: str
    name: str = ""
    remedy: str = ""


@dataclass(frozen=True)
class Scope:
    """What a study can recompute: its runs by dataset, what waits for which files, and the key `dropped`."""

    runs: dict[str, list[str]]
    skipped: dict[str, list[str]]
    dropped: list[str] | None

    def omission(self, claim: Claim) -> Omission | None:
        return self.absence(claim.dataset, claim.runs, is_bundled=claim.expected != NEEDS_DATA)

    def absence(self, dataset: str, runs: list[str], is_bundled: bool = False) -> Omission | None:
        """Why the study lacks the dataset or one of these runs, if it does."""
        absent = [run for run in runs if run not in self.runs.get(dataset, ())]
        if not absent and dataset in self.runs:
            return None
        model, weights, _ = parts = absent[0].split("/") if absent else ["", "", ""]
        run = "/".join(parts)
        if any(_is_within(f"{dataset}/{run}", name) for name in self.dropped or ()):
            return Omission(DROPPED, "the config drops it on purpose")
        for name in (dataset, f"{dataset}/{weights}", f"{dataset}/models/{model}"):
            if files := listing(self.skipped.get(name, ())):
                dropping = dataset if name == dataset else f"{dataset}/{model}/{weights}"
                return Omission(FAILED if is_bundled else NEEDS_DATA, f"waits for {files}", dropping, f"Add {files}")
        if dataset in self.runs:
            return self._absent_run(dataset, run)
        status = NEEDS_DATA if not is_bundled else NOT_CHECKED if self.dropped is None else FAILED
        return Omission(status, f"the config has no dataset {dataset}", dataset, "Restore it under that name")

    def _absent_run(self, dataset: str, run: str) -> Omission:
        model, weights, prior = run.split("/")
        reason = f"the config has no run {run}"
        if not any(_is_within(own, model) for own in self.runs[dataset]):
            return Omission(FAILED, reason, f"{dataset}/{model}", f"Restore datasets.{dataset}.models.{model}")
        if not any(_is_within(own, f"{model}/{weights}") for own in self.runs[dataset]):
            remedy = f"Let the model {model} run with the weights {weights} again"
            return Omission(FAILED, reason, f"{dataset}/{model}/{weights}", remedy)
        entry = "`default: {}`" if prior == "default" else f"the prior {prior}"
        remedy = f"Keep {entry} beside your own in datasets.{dataset}.priors, and in any model's list of priors"
        return Omission(FAILED, reason, f"{dataset}/{run}", remedy)


def scope_of(plan: StudyPlan) -> Scope:
    assert plan.study.validation
    # Simulated data never count as a reproduction.
    runs = {name: list(map(str, plan.runs(name))) for name in plan.datasets if not is_simulated(name)}
    return Scope(runs, plan.skipped, plan.study.validation.dropped)


def check_claims(plan: StudyPlan) -> list[str]:
    """Raises if validation is bound to fail. Returns the warning of numbers that will not be checked, if any."""
    if not (validation := plan.study.validation):
        return []
    claims = read_claims(Path(plan.path(validation.published)), Path(plan.path(validation.runs)))
    if validation.pieces:
        from netspread.validation.pieces import read_pieces  # which other studies need not import

        read_pieces(Path(plan.path(validation.pieces)))
    runs = [f"{claim.dataset}/{run}".split("/") for claim in claims for run in claim.runs]
    known = dict.fromkeys("/".join(run[:parts]) for parts in range(1, 5) for run in runs)
    for name in validation.dropped or ():
        if name not in known:
            place = plan.where("validation", "dropped")
            raise InputError(f"{place}: no published number belongs to '{name}'; {suggestion(name, known)}")
    scope = scope_of(plan)
    omitted = [(claim, omission) for claim in claims if (omission := scope.omission(claim))]
    if failing := [(claim, omission) for claim, omission in omitted if omission.status == FAILED]:
        heading = f"{plan.where('validation')}: {len(failing)} published numbers cannot be checked"
        raise InputError("\n".join([heading, *_remedies(failing)]))
    unchecked = [claim for claim, omission in omitted if omission.status == NOT_CHECKED]
    return list(unchecked_warning([claim.dataset for claim in unchecked if not claim.row.get("same_as")]))


def _remedies(failing: list[tuple[Claim, Omission]]) -> Iterator[str]:
    by_remedy: dict[str, dict[tuple[str, str], list[Claim]]] = defaultdict(lambda: defaultdict(list))
    for claim, omission in failing:
        by_remedy[omission.remedy][claim.dataset, omission.reason].append(claim)
    for remedy, causes in by_remedy.items():
        for (dataset, reason), claims in causes.items():
            models = listing(dict.fromkeys(f"'{claim.row['model']}'" for claim in claims))
            yield f"  {dataset}: {reason}, for {len(claims)} of them, in {models}"
        yield f"    {remedy}."
    names = ", ".join(dict.fromkeys(omission.name for _, omission in failing))
    yield f"  To go without these numbers on purpose, add to `dropped` under `validation`: [{names}]"


def _is_within(path: str, name: str) -> bool:
    return f"{path}/".startswith(f"{name}/")
