"""Times netspread, beside its peers where R has them, and prints Markdown tables.

A missed target is reported as missed. The exit code is 1 only if a case fails, or if the answers disagree.
"""

import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import measure

import workflow

Answers = dict[str, float]
Rows = Iterator[list[str]]
DISAGREE = "**DISAGREE**"
HEADERS = {
    "peers": "work | netspread | peer | faster by | target | memory | peer's | ratio | answers",
    "scale": "work | CPU time | peak memory | target",
    "growth": "model | regions × periods | CPU time | memory allocated | against the row above | target",
    "workflow": "work | wall time | CPU time | compared | target",
    "skill": "relative WIS (95% coverage) | preset | plain | the hub's ensemble | the preset's CPU time | target",
}


@dataclass(frozen=True)
class Case:
    """`rows` takes a scratch folder. `needs` is a folder of data that do not come with the project."""

    table: str
    rows: Callable[[Path], Rows]
    needs: Path | None = None


def same_fit(ours: Answers, theirs: Answers, loglik: float = 0.01, errors: float = 0.01) -> tuple[bool, str]:
    gap, shift = abs(ours["loglik"] - theirs["loglik"]), abs(ours["ar"] - theirs["ar"]) / theirs["ar_se"]
    agree = gap < loglik and shift < errors and abs(ours["ar_se"] / theirs["ar_se"] - 1) < 0.02
    return agree, f"log-likelihood within {gap:.1g}"


def same_scores(ours: Answers, theirs: Answers) -> tuple[bool, str]:
    gap = max(abs(ours[name] / theirs[name] - 1) for name in ("logs", "ses"))
    return gap < 0.002, f"mean scores within {100 * gap:.1g}%"


def same_posterior(ours: Answers, theirs: Answers) -> tuple[bool, str]:
    """Ours are posterior means and TMB's are modes of a plain Laplace approximation, so they can only be close."""
    gap = max(abs(ours[name] - theirs[name]) / ours[f"{name}_se"] for name in ("lambda", "rho", "sd"))
    return gap < 1, f"λ, ρ and sd within {gap:.2f} posterior sd"


def beside_peer(
    title: str, call: list[Any], target: float, compare: Callable[[Answers, Answers], tuple[bool, str]], folder: Path
) -> Rows:
    package, script = ("TMB", "latent.R") if call[0] == "swiss" else ("surveillance", "hhh4.R")
    ours = measure.netspread(call, folder)
    if not measure.r_package(package):
        yield [title, _time(ours.seconds), f"R with {package} is not installed", "", "", _memory(ours.megabytes)]
        return
    if package == "TMB" and not (folder / "latent.cpp").exists():
        measure.peer(script, "compile", folder)
    theirs = measure.peer(script, f"{call[0]}_{call[-1]}", folder)
    speed, (agree, detail) = theirs.seconds / ours.seconds, compare(ours.answers, theirs.answers)
    yield [
        *(title, _time(ours.seconds), _time(theirs.seconds), f"{speed:.1f}×", _verdict(f"{target}×", speed >= target)),
        *(_memory(ours.megabytes), _memory(theirs.megabytes), f"{theirs.megabytes / ours.megabytes:.1f}×"),
        f"{'agree' if agree else DISAGREE}: {detail}",
    ]


def beside_farrington(folder: Path) -> Rows:
    ours = measure.alarms(folder)
    every = ours.answers["every"]
    title = f"Alarms, simulated, 252 × 49, against farringtonFlexible ({every} × its time for one series in {every})"
    if measure.r_package("surveillance"):
        theirs = measure.peer("farrington.R", "49", folder)
        speed = every * theirs.seconds / ours.seconds
        yield [
            *(title, _time(ours.seconds), _time(every * theirs.seconds), f"{speed:.0f}×", _verdict("50×", speed >= 50)),
            *(_memory(ours.megabytes), _memory(theirs.megabytes), ""),
            f"other methods: {ours.answers['alarms']} and {theirs.answers['alarms']} alarms in those series",
        ]
    else:
        yield [title, _time(ours.seconds), "R with surveillance is not installed", "", "", _memory(ours.megabytes)]
    yield ["The last week alone", _time(ours.answers["last_week"])]


