"""Simulated panels in odd files: whichever advice is followed, the panel is the known one, or a question was asked."""

import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pytest
from following import command, drafted, endings
from odd_files import OddFile, false_warnings, outcome, routes
from reading_cases import FOLDER

# The first few, and those that have each shown a kind of fault.
SEEDS = [1, 2, 3, 4, 5, 7, 10, 13, 21, 29, 33, 38, 42, 90, 107]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_known_panel_is_reached_and_no_other_without_a_question(seed, tmp_path):
    odd = OddFile(seed)
    for ends in routes(odd, tmp_path).values():
        assert (outcome(odd, ends), false_warnings(odd, ends)) == ("right", [])


def test_a_panel_that_differs_in_one_count_is_a_misreading(tmp_path):
    odd = OddFile(1)
    ends = routes(odd, tmp_path)["draft"]
    odd.known[3, 1] = 1e6
    assert outcome(odd, ends) == "misread"


COUNTS = np.random.default_rng(0).poisson(12, (14, 3))
UNITS = ["Ain", "Cher", "Lot"]
WEEKS = [f"2024-W{week:02}" for week in range(1, 15)]
MONTHS = ["Gen", "Feb", "Mar", "Apr", "Mag", "Giu"]


def day(days):
    return date(2024, 1, 1) + timedelta(days)


def long(times=WEEKS, spell=lambda count, period: count, units=lambda period: UNITS):
    rows = [[time, units(t)[k], spell(COUNTS[t, k], t)] for t, time in enumerate(times) for k in range(3)]
    return [["time", "unit", "count"], *rows]


def wide(header, numbers):
    return [["date", header, *UNITS], *([day(7 * t), number, *COUNTS[t]] for t, number in enumerate(numbers))]


def sliding():
    daily = np.zeros((7 * len(COUNTS) + 6, 3), int)
    daily[6::7] = COUNTS
    sums = [daily[k : k + 7].sum(axis=0) for k in range(7 * len(COUNTS) - 6)]
    rows = [[f"{day(k)}-{day(k + 6)}", unit, own[j]] for k, own in enumerate(sums) for j, unit in enumerate(UNITS)]
    return [["time", "unit", "count"], *rows]


WIDE = {"layout": "wide"}
# The rows, the keys of the counts that a user would try first, the number of periods and the first of them.
KINDS = {
    "S for semaine": (long([week.replace("W", "S") for week in WEEKS]), {}, 14, "2024-W01"),
    "a point before the week": (long([week.replace("-W", ".") for week in WEEKS]), {}, 14, "2024-W01"),
    "T for trimestre": (long([f"2020-T{k}" for k in range(1, 5)]), {}, 4, "2020-Q1"),
    "ranges within a month": (long([f"{k}-{k + 6} Jan 2024" for k in (1, 8, 15, 22)]), {}, 4, "2024-01-01"),
    "ranges that slide": (sliding(), {}, 14, "2024-W01"),
    "counts in brackets": (long(spell=lambda n, t: f"({n})" if t > 11 else n), {}, 14, "2024-W01"),
    "a numbered footnote": (long(spell=lambda n, t: f"{n} 1)" if t > 11 else n), {}, 14, "2024-W01"),
    "two spellings": (long(units=lambda t: [*UNITS[:2], "Côte-d'Or" if t < 9 else "Cote d'Or"]), {}, 14, "2024-W01"),
    "rows without a unit": ([*long(), *([week, "", 2] for week in WEEKS)], {}, 14, "2024-W01"),
    "cases from abroad": ([*long(), *([week, "Hors région", 2] for week in WEEKS)], {}, 14, "2024-W01"),
    "a column of populations": (wide("Población", [150_000] * 5), WIDE, 5, "2024-01-01"),
    "a column of row numbers": (wide("Nº", range(1, 6)), WIDE, 5, "2024-01-01"),
    "a column of running totals": (wide("Cumul", COUNTS.sum(axis=1).cumsum()), WIDE, 14, "2024-01-01"),
    "a total that holds other places too": (wide("Insgesamt", 3 * COUNTS.sum(axis=1) + 1), WIDE, 14, "2024-01-01"),
    "a year among its months": (long([f"2023-{k:02}" for k in range(1, 7)] + ["2023"]), {}, 6, "2023-01"),
    "headers that name no role": ([["Meldewoche", "Landkreis", "Anzahl"], *long()[1:]], {}, 14, "2024-W01"),
    "a heading among the units": (
        [["unit", *WEEKS], ["Nord"], *([unit, *own] for unit, own in zip(UNITS, COUNTS.T, strict=True))],
        WIDE | {"empty": "zero"},
        14,
        "2024-W01",
    ),
    "months and their total across": (
        [["year", "unit", *MONTHS, "Totale"]]
        + [[2023, unit, *own, own.sum()] for unit, own in zip(UNITS, COUNTS[:6].T, strict=True)],
        WIDE,
        6,
        "2023-01",
    ),
    "a total among the months": (
        [["year", "month", "unit", "count"]]
        + [[2023, *row] for row in long(MONTHS)[1:] + [["Totale", unit, 99] for unit in UNITS[:2]]],
        {},
        6,
        "2023-01",
    ),
}


def write(folder, rows):
    file = folder / "counts.csv"
    file.write_text("\n".join(";".join(map(str, row)) for row in rows), encoding="utf-8")
    return file


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_offer_reads_it_right(kind, tmp_path):
    rows, keys, periods, first = KINDS[kind]
    ((draft, _),) = drafted([write(tmp_path, rows)])
    for own in ({"counts": {"file": "counts.csv", **keys}}, draft):
        panel = endings(own, tmp_path)[0].panel
        assert (panel.counts.sum(), *panel.counts.shape) == (COUNTS[:periods].sum(), periods, 3)
        assert panel.calendar.label(0) == first


def test_nines_far_above_all_counts_may_be_a_code(tmp_path):
    write(tmp_path, long(spell=lambda count, period: 9999 if period == 3 else count))
    rest = COUNTS.sum() - COUNTS[3].sum()
    assert [end.cases for end in endings({"counts": "counts.csv"}, tmp_path)] == [rest, rest + 3 * 9999]


def test_a_code_that_its_name_calls_abroad_is_warned_of_even_if_recoded():
    keys = {"counts": {"file": "counts.csv", "absent": "zero"}, "units": "units.csv", "recode": {"7999": "7199"}}
    assert [end.cases for end in endings(keys, FOLDER / "outside-code-offered-as-recode")] == [96, 120]


def test_removing_a_filter_on_other_counts_leads_to_the_mistyped_time():
    printed = command(FOLDER / "other-counts-offered-as-filter", "check")[1]
    assert "- without where" in printed and "2022-09 has no row" in printed and "absent: missing" not in printed


def test_a_reader_that_stops_early_causes_no_traceback():
    line = [sys.executable, "-c", "from netspread.cli import main; main(['check'])"]
    with subprocess.Popen(line, cwd=FOLDER / "date-ranges", stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
