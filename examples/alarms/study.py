"""The figures of docs/validation/alarms.md: python study.py PART [WORLDS].

`linked` and `real` need R with surveillance, and `detection`, `real` and `pertussis` the external data.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import worlds

import netspread
from netspread.arrays import Array
from netspread.results.alarm_tables import WIDE_SWING

ROOT = Path(__file__).resolve().parents[2]
DETECTION = ROOT.parent / "shared" / "data" / "external" / "detection"
SEED = 2013


def grid(table: pd.DataFrame, column: str, scope: str = "units") -> Array:
    rows = table[table["scope"] == scope]
    return rows[column].to_numpy().reshape(rows["time"].nunique(), -1)


def farrington(counts: Array, weeks: int) -> Array:
    """Its alarms."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "counts.csv"), counts, "%d", ",")
        command = ["Rscript", "farrington.R", str(weeks), folder]
        subprocess.run(command, cwd=ROOT / "benchmarks" / "peers", check=True, capture_output=True)
        return counts[-weeks:] > np.genfromtxt(Path(folder, "thresholds.csv"), delimiter=",")


def at_rate(p_values: Array, is_quiet: Array, rate: float) -> Array:
    """The alarms at the highest level that has no more false ones than this."""
    return p_values < np.sort(p_values[is_quiet])[int(rate * is_quiet.sum())]


def first_to_last(cases: Array) -> Array:
    return (cases.cumsum(axis=-2) > 0) & (np.flip(np.flip(cases, -2).cumsum(axis=-2), -2) > 0)


def compare(ours: Array, theirs: Array, outbreak: Array) -> None:
    """Each series has one outbreak, or none. `ours` are p-values."""
    rate, has_one = theirs[~outbreak].mean(), outbreak.any(axis=0)
    named = {"Farrington": theirs, "at its rate": at_rate(ours, ~outbreak, rate), "at level 0.01": ours <= 0.01}
    for name, alarms in named.items():
        found = (alarms & outbreak).any(axis=0)[has_one]
        print(
            f"{name}: {alarms[~outbreak].mean():.2%} false, {found.sum()} of {len(found)} found ({found.mean():.1%}), "
            f"{alarms[outbreak].mean():.0%} of their weeks"
        )


def wide(file: str, column: str) -> Array:
    return pd.read_csv(DETECTION / file).pivot(index="time", columns="unit", values=column).to_numpy()


def detection(_: int) -> None:
    counts = wide("counts.csv.gz", "count")
    ours = grid(netspread.alarms(worlds.weekly(counts), periods=worlds.JUDGED), "p_value")
    compare(ours, wide("farrington.csv", "alarm") == 1, wide("truth.csv", "outbreak") == 1)


def real(_: int) -> None:
    """The weeks that both can judge. The series are of different diseases, so each is judged alone."""
    counts, weeks = wide("rki.csv", "count"), 79
    ours = np.hstack(
        [grid(netspread.alarms(worlds.weekly(own[:, None]), periods=weeks), "p_value") for own in counts.T]
    )
    compare(ours, farrington(counts, weeks), wide("rki.csv", "outbreak")[-weeks:] == 1)


def linked(count: int, peer: bool = True, at_once: bool = False) -> None:
    """A week of a unit is quiet if it has no outbreak, and that of a linked set if none of its members has.

    Both kinds of false alarms count against Farrington's number, which come from the units alone.
    """
    ours, theirs, outbreaks, quiet = [], [], [], []
    for world in range(count):
        counts, links, cases = worlds.linked(np.random.default_rng([SEED, world]), at_once)
        table = netspread.alarms(worlds.weekly(counts, links), periods=worlds.JUDGED, weights="links")
        own = first_to_last(np.array(cases)[:, -worlds.JUDGED :])
        members = links | np.eye(len(links), dtype=bool)
        ours.append(np.hstack([grid(table, "p_value"), grid(table, "p_value", "linked")]))
        rival = farrington(counts, worlds.JUDGED) if peer else grid(table, "alarm")
        theirs.append(np.pad(rival, ((0, 0), (0, len(links)))))
        outbreaks.append(np.concatenate([own, own], axis=2))
        quiet.append(~np.hstack([own.any(axis=0), own.any(axis=0) @ members]))
    ours, theirs, outbreaks, quiet = map(np.array, (ours, theirs, outbreaks, quiet))
    is_unit = np.arange(ours.shape[2]) < ours.shape[2] // 2
    rate = theirs[quiet & is_unit].mean()
    named = {
        "Farrington" if peer else "units at level 0.01": theirs,
        "units": at_rate(ours, quiet & is_unit, rate) & is_unit,
        "linked": at_rate(ours, quiet & ~is_unit, rate) & ~is_unit,
        "both, with as many false alarms in all": at_rate(ours, quiet, theirs[quiet].mean()),
    }
    print(f"{rate:.2%} false alarms; {outbreaks.any(axis=(2, 3)).sum()} outbreaks")
    for name, alarms in named.items():
        found = (alarms[:, None] & outbreaks).any(axis=(2, 3))[outbreaks.any(axis=(2, 3))]
        print(f"{name}: {found.mean():.1%} found, {alarms[quiet].sum()} false alarms")


def linked_alone(count: int) -> None:
    """The same against the units' own alarms, which is quick enough for many worlds."""
    for at_once in (False, True):
        linked(count, peer=False, at_once=at_once)


def quiet(count: int) -> None:
    """Without outbreaks, the false discovery rate is the share of weeks with a discovery."""
    print("| world | units | total | linked | weeks with a discovery | warned |")
    ring = np.roll(np.eye(30), 1, axis=1) + np.roll(np.eye(30), 2, axis=1)
    for kind in worlds.QUIET:
        rates = []
        for world in range(count):
            panel = worlds.weekly(worlds.quiet(np.random.default_rng([SEED, world]), kind), ring)
            table = netspread.alarms(panel, periods=26, weights="links")
            discoveries = grid(table, "discovery").any(axis=1)
            alarms = [grid(table, "alarm", scope).mean() for scope in ("units", "total", "linked")]
            rates.append([*alarms, discoveries.mean(), grid(table, "swing", "total")[-1, 0] >= WIDE_SWING])
        errors = 100 * np.std(rates, axis=0) / np.sqrt(count)
        print(
            f"| {kind} |",
            *(f"{x:.1f} ± {se:.1f} |" for x, se in zip(100 * np.mean(rates, axis=0), errors, strict=True)),
        )


def epidemic(_: int) -> None:
    for touched in (3, 30):
        counts = worlds.long_epidemic(np.random.default_rng(SEED), 2 * worlds.YEAR, touched=touched)
        alarms = grid(netspread.alarms(worlds.weekly(counts), periods=2 * worlds.YEAR), "alarm")[:, :touched]
        print(
            f"{touched} of 30 units, the share of weeks with an alarm by half-year:", alarms.reshape(4, -1).mean(axis=1)
        )


def pertussis(_: int) -> None:
    """140 districts from 2013 on. Years are counted as 52 weeks."""
    counts = pd.read_csv(DETECTION.parent / "notifiable_de" / "pertussis.csv.gz", index_col=0).to_numpy()[:-1]
    table = netspread.alarms(worlds.weekly(counts), periods=4 * worlds.YEAR)
    for scope in ("units", "total"):
        print(
            f"{scope}, alarms a week in 2016 to 2019:",
            grid(table, "alarm", scope).sum(axis=1).reshape(4, -1).mean(axis=1),
        )


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "Past years differ")
    parts = {part.__name__: part for part in (detection, real, linked, linked_alone, quiet, epidemic, pertussis)}
    parts[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 100)
