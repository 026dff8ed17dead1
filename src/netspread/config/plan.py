"""From the config to the runs that it implies, and the settings of each as plain data."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from netspread.config.base import NONE
from netspread.config.document import Document, merged, read_document
from netspread.config.evidence import model_to_test_through
from netspread.config.family import ModelSpec
from netspread.config.faults import explain
from netspread.config.members import axes
from netspread.config.portable import from_here
from netspread.config.sources import DataSpec
from netspread.config.study import Dataset, Study, is_simulated
from netspread.errors import InputError

MAX_RUNS = 10_000


class Run(NamedTuple):
    model: str
    weights: str
    prior: str

    def __str__(self) -> str:
        return "/".join(self)


@dataclass(frozen=True)
class StudyPlan:
    """A study whose paths are relative to `root`."""

    study: Study
    root: Path
    document: Document

    def path(self, file: str) -> str:
        return os.path.normpath(self.root / file)

    def where(self, *place: str) -> str:
        return f"{self.document.where(place)}: {'.'.join(place)}"

    def _absent(self, files: list[str]) -> list[str]:
        return [file for file in files if not os.path.isfile(self.path(file))]

    @cached_property
    def skipped(self) -> dict[str, list[str]]:
        """What waits for files, as dataset, dataset/scheme or dataset/models/model, with those files."""
        skipped = {}
        for name, dataset in self.study.datasets.items():
            if absent := self._absent(dataset.requires):
                skipped[name] = absent
                continue
            for key, scheme in dataset.weights.items():
                if absent := self._absent(scheme.requires):
                    skipped[f"{name}/{key}"] = absent
            for key, spec in dataset.models.items():
                if absent := self._awaited_by(spec):
                    skipped[f"{name}/models/{key}"] = absent
            if dataset.alarms and dataset.alarms.weights and (absent := self._absent(dataset.alarms.weights.requires)):
                skipped[f"{name}/alarms/weights"] = absent
        return skipped

    def _awaited_by(self, spec: ModelSpec) -> list[str]:
        return self._absent([file for _, scheme in spec.own_schemes for file in scheme.requires])

    @cached_property
    def datasets(self) -> dict[str, Dataset]:
        """The datasets that can run, without the schemes and networks that cannot."""
        datasets = {}
        for name, dataset in self.study.datasets.items():
            if name not in self.skipped:
                awaited = {file for key in dataset.weights for file in self.skipped.get(f"{name}/{key}", [])}
                weights = {key: value for key, value in dataset.weights.items() if f"{name}/{key}" not in self.skipped}
                networks = {key: value for key, value in dataset.networks.items() if value.file not in awaited}
                models = {key: value for key, value in dataset.models.items() if not self._awaited_by(value)}
                kept: dict[str, Any] = {"weights": weights, "networks": networks, "models": models}
                if dataset.alarms and f"{name}/alarms/weights" in self.skipped:
                    kept["alarms"] = dataset.alarms.model_copy(update={"weights": None})
                datasets[name] = dataset.model_copy(update=kept)
        return datasets

    def _axes(self, name: str, model: str) -> tuple[list[str], list[str]]:
        dataset = self.datasets[name]
        return axes(dataset.models[model], list(dataset.weights), list(dataset.priors))

    def runs(self, name: str) -> list[Run]:
        axes = {model: self._axes(name, model) for model in self.datasets[name].models}
        return [Run(model, w, p) for model, (weights, priors) in axes.items() for w in weights for p in priors]

    def networks(self, name: str, run: Run) -> list[str]:
        dataset = self.datasets[name]
        spec = dataset.models[run.model]
        used = spec.graphs().union(*(scheme.names() for _, scheme in spec.own_schemes))
        if run.weights != NONE:
            used = used | dataset.weights[run.weights].names()
        return sorted(used & {*dataset.networks, *dataset.implied_networks})

    def data_settings(self, name: str) -> dict[str, Any]:
        """How to read the dataset."""
        return self.datasets[name].model_dump(mode="json", include=set(DataSpec.model_fields), exclude_unset=True)

    def run_settings(self, name: str, run: Run) -> dict[str, Any]:
        """All that a fit depends on beside its data, and nothing else."""
        dataset = self.datasets[name]
        return {
            "model": _resolved(dataset.models[run.model], "weights", "priors", "refit"),
            "weights": None if run.weights == NONE else _resolved(dataset.weights[run.weights], "requires"),
            "prior": None if run.prior == NONE else _resolved(dataset.priors[run.prior]),
            "left_out": dataset.holdout if dataset.fit_on == "training" else 0,
            "seed": self.study.seed,
            "simulated": is_simulated(name),
        }

    def evidence_models(self, name: str) -> dict[str, str]:
        """The schemes to test against placebos, each with the model from which that of its test is made."""
        return self._evidence_models[name]

    @cached_property
    def _evidence_models(self) -> dict[str, dict[str, str]]:
        return {name: self._models_to_test_through(dataset) for name, dataset in self.datasets.items()}

    @staticmethod
    def _models_to_test_through(dataset: Dataset) -> dict[str, str]:
        if not dataset.evidence:
            return {}
        chosen = dataset.evidence.model if dataset.evidence.model in dataset.models else None
        return {key: chosen or model_to_test_through(dataset.models, key, w) for key, w in dataset.weights.items()}

    def evidence_settings(self, name: str, scheme: str) -> dict[str, Any]:
        """All that the test of one scheme depends on beside its data."""
        dataset = self.datasets[name]
        assert dataset.evidence
        settings = self.run_settings(name, Run(self.evidence_models(name)[scheme], scheme, NONE))
        placebos = dataset.evidence.placebos_for(len(dataset.weights))
        return {key: settings[key] for key in ("model", "weights", "seed", "simulated")} | {"placebos": placebos}

    def model_facts(self, name: str) -> dict[str, Any]:
        """For each model, its titles, and what finds its matched model: its named networks, and all else."""
        dataset, facts = self.datasets[name], {}
        for key, spec in dataset.models.items():
            networks = [
                next((scheme for scheme, w in dataset.weights.items() if w == own), own_name)
                for own_name, own in spec.own_schemes
            ]
            rest = spec.without_network() | {"refit": (spec.refit or dataset.refit) if dataset.holdout else None}
            schemes = dict(zip(networks, (own for _, own in spec.own_schemes), strict=True)) | dataset.weights
            facts[key] = {
                "networks": networks,
                "terms": dict(zip(spec.named_terms, networks, strict=False)),
                "without_network": rest,
                "main_parameters": dict(spec.main_parameters),
                "title": spec.title,
                "scheme_titles": {scheme: own.title for scheme, own in schemes.items() if own.title},
            }
        return facts

    def files(self, name: str) -> list[str]:
        """The user's files that a dataset is read from."""
        dataset = self.datasets[name]
        files = dataset.panel_files(self.root)
        files += [file for key in dataset.networks for file in dataset.network_files(key, self.root)]
        return [] if dataset.stand_in else list(dict.fromkeys(files))

    def check(self) -> None:
        if not self.datasets:
            raise InputError(f"{self.where('datasets')}: every dataset waits for the files that it requires")
        total = sum(len(w) * len(p) for n, d in self.datasets.items() for w, p in (self._axes(n, m) for m in d.models))
        if total > MAX_RUNS:
            raise InputError(f"{self.document.name}: {total:,} runs are above the limit of {MAX_RUNS:,}")
        needed = {("datasets", name): self.files(name) for name in self.datasets}
        if self.study.validation:
            needed["validation",] = list(self.study.validation.files.values())  # type: ignore[index]
        for place, files in needed.items():
            if absent := self._absent(files):
                raise InputError(f"{self.where(*place)}: no such file: {absent[0]} (paths are relative to the config)")
        for name in self.datasets:
            if not self.runs(name):
                raise InputError(
                    f"{self.where('datasets', name)}: every model waits for files that its weights require"
                )


def _resolved(block: BaseModel, *without: str) -> dict[str, Any]:
    return block.model_dump(mode="json", exclude=set(without))


def load_plan(path: Path, overrides: dict[str, Any] | None = None, more: Sequence[Path] = ()) -> StudyPlan:
    """The files in `more` are merged into the first, in order. All paths are relative to the first."""
    document = read_document(path)
    content = reduce(merged, [read_document(file).content for file in more], document.content)
    if more:
        document = Document(" + ".join(map(str, [path, *more])))
    return _checked_plan(merged(content, overrides or {}), from_here(path.parent), document)


def plan_of(config: dict[str, Any]) -> StudyPlan:
    """From a config that is no file. Its paths are relative to the working folder."""
    return _checked_plan(config, Path(), Document("the config"))


def _checked_plan(content: dict[str, Any], root: Path, document: Document) -> StudyPlan:
    try:
        plan = StudyPlan(Study.model_validate(content), root, document)
    except ValidationError as error:
        raise explain(error, content, document.where) from None
    plan.check()
    return plan
