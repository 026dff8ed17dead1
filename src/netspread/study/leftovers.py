"""What lies among the results although the config does not ask for it."""

from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from netspread.config.plan import StudyPlan
from netspread.results.layout import RULES, outputs_of, record_of
from netspread.study.job import Job

# How many levels of each folder are named after the config's datasets, models, schemes and priors.
_LEVELS = {"runs": 4, "evidence": 2, "tables": 1, "figures": 1}


def files_no_longer_asked_for(plan: StudyPlan, jobs: Mapping[str, Job]) -> Iterator[str]:
    """Such as a horizon beside the fit of a run that has none now."""
    in_use = {tuple(job.wildcards.items()) for job in jobs.values()}
    for dataset, block in plan.datasets.items():
        in_use |= {(("dataset", dataset), ("weights", scheme)) for scheme in block.weights}
    for wildcards in map(dict, in_use):
        for rule, layout in RULES.items():
            # A stand-in's files may be the very ones that the dataset now reads.
            if rule == "stand_in" or layout.job.count("{") != len(wildcards):
                continue
            if (name := layout.job.format(**wildcards)) not in jobs:
                yield from (record_of(name), *outputs_of(rule, wildcards).values())


def folders_of_other_configs(jobs: Mapping[str, Job], results: Path) -> list[str]:
    """Those of datasets, runs and schemes that have left the config. They stay, in case these come back."""
    folders = {path.rpartition("/")[0] for job in jobs.values() for path in job.outputs.values()}
    outputs = set(map(PurePosixPath, folders))
    used = outputs | {folder for path in outputs for folder in path.parents}
    others = []
    for top, levels in _LEVELS.items():
        for level in range(1, levels + 1):
            for found in results.glob(top + "/[!.]*" * level):
                path = PurePosixPath(found.relative_to(results).as_posix())
                if path not in used and (level == 1 or path.parent in used) and any(found.rglob("*.*")):
                    others.append(str(path))
    return sorted(others)
