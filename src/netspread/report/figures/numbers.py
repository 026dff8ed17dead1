"""The numbers of the figures that draw on several tables, so that no single result file holds them."""

from collections.abc import Callable

import numpy as np

from netspread.arrays import Table, table_from_rows
from netspread.report.figures.figure_data import FigureData


def placebos(data: FigureData) -> Table:
    floor = data.answer.evidence.floor
    real = [
        (row["weights"], row["question"], row["gain"], row["p_adjusted"], "real", row["p_value"], floor(row))
        for row in data.results.rows("evidence")
        if row["placebos"] > 0
    ]
    drawn = [
        (row["weights"], row["question"], row["gain"], np.nan, "placebo", np.nan, np.nan)
        for row in data.results.rows("placebos")
    ]
    return table_from_rows(["weights", "question", "gain", "p_adjusted", "network", "p_value", "floor"], real + drawn)


def ranking(data: FigureData) -> Table:
    ranked, names = data.answer.ranking, ["model", "weights", "prior", "measure", "difference"]
    best = ranked.runs[0]
    if ranked.in_sample:
        gaps = [(*run, ranked.measure, value - ranked.values[best]) for run, value in ranked.values.items()]
        return table_from_rows(names, gaps)
    rows = []
    for run in ranked.runs:
        for score in ("logs", "rps"):
            gap = data.results.difference(run, best, score)
            rows.append((*run, score, gap.value, gap.margin, gap.p_value))
    return table_from_rows([*names, "margin", "p_value"], rows)


# By the figure's name.
OWN_NUMBERS: dict[str, Callable[[FigureData], Table]] = {"placebos": placebos, "ranking": ranking}
