"""The findings about a dataset's schemes as tables, with allowance for the number of schemes tried."""

from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from netspread.arrays import Array, Table, table_from_rows
from netspread.placebos.findings import LEVEL, THROUGH_CONTROLS, Finding, Question, Simulations
from netspread.results.evidence_tables import EVIDENCE, PLACEBOS, POWER, VARIANTS


@dataclass(frozen=True)
class Tested:
    """One scheme. `through` describes the endemic-epidemic model of the test, which was made from `model`."""

    model: str
    weights: str
    through: str
    findings: list[Finding]
    simulations: list[Simulations] = field(default_factory=list)


def holm(p_values: Array) -> Array:
    """Holm's step-down adjustment, which holds however the tests depend on each other."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def evidence_table(schemes: list[Tested]) -> Table:
    pairs = [(each, found) for each in schemes for found in each.findings]
    pairs.sort(key=lambda pair: _place(pair[1].question))
    rows = []
    for each, found in pairs:
        test = (found.gain, len(found.placebo_gains), found.p_value, found.p_value, found.controls_gain)
        rows.append((each.model, each.weights, found.question, *test, each.through, found.note, found.code))
    table = table_from_rows(EVIDENCE.names, rows)
    tested = np.array([found.was_tested for _, found in pairs], dtype=bool)
    for question in set(table["question"].tolist()):
        tried = (table["question"] == question) & tested
        table["p_adjusted"][tried] = holm(table["p_value"][tried])
    return table


def _place(question: Question) -> int:
    """Every scheme's rows for `links` and `beyond_distance` come first, and then a block for each further question."""
    return 0 if question in THROUGH_CONTROLS else get_args(Question).index(question)


def placebo_table(schemes: list[Tested]) -> Table:
    rows = [(each.weights, f.question, gain) for each in schemes for f in each.findings for gain in f.placebo_gains]
    return table_from_rows(PLACEBOS.names, sorted(rows, key=lambda row: _place(row[PLACEBOS.names.index("question")])))


def power_table(schemes: list[Tested]) -> Table:
    """`found` is for the scheme alone. `found_adjusted` supposes that it is the only real one of those tried."""
    rows = []
    for each in schemes:
        for worlds in each.simulations:
            for question, values in worlds.p_values.items():
                tried = sum(f.was_tested for s in schemes for f in s.findings if f.question == question)
                p_values = np.array(values, dtype=float)
                found = [np.nan if worlds.code else (p_values * tries <= LEVEL).sum() for tries in (1, max(tried, 1))]
                about = (each.model, each.weights, question, worlds.share, worlds.attributed, worlds.cases)
                rows.append((*about, len(p_values), *found, np.isnan(p_values).sum(), worlds.note, worlds.code))
    return table_from_rows(POWER.names, sorted(rows, key=lambda row: _place(row[POWER.names.index("question")])))


def variant_table(schemes: dict[str, dict[str, Finding]]) -> Table:
    rows = [
        (scheme, variant, found.question, found.gain, found.p_value, found.note, found.code)
        for scheme, variants in schemes.items()
        for variant, found in variants.items()
    ]
    return table_from_rows(VARIANTS.names, rows)
