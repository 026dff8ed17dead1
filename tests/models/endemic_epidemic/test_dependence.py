"""Errors that allow for dependence between units and over time."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import make_model, panel_of
from scipy import stats

from netspread.models.endemic_epidemic.dependence import shares_shocks
from netspread.numerics.jackknife import Jackknife, block_edges


def shocked(seed, sd, periods=100, units=12):
    rng, shock = np.random.default_rng(seed), np.zeros(periods)
    for t in range(1, periods):
        shock[t] = 0.6 * shock[t - 1] + 0.8 * sd * rng.standard_normal()
    return rng.poisson(8 * np.exp(shock - sd**2 / 2)[:, None], (periods, units))


def test_it_is_close_to_refitting_without_each_block():
    counts, keys = shocked(1, 0.3), {"endemic": "1 + t", "distribution": "poisson"}
    model = make_model(panel_of(counts), **keys)
    fit = model.fit(100)
    edges, refitted = 1 + np.array(block_edges(np.log1p(counts[1:]).sum(axis=1))), []
    for start, stop in pairwise(edges):
        rest = counts.astype(float)
        rest[start:stop] = np.nan
        refitted.append(make_model(panel_of(rest), **keys).fit(100).parameters - fit.parameters)
    jackknife = model.jackknife(fit)
    assert jackknife.df == 9
    assert jackknife.se() == pytest.approx(Jackknife(np.array(refitted)).se(), rel=0.15)


def test_it_covers_a_level_under_lasting_shocks_where_the_likelihood_does_not():
    covered, flagged = np.zeros(2), np.zeros(2)
    for seed in range(60):
        model = make_model(panel_of(shocked(seed, 0.3)), endemic="1", distribution="poisson")
        fit = model.fit(100)
        jackknife, error = model.jackknife(fit), abs(fit.parameters[0] - np.log(8))
        covered += error < jackknife.critical * jackknife.se()[0], error < 1.96 / np.sqrt(fit.information.shared[0, 0])
        calm = make_model(panel_of(shocked(seed, 0.0)), endemic="1", distribution="poisson")
        flagged += [shares_shocks(each.count_model, each.fit(100).parameters, 100) for each in (model, calm)]
    assert covered[0] >= 52 and covered[1] <= 40
    assert flagged[0] == 60 and flagged[1] <= 6


def test_for_means_of_blocks_it_gives_students_test():
    values = np.random.default_rng(2).normal(0.4, 1, 9)
    jackknife = Jackknife((values.mean() - values)[:, None] / 8)
    p_value = jackknife.p_value(values.mean(keepdims=True), np.array([0]))
    assert p_value == pytest.approx(stats.ttest_1samp(values, 0).pvalue)
