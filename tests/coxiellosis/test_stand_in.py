"""The simulated stand-in follows the rule that the docs state."""

import json

import numpy as np
import pytest

from netspread.config.sources import DataSpec
from netspread.config.weights import WeightScheme
from netspread.data.load import load
from netspread.stand_ins.coxiellosis import simulate, write
from netspread.weights.summary import network_summary
from netspread.weights.weights import Weights

FILES = {
    "counts": "counts.csv",
    "units": "units.csv",
    "population": "herds",
    "map": {"file": "map.geojson", "coordinates": "planar"},
    "networks": {"adjacency": {"file": "adjacency.csv", "directed": False}, "trade": "trade.csv", "map": "map.geojson"},
}


@pytest.fixture(scope="module")
def draws():
    return [simulate(seed) for seed in range(20)]


def test_the_files_read_back_as_the_simulated_data(tmp_path, draws):
    write(tmp_path, 1)
    panel, expected = load(DataSpec.model_validate(FILES), tmp_path), draws[1].panel()
    assert panel.calendar.labels(0, panel.n_periods) == [str(year) for year in range(2004, 2010)]
    assert len(panel.shapes) == 185 and panel.units == expected.units and not panel.notes
    np.testing.assert_array_equal(panel.counts, expected.counts)
    for name, column in expected.columns.items():
        np.testing.assert_array_equal(panel.columns[name].values, column.values)
    for ours, theirs in (("trade", "trade"), ("adjacency", "adjacency"), ("map", "adjacency")):
        for part in ("source", "target", "values"):
            np.testing.assert_array_equal(getattr(panel.networks[ours], part), getattr(expected.networks[theirs], part))
    truth = json.loads((tmp_path / "truth.json").read_text(encoding="utf-8"))
    assert (truth["simulated"], truth["lambda"], truth["rho"]) == (True, 0.78, 0.0048)


def test_the_seed_settles_the_data(draws):
    np.testing.assert_array_equal(simulate(2).counts, draws[2].counts)
    assert not np.array_equal(draws[2].trade, draws[3].trade)


def test_trade_and_herds_match_what_the_paper_says(draws):
    table_2 = {"pairs": 34039, "zeros": 17060, "min": 1, "q1": 3, "median": 11, "mean": 49, "q3": 37, "max": 4768}
    for data in draws[:3]:
        summary = network_summary(data.panel().networks["trade"], 185)
        assert summary == pytest.approx(table_2, rel=0.001)
        assert (data.trade != data.trade.T).any() and data.trade.diagonal().all()
        sizes = data.cattle / data.herds
        assert (sizes.min(), sizes.max()) == (10, 60)


def test_there_are_47_cases_a_year(draws):
    total, expected = sum(data.counts.sum() for data in draws), 47 * 6 * len(draws)
    assert abs(total - expected) < 3 * np.sqrt(expected)


def test_regressing_the_latent_field_on_the_studys_weights_gives_the_truth(draws):
    rows = []
    for data in draws:
        weights = Weights(WeightScheme.model_validate(data.truth()["weights"]), data.panel())
        past, matrix = data.latent[:-1], weights.matrix(weights.at().value[0])
        rows.append(np.stack([data.latent[1:], past, past @ matrix, past @ matrix.T], axis=-1).reshape(-1, 4))
    response, design = np.hsplit(np.concatenate(rows), [1])
    estimate, squares, *_ = np.linalg.lstsq(design, response[:, 0])
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    # The third term is spread against the direction of trade.
    assert (np.abs(estimate - [0.78, 0.0048, 0]) < 3 * errors).all()
    assert errors[1] < 0.0048 / 10
    assert squares[0] / len(design) == pytest.approx(1, abs=0.03)
