"""Which blend of the preset's members forecasts best on a season or disease that had no say in the choice?

Each member's paths are drawn once at each origin. A blend's error on a group of data is its WIS over 4 steps, relative
to a flat line's, as a geometric mean over the group's data sets. For each group, the blend with the least error on the
other real groups is chosen, and scored on this one. One group needs R with EpiEstim and surveillance, for their data.
"""

import json
import pickle
import subprocess
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import netspread
from netspread.arrays import Array
from netspread.backtesting.baseline import baseline_quantiles
from netspread.backtesting.known import known_panel
from netspread.backtesting.origins import Origin, origins_of
from netspread.backtesting.truth import final_counts, observed_at
from netspread.config.backtest import Schedule
from netspread.data.calendar import Calendar
from netspread.data.scopes import Scopes
from netspread.evaluation.intervals import interval_scores
from netspread.models.ensemble import growth
from netspread.models.ensemble.config import Preset
from netspread.models.interface import Problem, build_model
from netspread.models.paths import HUB_LEVELS, hub_quantiles
from netspread.nowcasts.completing import completed

EXTERNAL = Path(__file__).resolve().parents[2] / "shared" / "data" / "external"
STEPS, DRAWS = 4, 600
SIMULATED = "9 simulated sudden epidemics"
_GROWTH, _UNSWITCHED = "growth", "growth without switching"


class Blend(NamedTuple):
    """The `member` has this `share`, if the others pass their trials. Their names begin with `others`."""

    share: float
    member: str = _GROWTH
    others: str | tuple[str, ...] = ""


BLENDS = {
    "the preset": Blend(0.5),
    "growth has 3/5": Blend(0.6),
    "growth has 2/5": Blend(0.4),
    "growth alone": Blend(1),
    "no growth": Blend(0),
    "no switching": Blend(0.5, _UNSWITCHED),
    "no walk": Blend(0.5, others=("iid", "ar1", "steady", "constant")),
    "only iid": Blend(0.5, others="iid"),
    "only ar1": Blend(0.5, others="ar1"),
}


@dataclass(frozen=True)
class Case:
    name: str
    panel: netspread.Panel
    origins: list[Origin]
    truth: netspread.Panel | None = None


@dataclass(frozen=True)
class Drawn:
    """At one origin. `kept` is the part of its share that each endemic-epidemic member keeps after its trials."""

    case: str
    observed: Array
    baseline: Array
    paths: dict[str, Array]
    kept: dict[str, float]

    def quantiles(self, blend: Blend) -> Array:
        others = {name: kept for name, kept in self.kept.items() if name.startswith(blend.others)}
        weights = {
            name: (1 - blend.share) * (kept if blend.share else 1) / len(others) for name, kept in others.items()
        }
        weights[blend.member] = blend.share
        pool = np.concatenate(
            [self.paths[name][: ceil(DRAWS * weight / sum(weights.values()))] for name, weight in weights.items()]
        )
        return hub_quantiles(
            np.concatenate([pool, pool.sum(axis=2, keepdims=True)], axis=2) if pool.shape[2] > 1 else pool
        )


def sudden_epidemic(seed: int) -> tuple[Array, int]:
    """Weekly counts of 30 units, and the week in which they leave their usual level for 10 to 30 times as much.

    The rise takes 6 to 20 weeks. By turns the epidemic then stays, falls as it rose, or fades slowly.
    """
    rng = np.random.default_rng(seed)
    onset, rise = rng.integers(60, 160), rng.uniform(6, 20)
    weeks = np.arange(onset + 40)[:, None]
    phase = (weeks - onset - rng.normal(0, 1.5, 30)) / rise
    fall = (0, 1, 0.4)[seed % 3]
    height = np.sin(np.pi / 2 * np.where(phase < 1, phase, 1 + fall * (phase - 1)).clip(0, 2)) ** 2
    season = 0.3 * np.sin(2 * np.pi * (weeks / 52 + rng.random()))
    mean = rng.lognormal(1, 0.7, 30) * rng.uniform(10, 30) ** height * np.exp(season + rng.normal(0, 0.03, weeks.shape))
    return 1.0 * rng.negative_binomial(10, 10 / (10 + mean)), int(onset)


