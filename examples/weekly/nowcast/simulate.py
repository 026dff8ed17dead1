"""Writes reports_simulated.csv: weekly cases by their delay in weeks, with an outbreak in the north at the very end."""

from pathlib import Path

import numpy as np
import pandas as pd

SIZES = {"north": 40, "east": 15, "south": 70, "west": 25}
SHARES = np.array([0.4, 0.35, 0.15, 0.07, 0.03])
WEEKS = pd.date_range("2021-01-04", periods=170, freq="7D")

rng, week = np.random.default_rng(1), np.arange(len(WEEKS))
mean = np.exp(0.5 * np.cos(2 * np.pi * week / 52))[:, None] * list(SIZES.values())
mean[-3:, 0] *= [1.5, 2.5, 4]
shares = rng.dirichlet(100 * SHARES, len(WEEKS))[:, None]
reports = rng.poisson((mean * rng.gamma(50, 1 / 50, mean.shape))[..., None] * shares)
is_out = np.add.outer(week, np.arange(len(SHARES)))[:, None] < len(WEEKS)
rows = pd.MultiIndex.from_product([WEEKS.strftime("%G-W%V"), SIZES], names=["time", "unit"])
table = pd.DataFrame(np.where(is_out, reports, np.nan).reshape(len(rows), -1), rows).add_suffix("w")
table.to_csv(Path(__file__).with_name("reports_simulated.csv"), float_format="%d")
