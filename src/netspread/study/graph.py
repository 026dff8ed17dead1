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
from netspread.results.layout import CACHE
from netspread.study.fingerprint import code_of, family_modules, library_version
from netspread.study.job import Job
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


def _data(prepare: Job, networks: Iterable[str] = (), *more: str) -> Reading:
    """What a job reads of the prepared data."""
    parts = ["panel", *more, *(f"networks/{name}" for name in networks)]
    return prepare, [f"{prepare.outputs['data']}{part}.arrays" for part in parts]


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
        self._paper()

    def _add(
        self,
        rule: str,
        wildcards: dict[str, str],
        settings: dict[str, Any],
        reads: Sequence[Reading] = (),
        optional: Sequence[Reading] = (),
        modules: Iterable[str] = (),
        networks: Iterable[str] = (),
        files: Iterable[str] = (),
    ) -> Job:
        modules = list(modules)
        code, libraries = code_of(rule, modules)
        job = Job(
            rule,
            wildcards,
            settings,
            code,
            libraries | ({"environment": self.environment} if self.environment else {}),
            files={file: self.checksums.get(file) or checksum(Path(self.plan.path(file))) for file in files},
            reads={other.name: paths for other, paths in (*reads, *optional)},
            optional=[other.name for other, _ in optional],
            modules=modules,
            networks=list(networks),
            root=self.plan.root.as_posix(),
        )
        self.jobs[job.name] = job
        return job

    def _of(self, *rules: str, datasets: Iterable[str] | None = None) -> list[Job]:
        names = set(self.plan.datasets if datasets is None else datasets)
        return [job for job in self.jobs.values() if job.rule in rules and job.wildcards.get("dataset") in names]

    def _dataset(self, name: str) -> None:
        dataset, own = self.plan.datasets[name], {"dataset": name}
        simulated = []
        if stand_in := dataset.stand_in:
            modules = [f"netspread.stand_ins.{stand_in.kind}"]
            simulated = _results(self._add("stand_in", own, stand_in.model_dump(), modules=modules))
        settings = {"data": self.plan.data_settings(name), "strict": self.plan.study.strict}
        prepare = self._add("prepare", own, settings, simulated, files=self.plan.files(name))
        for run in self.plan.runs(name):
            self._run(name, run, prepare)
        for scheme in self.plan.evidence_models(name):
            self._evidence(name, scheme, prepare)
        if dataset.backtest:
            self._backtests(name, prepare, simulated)
        self._nowcast(name, prepare, simulated)
        self._alarms(name, prepare)
        self._summaries(name, prepare)

    def _run(self, name: str, run: Run, prepare: Job) -> None:
        dataset, wildcards = self.plan.datasets[name], {"dataset": name, **run._asdict()}
        spec, settings = dataset.models[run.model], self.plan.run_settings(name, run)
        networks, family = self.plan.networks(name, run), family_modules(spec)
        data = _data(prepare, networks, "versions")
        fit = self._add("fit", wildcards, settings, [data], modules=family, networks=networks)

        def from_fit(rule: str, **more: Any) -> Job:
            # A fit that has seen the holdout is of no use to its forecasts, which then need not wait for it.
            reads = [data, _one(fit, "state")] if rule != "predict" or settings["left_out"] else [data]
            return self._add(rule, wildcards, settings | more, reads, modules=family, networks=networks)

        def score(rule: str, predict: Job) -> None:
            self._add(rule, wildcards, {"simulated": settings["simulated"]}, [_one(predict, "predictive")])

        if dataset.holdout:
            predict = from_fit("predict", holdout=dataset.holdout, refit=spec.refit or dataset.refit)
            score("score", predict)
            if getattr(spec, "forecasts_strata", False):
                score("score_strata", predict)
        if dataset.in_sample:
            score("score_in_sample", from_fit("predict_in_sample", holdout=dataset.holdout))
        if dataset.horizon:
            from_fit("horizon", horizon=dataset.horizon, threshold=dataset.threshold, nowcast=bool(dataset.nowcast))
        if dataset.simulate:
            from_fit("simulate", **dataset.simulate.model_dump())

    def _backtests(self, name: str, prepare: Job, stand_in: list[Reading]) -> None:
        plan, dataset = self.plan, self.plan.datasets[name]
        assert dataset.backtest
        schedule, jobs = dataset.backtest.schedule.model_dump(mode="json"), []
        for run in plan.runs(name):
            spec, wildcards = dataset.models[run.model], {"dataset": name, **run._asdict()}
            settings = {key: value for key, value in plan.run_settings(name, run).items() if key != "left_out"}
            settings |= {"schedule": schedule, "refit": spec.refit or dataset.refit, "nowcast": bool(dataset.nowcast)}
            networks, family = plan.networks(name, run), family_modules(spec)
            data = _data(prepare, networks, "versions")
            jobs.append(self._add("backtest", wildcards, settings, [data], modules=family, networks=networks))

        settings = {
            "data": plan.data_settings(name),
            "backtest": dataset.backtest.model_dump(mode="json", exclude_unset=True),
            "runs": plan.runs(name),
            "nowcast": bool(dataset.nowcast),
            "simulated": is_simulated(name),
        }
        self._add(
            "rank_backtests",
            {"dataset": name},
            settings,
            [_data(prepare, dataset.networks, "versions"), *stand_in],
            [(job, [job.outputs["quantiles"], job.outputs["summary"]]) for job in jobs],
            networks=dataset.networks,
            files=[*plan.files(name), *_backtest_files(plan, name)],
        )

    def _nowcast(self, name: str, prepare: Job, stand_in: list[Reading]) -> None:
        plan, dataset = self.plan, self.plan.datasets[name]
        if not dataset.nowcast:
            return
        backtest = dataset.backtest
        settings = {
            "nowcast": dataset.nowcast.model_dump(),
            "seed": plan.study.seed,
            "data": plan.data_settings(name),
            "backtest": backtest and backtest.model_dump(mode="json", exclude_unset=True, exclude={"others"}),
            "simulated": is_simulated(name),
        }
        files = [*plan.files(name), *_backtest_files(plan, name)] if backtest and backtest.truth else []
        self._add("nowcast", {"dataset": name}, settings, [_data(prepare, (), "versions"), *stand_in], files=files)

    def _alarms(self, name: str, prepare: Job) -> None:
        dataset = self.plan.datasets[name]
        if not (alarms := dataset.alarms):
            return
        used = alarms.weights.names() if alarms.weights else set()
        networks = sorted(used & {*dataset.networks, *dataset.implied_networks})
        settings: dict[str, Any] = {"alarms": alarms.model_dump(mode="json"), "simulated": is_simulated(name)}
        settings |= {"nowcast": bool(dataset.nowcast), "seed": self.plan.study.seed}
        self._add("alarms", {"dataset": name}, settings, [_data(prepare, networks, "versions")], networks=networks)

    def _evidence(self, name: str, scheme: str, prepare: Job) -> None:
        wildcards, settings = {"dataset": name, "weights": scheme}, self.plan.evidence_settings(name, scheme)
        run = Run(self.plan.evidence_models(name)[scheme], scheme, NONE)
        networks = self.plan.networks(name, run)
        data, modules = _data(prepare, networks), family_modules(self.plan.datasets[name].models[run.model])[:1]
        test = self._add("evidence", wildcards, settings, [data], modules=modules, networks=networks)
        evidence, reads = self.plan.datasets[name].evidence, [data, *_results(test)]
        assert evidence
        if evidence.power:
            self._add("power", wildcards, settings, reads, modules=modules, networks=networks)
        if evidence.variants is not False:
            # Their p-values make no allowance for the schemes tried, and so need no more placebos with more schemes.
            own = {"placebos": evidence.placebos_for(1), "at_any_size": bool(evidence.variants)}
            self._add("variants", wildcards, settings | own, reads, modules=modules, networks=networks)

    def _summaries(self, name: str, prepare: Job) -> None:
        plan, dataset, own = self.plan, self.plan.datasets[name], {"dataset": name}
        label = {"simulated": is_simulated(name)}

        def results(*rules: str) -> list[Reading]:
            return _results(*self._of(*rules, datasets=[name]))

        runs = {"runs": plan.runs(name), "seed": plan.study.seed, **label}
        about = {"name": name, "title": dataset.title or name, "holdout": dataset.holdout}
        about |= {"models": plan.model_facts(name), "without_effect": list(without_effect(dataset))}
        self._add("compare", own, about | runs, [_data(prepare, (), "notes")], results("fit", "predict", "score"))
        if dataset.in_sample:
            self._add("compare_in_sample", own, runs, [], results("fit", "score_in_sample"))

        has_network = any(run.weights != NONE or dataset.models[run.model].own_schemes for run in plan.runs(name))
        if has_network or dataset.horizon:
            gathered = {"runs": plan.runs(name), "has_horizon": bool(dataset.horizon), **label}
            self._add("sources", own, gathered, [], results("fit", "horizon"))

        schemes = {key: w.model_dump(mode="json", exclude={"requires"}) for key, w in dataset.weights.items()}
        weighted = {network for scheme in dataset.weights.values() for network in scheme.names()}
        networks = [*dataset.networks, *sorted(weighted.intersection(dataset.implied_networks))]
        self._add(
            "describe", own, {"weights": schemes, **label}, [_data(prepare, networks, "ledger")], networks=networks
        )

        settings = {"models": plan.evidence_models(name), **label}
        settings["varied"] = [job.wildcards["weights"] for job in self._of("variants", datasets=[name])]
        tests = results("evidence", "power", "variants", "rank_backtests")
        self._add("answer", own, settings, results("compare"), tests)
        if dataset.scenarios or dataset.levers:
            self._scenarios(name, prepare)

        drawn = results("describe", "answer", "fit", "predict", "score", "horizon", "backtest", "rank_backtests")
        drawn += results("nowcast", "alarms", "scenarios")
        drawn += results("sources")
        settings = dataset.model_dump(include={"figures"})
        self._add("plot", own, settings, [_data(prepare, (), "shapes"), *results("compare")], drawn)

    def _scenarios(self, name: str, prepare: Job) -> None:
        plan, dataset, fits = self.plan, self.plan.datasets[name], self._of("fit", datasets=[name])
        settings = {
            "scenarios": {key: x.model_dump(mode="json", exclude_unset=True) for key, x in dataset.scenarios.items()},
            "best": dataset.levers.best if dataset.levers else 0,
            "horizon": dataset.horizon,
            "nowcast": bool(dataset.nowcast),
            "runs": {str(run): plan.run_settings(name, run) for run in plan.runs(name)},
            "simulated": is_simulated(name),
        }
        networks = sorted({network for fit in fits for network in fit.networks})
        modules = sorted({module for fit in fits for module in fit.modules})
        reads = [_data(prepare, networks, "versions"), *_results(*self._of("compare", "answer", datasets=[name]))]
        states = [_one(fit, "state") for fit in fits]
        self._add("scenarios", {"dataset": name}, settings, reads, states, modules, networks)

    def _study(self) -> None:
        plan = self.plan
        config = plan.study.model_dump(mode="json")
        config["datasets"] = {
            name: dataset.model_dump(mode="json", exclude={"paper"}) for name, dataset in plan.datasets.items()
        }
        used = {name: found for job in self.jobs.values() for name, found in job.libraries.items()}
        versions = {"netspread": __version__, "python": platform.python_version()}
        versions |= {name: library_version(name) for name in _LISTED_PACKAGES} | used
        inputs = {Path(plan.path(file)).as_posix(): value for file, value in self.checksums.items()}
        settings: dict[str, Any] = {"config": config, "skipped": plan.skipped, "inputs": inputs, "versions": versions}
        stand_ins = self._of("stand_in")
        settings["stand_ins"] = [job.outputs["folder"] for job in stand_ins]
        provenance = self._add("provenance", {}, settings, _results(*stand_ins))

        shown = _results(*self._of("compare", "compare_in_sample", "describe", "answer", "plot", "rank_backtests"))
        shown += _results(*self._of("nowcast", "alarms", "scenarios"))
        shown += [_one(job, "summary") for job in self._of("horizon", "backtest")]
        if validation := plan.study.validation:
            scope = scope_of(plan)
            runs = _results(*self._of("fit", "compare", "describe", datasets=scope.runs))
            settings = {"tables": validation.tables, "scope": vars(scope)}
            recompute = self._add("recompute", {}, settings, [], runs, files=validation.tables.values())
            self._add("validate", {}, {}, [_one(recompute, "table")])
            shown.append(_one(recompute, "table"))
            if validation.pieces:
                self._reproduction(validation.files, recompute)
        self._add("report", {}, {}, _results(provenance), shown)

    def _reproduction(self, files: dict[str, str], recompute: Job) -> None:
        plan = self.plan
        runs = {name: list(map(str, plan.runs(name))) for name in plan.datasets}
        settings = {"files": files, "scope": vars(scope_of(plan)) | {"runs": runs}}
        shown = [_data(prepare, (), "shapes") for prepare in self._of("prepare")]
        shown += _results(*self._of("fit", "predict", "score", "compare", "describe", "answer"))
        self._add("reproduction", {}, settings, [_one(recompute, "table")], shown, files=files.values())

    def _paper(self) -> None:
        datasets = self.plan.datasets
        settings = {
            "chosen": {name: dataset.paper.model_dump() for name, dataset in datasets.items()},
            "prior_keys": {
                name: {model: sorted(spec.prior_keys) for model, spec in dataset.models.items()}
                for name, dataset in datasets.items()
            },
        }
        tables = self._of("compare", "describe", "answer", "rank_backtests", "sources")
        runs = self._of("fit", "predict", "score", "horizon", "backtest")
        data = [_data(prepare, (), "shapes") for prepare in self._of("prepare")]
        self._add("paper", {}, settings, [*data, *_results(self.jobs["provenance"], *tables, *runs)])