def at_scale(title: str, call: list[Any], seconds: float, gigabytes: float | None, _: Path) -> Rows:
    result = measure.netspread(call)
    met = result.seconds <= seconds and (gigabytes is None or result.megabytes <= 1000 * gigabytes)
    target = f"{seconds} s" + (f", {gigabytes} GB" if gigabytes else "")
    yield [title, _time(result.seconds), _memory(result.megabytes), _verdict(target, met)]


def nowcast_rows(data: Path, _: Path) -> Rows:
    result = measure.nowcast(data)
    title = "Reading and nowcasting one day's hospitalisations of 16 states"
    yield [title, _time(result.seconds), _memory(result.megabytes), _verdict("3 s", result.seconds <= 3)]


def growth(title: str, function: str, sizes: list[tuple[int, int]], _: Path) -> Rows:
    before = None
    for units, periods in sizes:
        result = measure.netspread([function, units, periods], traced=True)
        memory, change = result.allocated, []
        if before:
            ratios = result.seconds / before[0], memory / before[1]
            change = ["{:.1f}× the time, {:.1f}× the memory".format(*ratios)]
            change += [_verdict("12×", max(ratios) <= 12)] if periods == 10 * before[2] else []
        yield [title, f"{units:,} × {periods:,}", _time(result.seconds), _memory(memory), *change]
        before = result.seconds, memory, periods


def workflow_rows(times: Callable[[Path], Iterator[workflow.Timing]], _: Path) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        for title, spent, target, met, comparison in times(Path(folder)):
            yield [title, *map(_time, spent), comparison, "" if met is None else _verdict(target, met)]


def skill_rows(name: str, data: Path, _: Path) -> Rows:
    yield from measure.skill(name, data)


def all_cases(external: Path) -> dict[str, Case]:
    swiss, towns = external / "coxiellosis_2009_2025", external / "measles_ew_954"
    same_penalised_fit = partial(same_fit, loglik=0.1, errors=0.05)
    peers = {
        "influenza_fixed": ("Influenza, against hhh4", ["influenza", "fixed"], 15, same_fit),
        "influenza_rolling": ("Its 104 refits, against oneStepAhead", ["influenza", "rolling"], 30, same_scores),
        "influenza_random": ("With random intercepts, against hhh4", ["influenza", "random"], 20, same_penalised_fit),
        "latent_dense": ("Latent, half the pairs (simulated links), against TMB", ["swiss", str(swiss), "dense"], 15),
        "latent_adjacency": ("Latent, adjacency, against TMB", ["swiss", str(swiss), "adjacency"], 2),
    }
    movements = ["movement_evidence", "random_movements", 3000, 520, 2_000_000]
    holdings = ["movement_evidence", "holdings", 20_000, 100, 5]
    scale = {
        "evidence": ("Influenza, both placebo tests of adjacency", ["influenza_evidence", False], 20, None),
        "evidence_estimated": ("The same for an estimated power law", ["influenza_evidence", True], 20, None),
        "variants": ("Influenza, all questions and variants of adjacency", ["influenza_variants"], 15, None),
        "evidence_movements": ("Simulated, 2 million movements, 3,000 × 520: links and timing", movements, 30, None),
        "evidence_holdings": ("Simulated, 20,000 holdings × 100: all three questions", holdings, 300, 4),
        "outlook": ("Influenza: fit, sources, outlook and who is next", ["influenza_outlook"], 2, None),
        "measles_towns": ("Measles, 954 × 1,096: unit intercepts, power kernel", ["measles_towns", str(towns)], 30, 2),
        "scenario": ("Influenza, a scenario 8 weeks ahead", ["decision", "ahead"], 2, None),
        "scenario_past": ("The same over all 416 weeks of the past", ["decision", "past"], 2, None),
        "levers": ("Influenza, the ranking of all units", ["decision", "levers"], 5, None),
        "measles_towns_scenario": ("954 towns, a scenario 8 periods ahead", ["decision", "ahead", str(towns)], 60, 2),
        "measles_towns_levers": ("954 towns, the ranking of all units", ["decision", "levers", str(towns)], 60, 2),
        "random_3000": ("Simulated, 3,000 × 520: three random intercepts", ["simulated_epidemic", 3000, 520], 120, 4),
        "latent_influenza": ("Latent, influenza, 140 × 416", ["influenza", "latent"], 9, 0.43),
        "communes": ("Point SI, simulated, 2,000 × 20: kernel, fit and risks", ["communes"], 30, None),
        "latent_2000": ("Latent, simulated, 2,000 × 10", ["simulated_latent", 2000, 10], 120, 4),
    }
    grown = {
        "periods": ("Endemic-epidemic", "simulated_epidemic", [(500, 520), (500, 5200)]),
        "units": ("Endemic-epidemic", "simulated_epidemic", [(100, 260), (1000, 260), (10_000, 260)]),
        "latent_periods": ("Latent", "simulated_latent", [(100, 30), (100, 300)]),
        "latent_units": ("Latent", "simulated_latent", [(100, 10), (300, 10), (900, 10)]),
    }
    cases = {}
    for name, given in peers.items():
        latent = name.startswith("latent")
        cases[name] = Case("peers", partial(beside_peer, *given, *[same_posterior] * latent), swiss if latent else None)
    cases["alarms"] = Case("peers", beside_farrington)
    for name, given in scale.items():
        cases[name] = Case("scale", partial(at_scale, *given), towns if name.startswith("measles_towns") else None)
    triangle = external / "hubs" / "nowcast_de"
    cases["nowcast"] = Case("scale", partial(nowcast_rows, triangle), triangle)
    cases |= {name: Case("growth", partial(growth, *given)) for name, given in grown.items()}
    studies = {
        "study": workflow.study_times,
        "overhead": workflow.overhead_times,
        "starter": workflow.starter_times,
        "refits": workflow.refit_times,
        "towns": partial(workflow.towns_times, towns),
        "planning": workflow.planning_times,
    }
    for name, times in studies.items():
        cases[name] = Case("workflow", partial(workflow_rows, times), towns if name == "towns" else None)
    backtests = {"flusight": external / "flusight", "covid": external / "hubs" / "covid_hub"}
    backtests |= {"norovirus": external / "noro_berlin", "gaps": measure.HERE.parent / "data" / "influenza"}
    backtests |= {name: measure.HERE.parent / "data" / name for name in ("influenza", "salmonella", "measles")}
    for name, data in backtests.items():
        cases[f"skill_{name}"] = Case("skill", partial(skill_rows, name, data), data)
    return cases


