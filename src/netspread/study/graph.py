"""From a plan to its jobs. Each gets the settings, code and inputs that it depends on, and no others."""

import platform
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from netspread import __version__
from netspread.config.base import NONE
from netspread.config.plan import Run, StudyPlan
from netspread.config.study import is_simulated
from netspread.config.unused import without_effect
from netspread.errors import InputError
from netspread.results.files import checksum
from netspread.study.fingerprint import family_modules, fingerprint, library_version
from netspread.study.job import Job
from netspread.study.layout import CACHE, RULES
from netspread.validation.omissions import scope_of

_LISTED_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "matplotlib", "pydantic", "formulaic")
# A job, and the paths of it that another reads.
Reading = tuple[Job, list[str]]


def jobs_of(plan: StudyPlan, environment: str | None = None) -> dict[str, Job]:
    """By name, each after those that it reads. `environment` stands for the libraries, if jobs have their own."""
    return _Graph(plan, environment).jobs


def _results(*jobs: Job) -> list[Reading]:
    return [(job, [path for path in job.outputs.values() if not path.startswith(CACHE)]) for job in jobs]


def _one(job: Job, output: str) -> Reading:
    return job, [job.outputs[output]]


def _backtest_files(plan: StudyPlan, name: str) -> list[str]:
    """The final counts and others' forecasts. Only the ranking reads them, so a change to them refits nothing."""
    dataset = plan.datasets[name]
    files = dataset.backtest.paths(plan.root) if dataset.backtest and not dataset.stand_in else []
    if absent := [file for file in files if not Path(plan.path(file)).is_file()]:
        place = plan.where("datasets", name, "backtest")
        raise InputError(
            f"{place}: no such file, or no forecasts in it: {absent[0]} (paths are relative to the config)"
        )
    return files


