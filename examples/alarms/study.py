"""The figures of docs/validation/alarms.md: python study.py PART [WORLDS].

`linked`, `real` and `pertussis` need R with surveillance, and the last two and `detection` the external data.
"""

import hashlib
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import worlds
from scipy.stats import nbinom, norm

import netspread
from netspread.arrays import Array
from netspread.detection.linked import OWN_WEIGHT
from netspread.detection.support import LINKED_WEIGHT
from netspread.results.alarm_tables import WIDE_SWING

ROOT = Path(__file__).resolve().parents[2]
DETECTION = ROOT.parent / "shared" / "data" / "external" / "detection"
SEED, LINKED_SEED = 2013, 2027


def grid(table: pd.DataFrame, column: str, scope: str = "units") -> Array:
    rows = table[table["scope"] == scope]
    return rows[column].to_numpy().reshape(rows["time"].nunique(), -1)


def farrington(counts: Array, weeks: int) -> Array:
    """Its alarms. It is slow, so its thresholds are kept."""
    peers = ROOT / "benchmarks" / "peers"
    key = hashlib.sha256(counts.astype(int).tobytes() + (peers / "farrington.R").read_bytes()).hexdigest()[:16]
    folder = Path(tempfile.gettempdir(), "netspread-farrington", f"{key}-{weeks}")
    if not (folder / "thresholds.csv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / "counts.csv", counts, "%d", ",")
        subprocess.run(["Rscript", "farrington.R", str(weeks), folder], cwd=peers, check=True, capture_output=True)
    return counts[-weeks:] > np.genfromtxt(folder / "thresholds.csv", delimiter=",").reshape(weeks, -1)


def at_rate(p_values: Array, is_quiet: Array, rate: float) -> Array:
    """The alarms at the highest level that has no more false ones than this."""
    return p_values < np.sort(p_values[is_quiet])[int(rate * is_quiet.sum())]


def first_to_last(cases: Array) -> Array:
    return (cases.cumsum(axis=-2) > 0) & (np.flip(np.flip(cases, -2).cumsum(axis=-2), -2) > 0)


def compare(ours: Array, theirs: Array, outbreak: Array) -> None:
    """Each series has one outbreak, or none. `ours` are p-values."""
    rate, has_one = theirs[~outbreak].mean(), outbreak.any(axis=0)
    is_first = outbreak & (outbreak.cumsum(axis=0) == 1)
    named = {"Farrington": theirs, "at its rate": at_rate(ours, ~outbreak, rate), "at level 0.01": ours <= 0.01}
    for name, alarms in named.items():
        found = (alarms & outbreak).any(axis=0)[has_one]
        print(
            f"{name}: {alarms[~outbreak].mean():.2%} false, {found.sum()} of {len(found)} found ({found.mean():.1%}), "
            f"{alarms[outbreak].mean():.0%} of their weeks, {alarms[is_first].mean():.0%} of their first weeks"
        )


def wide(file: str, column: str) -> Array:
    return pd.read_csv(DETECTION / file).pivot(index="time", columns="unit", values=column).to_numpy()


def detection(_: int) -> None:
    counts = wide("counts.csv.gz", "count")
    ours = grid(netspread.alarms(worlds.weekly(counts), periods=worlds.JUDGED), "p_value")
    compare(ours, wide("farrington.csv", "alarm") == 1, wide("truth.csv", "outbreak") == 1)


def real(_: int) -> None:
    """The series are of different diseases, so each is judged alone. Most outbreaks come before either detector has a
    history. So the four years are also joined into a ring, in which each week is judged from the three years before.
    """
    counts, outbreak, ring = wide("rki.csv", "count"), wide("rki.csv", "outbreak") == 1, 4 * worlds.YEAR
    around = np.arange(-3 * worlds.YEAR - 3, ring) % ring
    for name, rows, weeks in (("The last weeks", slice(None), 79), ("The ring", around, ring)):
        tables = (netspread.alarms(worlds.weekly(own[:, None]), periods=weeks, years=3) for own in counts[rows].T)
        ours = np.hstack([grid(table, "p_value") for table in tables])
        print(name)
        compare(ours, farrington(counts[rows], weeks), outbreak[rows][-weeks:])


def with_true_means(counts: Array, links: Array, mean: Array) -> Array:
    """A linked statistic that knows each count's distribution, with its sign turned so that it ranks like a p-value."""
    normal = nbinom(mean / (worlds.LINKED_DISPERSION - 1), 1 / worlds.LINKED_DISPERSION)
    weights = links + OWN_WEIGHT * np.eye(len(links))
    z = norm.isf(normal.sf(counts) + normal.pmf(counts) / 2) @ weights / np.linalg.norm(weights, axis=0)
    return -(z[1:] + LINKED_WEIGHT * np.clip(z[:-1], 0, 2))[-worlds.JUDGED :]


def linked(count: int, peer: bool = True, at_once: bool = False) -> None:
    """A week of a unit is quiet if it has no outbreak, and that of a linked set if none of its members has.

    One level for all worlds is set so that the share of quiet weeks with an alarm is at most Farrington's. An alarm
    finds an outbreak only in the row of a touched unit, from that unit's first case to its last.
    """
    ours, known, theirs, outbreaks, quiet = [], [], [], [], []
    for world in range(count):
        counts, links, cases, mean = worlds.linked(np.random.default_rng([LINKED_SEED, world]), at_once)
        table = netspread.alarms(worlds.weekly(counts, links), periods=worlds.JUDGED, weights="links")
        own = first_to_last(cases[:, -worlds.JUDGED :])
        members = links | np.eye(len(links), dtype=bool)
        ours.append(np.hstack([grid(table, "p_value"), grid(table, "p_value", "linked")]))
        known.append(np.tile(with_true_means(counts, links, mean), 2))
        rival = farrington(counts, worlds.JUDGED) if peer else grid(table, "alarm")
        theirs.append(np.pad(rival, ((0, 0), (0, len(links)))))
        outbreaks.append(np.concatenate([own, own], axis=2))
        quiet.append(~np.hstack([own.any(axis=0), own.any(axis=0) @ members]))
    ours, known, theirs, outbreaks, quiet = map(np.array, (ours, known, theirs, outbreaks, quiet))
    is_unit = np.arange(ours.shape[2]) < ours.shape[2] // 2
    rate = theirs[quiet & is_unit].mean()
    named = {
        "Farrington" if peer else "units at level 0.01": theirs,
        "units": at_rate(ours, quiet & is_unit, rate) & is_unit,
        "linked": at_rate(ours, quiet & ~is_unit, rate) & ~is_unit,
        "both, with as many false alarms in all": at_rate(ours, quiet, theirs[quiet].mean()),
        "linked, with the true means": at_rate(known, quiet & ~is_unit, rate) & ~is_unit,
    }

    def found(alarms: Array) -> Array:
        return (alarms[:, None] & outbreaks).any(axis=(2, 3))[outbreaks.any(axis=(2, 3))] * 1

    print(f"{rate:.2%} false alarms; {len(found(theirs))} outbreaks")
    for name, alarms in named.items():
        gain = found(alarms) - found(theirs)
        print(
            f"{name}: {found(alarms).mean():.1%} found, {100 * gain.mean():.1f} ± "
            f"{100 * gain.std() / np.sqrt(len(gain)):.1f} points more, {alarms[quiet].sum()} false alarms"
        )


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
    print("Farrington in 2017:", farrington(counts[: 5 * worlds.YEAR], worlds.YEAR).sum(axis=1).mean())


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "Past years differ")
    parts = {part.__name__: part for part in (detection, real, linked, linked_alone, quiet, epidemic, pertussis)}
    parts[sys.argv[1]](int(sys.argv[2]) if sys.argv[2:] else 100)