def main() -> int:
    external = measure.HERE.parents[1] / "shared" / "data" / "external"
    parser = ArgumentParser(description=__doc__)
    known = [*HEADERS, *all_cases(external)]
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"tables or cases; by default all: {', '.join(known)}")
    parser.add_argument("--data", type=Path, default=external, help="external data; default: ../shared/data/external")
    given = parser.parse_args()
    if unknown := set(given.names) - set(known):
        parser.error(f"unknown name '{min(unknown)}'; choose from {', '.join(known)}")
    print(measure.hardware())
    table, faults = None, 0
    with tempfile.TemporaryDirectory() as folder:
        for name, case in all_cases(given.data.resolve()).items():
            if given.names and not {name, case.table} & set(given.names):
                continue
            width = HEADERS[case.table].count("|") + 1
            if case.table != table:
                table = case.table
                print(f"\n### {table.capitalize()}\n\n| {HEADERS[table]} |\n{'|---' * width}|")
            if case.needs and not case.needs.is_dir():
                _print_row([name, f"skipped: there is no {case.needs.name} in the folder given by --data"], width)
                continue
            try:
                for row in case.rows(Path(folder)):
                    faults += row[-1].startswith(DISAGREE)
                    _print_row(row, width)
            except measure.Failure as error:
                faults += 1
                _print_row([name, f"**FAILED**: {error}"], width)
    return int(faults > 0)


def _print_row(cells: list[str], width: int) -> None:
    print("|", " | ".join(cells + [""] * (width - len(cells))), "|", flush=True)


def _verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def _time(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < 9.95 else f"{seconds:.0f} s"


def _memory(megabytes: float) -> str:
    return f"{megabytes:,.0f} MB"


if __name__ == "__main__":
    sys.exit(main())