def _hub(folder: Path, first: str, last: str) -> list[Case]:
    releases, units = pd.read_csv(folder / "vintages.csv.gz"), pd.read_csv(folder / "units.csv")
    panel = netspread.panel_from_frames(releases.drop(columns="reference_date"), units, population="population")
    origins = [
        origin for origin in origins_of(panel, Schedule()) if first <= panel.calendar.label(origin.period) <= last
    ]
    return [Case(first, panel, origins[1::2], netspread.panel_from_frames(pd.read_csv(folder / "counts.csv")))]


def _final(name: str, panel: netspread.Panel, first: int, every: int) -> Case:
    return Case(name, panel, [Origin(period) for period in range(first, panel.n_periods - STEPS + 1, every)])


def _notifications(folder: Path) -> Iterator[Case]:
    for number, file in enumerate(sorted(folder.glob("*.csv.gz"))):
        counts = pd.read_csv(file, index_col="time").iloc[-208:, number % 10 :: 10]
        panel = netspread.Panel(counts.to_numpy(float), tuple(counts), Calendar(frequency=52))
        yield _final(file.name.split(".")[0], panel, 150 + number % 11, 11)


def _outbreaks(folder: Path) -> Iterator[Case]:
    for name, every in {"england_delta": 1, "pedv": 3, "spain_covid": 5, "wuhan_outflow": 2}.items():
        counts, units = (
            pd.read_csv(folder / name / f"{file}.csv", dtype={"unit": str}) for file in ("counts", "units")
        )
        units = units[:: len(units) // 40]
        panel = netspread.panel_from_frames(counts[counts["unit"].isin(units["unit"])], units, population="population")
        yield _final(name, panel, 6, every)


def _admissions_by_day(folder: Path) -> Iterator[Case]:
    """Stretches of 50 days, each as if nothing were known before it."""
    counts, units = pd.read_csv(folder / "counts.csv"), pd.read_csv(folder / "units.csv")
    days = sorted(set(counts["time"]))
    for start in range(0, len(days) - 50, 47):
        own = counts[counts["time"].isin(days[start : start + 50])]
        yield _final(days[start], netspread.panel_from_frames(own, units, population="population"), 8 + start % 3, 6)


def _outbreaks_by_day() -> Iterator[Case]:
    script = Path(__file__).parent / "peers" / "outbreaks.R"
    for name, counts in json.loads(subprocess.check_output(["Rscript", script])).items():
        panel = netspread.Panel(np.array(counts, float)[:, None], (name,), Calendar(frequency=365))
        yield _final(name, panel, 6, 1 + len(counts) // 30)


def _simulated(seeds: range) -> Iterator[Case]:
    for seed in seeds:
        counts, onset = sudden_epidemic(seed)
        panel = netspread.Panel(counts, tuple(map(str, range(counts.shape[1]))), Calendar(frequency=52))
        yield _final(f"world {seed}", panel, onset + seed % 5, 5)


def _groups(data: Path) -> Iterator[tuple[str, list[Case]]]:
    for year in (22, 23, 24):
        yield f"US influenza 20{year}/{year + 1}", _hub(data / "flusight", f"20{year}-08", f"20{year + 1}-07")
    yield "US COVID-19 to September 2025", _hub(data / "hubs" / "covid_hub", "2024-12-07", "2025-10")
    yield "US COVID-19 from November 2025", _hub(data / "hubs" / "covid_hub", "2025-11", "2026-08-15")
    yield "14 German notifiable diseases", list(_notifications(data / "notifiable_de"))
    yield "4 outbreaks", list(_outbreaks(data / "outbreaks"))
    yield "German COVID-19 admissions by day", list(_admissions_by_day(data / "hubs" / "nowcast_de"))
    yield "7 outbreaks by day", list(_outbreaks_by_day())
    yield SIMULATED, list(_simulated(range(1000, 1009)))


def _drawn(case: Case) -> Iterator[Drawn]:
    observed = observed_at(final_counts(case.panel, case.truth), Scopes(case.panel), case.origins, STEPS)
    baselines, fit = baseline_quantiles(case.panel, case.origins, STEPS), None
    for origin, counts, baseline in zip(case.origins, observed, baselines, strict=True):
        problem = Problem(known := known_panel(case.panel, origin, Schedule()))
        model = build_model(Preset(preset="forecast"), problem)
        fit = model.fit(known.n_periods, fit)
        periods, rng = range(known.n_periods, origin.period + STEPS), np.random.default_rng(origin.period)
        weights, paths = fit.ensemble.weights, {}
        for name in weights:
            alone = replace(fit, ensemble=replace(fit.ensemble, weights={name: 1.0}))
            paths[name] = model.simulate(alone, periods, DRAWS if name == _GROWTH else DRAWS // 2, rng)
        with patch.object(growth, "_SWITCHING_SHARE", 0):
            model = build_model(growth.Growth(), replace(problem, panel=completed(known, problem.seed)))
            paths[_UNSWITCHED] = model.simulate(model.fit(known.n_periods), periods, DRAWS, rng)
        kept = {name: weights[name] / weights[_GROWTH] * (len(weights) - 1) for name in weights if name != _GROWTH}
        yield Drawn(case.name, counts, baseline, {k: own[:, -STEPS:].astype("f4") for k, own in paths.items()}, kept)


def _errors(drawn: list[Drawn], blend: Blend) -> Array:
    """Of the units, and of their total. A single unit is both."""
    sums: dict[str, Array] = {}
    for each in drawn:
        wis = interval_scores(np.array([each.quantiles(blend), each.baseline]), HUB_LEVELS, each.observed)["wis"]
        wis = np.where(np.isnan(wis).any(axis=0), 0, wis).sum(axis=1)
        sums[each.case] = sums.get(each.case, 0) + np.array(
            [wis[:, : max(wis.shape[1] - 1, 1)].sum(axis=1), wis[:, -1]]
        )
    return np.exp(np.mean([np.log(own[:, 0] / own[:, 1]) for own in sums.values()], axis=0))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=EXTERNAL, help="default: ../shared/data/external")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the paths; empty it when a member changes")
    given, errors = parser.parse_args(), {}
    for group, cases in _groups(given.data):
        file = given.cache and given.cache / f"{group.replace('/', '-')}.pickle"
        if file and file.exists():
            drawn = [Drawn(**fields) for fields in pickle.loads(file.read_bytes())]
        else:
            drawn = [each for case in cases for each in _drawn(case)]
            if file:
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(pickle.dumps([vars(each) for each in drawn]))
        errors[group] = len(drawn), np.array([_errors(drawn, blend) for blend in BLENDS.values()])
    real = {group: np.log(own[:, 0]) for group, (_, own) in errors.items() if group != SIMULATED}
    print("| left out: units (total) | origins |", " | ".join(BLENDS), "| chosen on the others |")
    print("|---" * (len(BLENDS) + 3) + "|")
    left_out = []
    for group, (origins, own) in errors.items():
        best = np.sum([logs for other, logs in real.items() if other != group], axis=0).argmin()
        left_out += [real[group][best]] if group in real else []
        cells = [f"{units:.3f} ({total:.2f})" for units, total in own]
        print(f"| {group} | {origins} |", " | ".join(cells), f"| {list(BLENDS)[best]} |")
    means = np.exp([*np.mean(list(real.values()), axis=0), np.mean(left_out)])
    print("| all real groups | |", " | ".join(f"{mean:.3f}" for mean in means), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
