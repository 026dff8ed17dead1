"""The method for many units, forced on few, against that with all pairs. All data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from many_units import WORLDS, passes
from outbreaks import arrival_worlds
from study import trial
from worlds import draw_world

from netspread.data.panel import Column
from netspread.placebos import controls, evidence, pairs, shuffle
from netspread.placebos.gravity import Expected
from netspread.placebos.nearness import Nearness
from netspread.placebos.pairs import Pairs
from netspread.placebos.shuffle import Candidate, Shuffler

N = 400
WORLD = draw_world("movements", "sparse", 1, units=N, periods=12)
MOVEMENTS = WORLD.networks["movements"]
LINKS = Pairs(MOVEMENTS.source, MOVEMENTS.target, N)
ALL_PAIRS = Nearness.of(WORLD)


@pytest.fixture(autouse=True)
def many_units(monkeypatch):
    monkeypatch.setattr(pairs, "MOST_UNITS_WITH_ALL_PAIRS", 0)


@pytest.mark.parametrize("axes", [("x", "y"), ("lon", "lat")])
def test_patches_give_nearly_the_kernels_of_all_pairs(monkeypatch, axes):
    columns = {name: Column(3 * WORLD.columns[axis].values + 47) for name, axis in zip(axes, "xy", strict=True)}
    panel = replace(WORLD, columns=columns)
    patches = Nearness.of(panel)
    monkeypatch.undo()
    assert len(patches.distance) < N**2 / 2
    assert patches.pairs.sum() == N * (N - 1)
    both = (controls.distance_kernels(panel, each, panel.counts) for each in (patches, Nearness.of(panel)))
    errors = [np.abs(rough - exact).sum() / exact.sum() for rough, exact in zip(*both, strict=True)]
    # Short kernels lie within the patches that touch. Long ones see distances that are off by a patch's radius.
    assert max(errors[:4] + errors[-6:]) < 0.002
    assert max(errors) < 0.1


@pytest.mark.parametrize("with_places", [False, True])
def test_pairs_are_drawn_by_their_expected_weights(with_places):
    expected = Expected.of(LINKS, MOVEMENTS.values[0], Nearness.of(WORLD) if with_places else None)
    source, target = np.nonzero(1 - np.eye(N))
    weights = expected.at(source, target)
    assert weights.sum() == pytest.approx(expected.total())
    drawn = expected.draw(200_000, np.random.default_rng(1))
    assert (drawn.source != drawn.target).all()
    for trait in (ALL_PAIRS.between, expected.at, lambda j, i: expected.push[j], lambda j, i: expected.pull[i]):
        mean = np.average(trait(source, target), weights=weights)
        assert trait(drawn.source, drawn.target).mean() == pytest.approx(mean, rel=0.02)


@pytest.mark.parametrize("most_permuted", [0, 10**6])
def test_a_placebo_has_other_links_as_many_as_long_and_as_mutual(monkeypatch, most_permuted):
    monkeypatch.setattr(shuffle, "_MOST_PERMUTED", most_permuted)
    nearness, rng, ones = Nearness.of(WORLD), np.random.default_rng(1), np.ones(len(LINKS.source))
    candidate = Candidate(LINKS, MOVEMENTS.values, controls.mean_counts(WORLD), nearness)
    moved = Shuffler([candidate], nearness, rng).draw(rng)
    real, placebo = LINKS.dense(ones), moved.dense(ones)
    assert (placebo.sum(), (placebo * placebo.T).sum(), placebo.trace()) == (real.sum(), (real * real.T).sum(), 0)
    assert (real * placebo).sum() < 0.5 * real.sum()
    lengths = [np.log(nearness.between(each.source, each.target)).mean() for each in (LINKS, moved)]
    assert lengths[0] == pytest.approx(lengths[1], abs=0.03)


def test_the_route_is_found_and_shared_weather_is_put_down_to_distance():
    assert all(passes(WORLDS["movements", "movements"]("large", 1, 200, 30), "movements", 1).values())
    found = [passes(WORLDS["regional_weather", "movements"]("large", k, 200, 30), "movements", k) for k in range(4)]
    assert all(each["tested"] for each in found)
    assert sum(each["beyond_distance"] for each in found) <= 1


def test_arrival_is_found():
    draw, weights = next((w[3], w[2]) for w in arrival_worlds() if w[:3] == ("trade", "large", "trade"))
    assert trial(draw(1), weights).findings(19, 1, only=["arrival"])[0].p_value == 0.05


def test_too_many_links_are_not_tested(monkeypatch):
    monkeypatch.setattr(evidence, "MOST_LINKS", len(LINKS.source) - 1)
    assert {each.code for each in trial(WORLD, "movements").findings(19, 1)} == {"too_large"}