class _Graph:
    def __init__(self, plan: StudyPlan, environment: str | None) -> None:
        self.plan, self.environment = plan, environment
        self.jobs: dict[str, Job] = {}
        files = {file for name in plan.datasets for file in (*plan.files(name), *_backtest_files(plan, name))}
        self.checksums = {file: checksum(Path(plan.path(file))) for file in sorted(files)}
        for name in plan.datasets:
            self._dataset(name)
        self._study()

    def _add(
        self,
        rule: str,
        wildcards: dict[str, str],
        settings: dict[str, Any],
        reads: Sequence[Reading] = (),
        optional: Sequence[Reading] = (),
        modules: Iterable[str] = (),
        **arguments: Any,
    ) -> Job:
        modules = list(modules)
        code, libraries = fingerprint(
            f"netspread.steps.{RULES[rule].step}", *modules, assets="report" if rule == "report" else None
        )
        job = Job(
            rule,
            wildcards,
            settings,
            code,
            libraries | ({"environment": self.environment} if self.environment else {}),
            {other.name: paths for other, paths in (*reads, *optional)},
            [other.name for other, _ in optional],
            arguments,
            modules,
            self.plan.root.as_posix(),
        )
        self.jobs[job.name] = job
        return job

    def _of(self, *rules: str, datasets: Iterable[str] | None = None) -> list[Job]:
        names = set(self.plan.datasets if datasets is None else datasets)
        return [job for job in self.jobs.values() if job.rule in rules and job.wildcards.get("dataset") in names]

    def _dataset(self, name: str) -> None:
        dataset, own = self.plan.datasets[name], {"dataset": name}
        reads, folder = [], None
        if stand_in := dataset.stand_in:
            simulated = self._add(
                "stand_in", own, stand_in.model_dump(), modules=[f"netspread.stand_ins.{stand_in.kind}"]
            )
            reads, folder = _results(simulated), simulated.outputs["folder"]
        files = {file: self.checksums[file] for file in self.plan.files(name)}
        prepare = self._add(
            "prepare", own, {"data": self.plan.data_settings(name), "files": files}, reads, folder=folder
        )
        for run in self.plan.runs(name):
            self._run(name, run, prepare)
        for scheme in self.plan.evidence_models(name):
            self._evidence(name, scheme, prepare)
        if dataset.backtest:
            self._backtests(name, prepare, reads, folder)
        self._summaries(name, prepare)

    @staticmethod
    def _data(prepare: Job, networks: Iterable[str] = (), *more: str) -> tuple[Reading, dict[str, Any]]:
        """What a job reads of the prepared data, and its arguments for that."""
        folder = prepare.outputs["data"]
        files = {name: f"{folder}{name}.arrays" for name in ("panel", *more)}
        links = [f"{folder}networks/{name}.arrays" for name in networks]
        return (prepare, [*files.values(), *links]), files | {"links": links}

    def _run(self, name: str, run: Run, prepare: Job) -> None:
        dataset, wildcards = self.plan.datasets[name], {"dataset": name, **run._asdict()}
        spec, settings = dataset.models[run.model], self.plan.run_settings(name, run)
        data, arguments = self._data(prepare, self.plan.networks(name, run))
        family = family_modules(spec)
        fit = self._add("fit", wildcards, settings, [data], modules=family, **arguments)

        def from_fit(rule: str, **more: Any) -> Job:
            # A fit that has seen the holdout is of no use to its forecasts, which then need not wait for it.
            is_needed = rule != "predict" or settings["left_out"]
            reads, state = ([data, _one(fit, "state")], fit.outputs["state"]) if is_needed else ([data], None)
            return self._add(rule, wildcards, settings | more, reads, modules=family, state=state, **arguments)

        def score(rule: str, predict: Job) -> None:
            reads, labels = [_one(predict, "predictive")], {"simulated": settings["simulated"]}
            self._add(rule, wildcards, labels, reads, predictive=predict.outputs["predictive"])

        if dataset.holdout:
            predict = from_fit("predict", holdout=dataset.holdout, refit=spec.refit or dataset.refit)
            score("score", predict)
            if getattr(spec, "forecasts_strata", False):
                score("score_strata", predict)
        if dataset.in_sample:
            score("score_in_sample", from_fit("predict_in_sample", holdout=dataset.holdout, in_sample=True))
        if dataset.horizon:
            from_fit("horizon", horizon=dataset.horizon, name="-".join(run))
        if dataset.simulate:
            from_fit("simulate", simulate=dataset.simulate.model_dump())

    def _backtests(self, name: str, prepare: Job, stand_in: list[Reading], folder: str | None) -> None:
        plan, dataset = self.plan, self.plan.datasets[name]
        assert dataset.backtest
        schedule, jobs = dataset.backtest.schedule.model_dump(mode="json"), []
        for run in plan.runs(name):
            spec, wildcards = dataset.models[run.model], {"dataset": name, **run._asdict()}
            settings = {key: value for key, value in plan.run_settings(name, run).items() if key != "left_out"}
            settings |= {"schedule": schedule, "refit": spec.refit or dataset.refit}
            data, arguments = self._data(prepare, plan.networks(name, run), "versions")
            jobs.append(self._add("backtest", wildcards, settings, [data], modules=family_modules(spec), **arguments))

        files = [*plan.files(name), *_backtest_files(plan, name)]
        settings = {
            "data": plan.data_settings(name),
            "backtest": dataset.backtest.model_dump(mode="json", exclude_unset=True),
            "files": {file: self.checksums[file] for file in files},
            "runs": plan.runs(name),
            "simulated": is_simulated(name),
        }
        data, arguments = self._data(prepare, dataset.networks, "versions")
        made = [(job, [job.outputs["quantiles"], job.outputs["summary"]]) for job in jobs]
        arguments |= {"quantiles": [paths[0] for _, paths in made], "runs_folder": f"runs/{name}", "folder": folder}
        self._add("rank_backtests", {"dataset": name}, settings, [data, *stand_in], made, **arguments)

    def _evidence(self, name: str, scheme: str, prepare: Job) -> None:
        wildcards, settings = {"dataset": name, "weights": scheme}, self.plan.evidence_settings(name, scheme)
        run = Run(self.plan.evidence_models(name)[scheme], scheme, NONE)
        data, arguments = self._data(prepare, self.plan.networks(name, run))
        modules = family_modules(self.plan.datasets[name].models[run.model])[:1]
        test = self._add("evidence", wildcards, settings, [data], modules=modules, findings=None, **arguments)
        if (evidence := self.plan.datasets[name].evidence) and evidence.power:
            reads = [data, *_results(test)]
            self._add("power", wildcards, settings, reads, modules=modules, findings=test.outputs["out"], **arguments)

    def _summaries(self, name: str, prepare: Job) -> None:
        plan, dataset, own = self.plan, self.plan.datasets[name], {"dataset": name}
        label = {"simulated": is_simulated(name)}
        folders = {"runs_folder": f"runs/{name}", "tables": f"tables/{name}"}

        def results(*rules: str) -> list[Reading]:
            return _results(*self._of(*rules, datasets=[name]))

        about = {"name": name, "title": dataset.title or name, "holdout": dataset.holdout, "seed": plan.study.seed}
        about |= {"runs": plan.runs(name), "models": plan.model_facts(name), **label}
        about["without_effect"] = list(without_effect(dataset))
        data, arguments = self._data(prepare, (), "notes")
        self._add("compare", own, about, [data], results("fit", "predict", "score"), **folders, **arguments)
        if dataset.in_sample:
            self._add(
                "compare_in_sample", own, about | {"in_sample": True}, [], results("fit", "score_in_sample"), **folders
            )

        schemes = {key: w.model_dump(mode="json", exclude={"requires"}) for key, w in dataset.weights.items()}
        weighted = {network for scheme in dataset.weights.values() for network in scheme.names()}
        data, arguments = self._data(prepare, [*dataset.networks, *weighted.intersection(dataset.implied_networks)])
        self._add("describe", own, {"weights": schemes, **label}, [data], **arguments)

        settings = {"models": plan.evidence_models(name), **label}
        tests = {"tests": f"evidence/{name}"}
        self._add(
            "answer",
            own,
            settings,
            results("compare"),
            results("evidence", "power", "rank_backtests"),
            **folders,
            **tests,
        )

        data, arguments = self._data(prepare, (), "shapes")
        drawn = results("describe", "answer", "fit", "predict", "score", "horizon", "backtest", "rank_backtests")
        settings = dataset.model_dump(include={"figures"})
        self._add("plot", own, settings, [data, *results("compare")], drawn, **folders, **arguments)

    def _study(self) -> None:
        plan = self.plan
        config = plan.study.model_dump(mode="json")
        config["datasets"] = {name: dataset.model_dump(mode="json") for name, dataset in plan.datasets.items()}
        used = {name: found for job in self.jobs.values() for name, found in job.libraries.items()}
        versions = {"netspread": __version__, "python": platform.python_version()}
        versions |= {name: library_version(name) for name in _LISTED_PACKAGES} | used
        inputs = {Path(plan.path(file)).as_posix(): value for file, value in self.checksums.items()}
        settings = {"config": config, "skipped": plan.skipped, "inputs": inputs, "versions": versions}
        stand_ins = self._of("stand_in")
        folders = [job.outputs["folder"] for job in stand_ins]
        provenance = self._add("provenance", {}, settings, _results(*stand_ins), simulated=folders)

        shown = _results(*self._of("compare", "compare_in_sample", "describe", "answer", "plot", "rank_backtests"))
        shown += [_one(job, "summary") for job in self._of("horizon", "backtest")]
        table = None
        if validation := plan.study.validation:
            scope = scope_of(plan)
            tables = {key: [file, checksum(Path(plan.path(file)))] for key, file in validation.tables.items()}
            settings, real = {"tables": tables, "scope": vars(scope)}, list(scope.runs)
            recompute = self._add("recompute", {}, settings, [], _results(*self._of("fit", "compare", datasets=real)))
            table = recompute.outputs["table"]
            self._add("validate", {}, {}, [_one(recompute, "table")], recomputed=table)
            shown.append(_one(recompute, "table"))
        self._add("report", {}, {}, _results(provenance), shown, validation=table)
