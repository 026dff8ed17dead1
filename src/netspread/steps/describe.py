"""Summarise a dataset's networks and weight schemes, where each leaves the spread stationary, and its ledger."""

from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from netspread.arrays import table_from_rows
from netspread.config.weights import WeightScheme
from netspread.data.panel import Network
from netspread.models.interface import Problem
from netspread.results.dataset_tables import LEDGER, NETWORKS, STATIONARITY
from netspread.steps import Given, Labelled
from netspread.steps.run import prepared_panel
from netspread.weights.spectrum import outer_eigenvalues, stationarity_region
from netspread.weights.summary import network_summary

LAMBDAS = np.linspace(-1, 1, 81)


class Settings(Labelled):
    weights: dict[str, dict[str, Any]]


def main(given: Given[Settings], *, data: Path, networks: Path, stationarity: Path, ledger: Path) -> None:
    panel, simulated = prepared_panel(data, given.networks, "ledger"), given.settings["simulated"]
    assert panel.ledger
    LEDGER.write(ledger, table_from_rows(LEDGER.names, list(map(astuple, panel.ledger.entries))), simulated)
    described = {("network", name): network for name, network in panel.networks.items()}
    regions = []
    for name, settings in given.settings["weights"].items():
        weights = Problem(panel).weights_for(WeightScheme.model_validate(settings))
        if weights.names:
            continue
        values = weights.at().value
        described["weights", name] = Network(weights.source, weights.target, weights.mean(values)[None])
        if values.shape[:-1] == (1,) and weights.within is None:
            low, high = stationarity_region(outer_eigenvalues(weights.matrix(values[0])), LAMBDAS)
            regions += [(name, *row) for row in zip(LAMBDAS, low, high, strict=True)]
    rows = [(*key, *network_summary(network, panel.n_units).values()) for key, network in described.items()]
    NETWORKS.write(networks, table_from_rows(NETWORKS.names, rows), simulated)
    STATIONARITY.write(stationarity, table_from_rows(STATIONARITY.names, regions), simulated)
